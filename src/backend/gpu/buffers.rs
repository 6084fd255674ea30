//! One worker's buffers, which grow on demand.

use strum::EnumCount;

use super::device::{Gpu, Program};
use super::stage::Name;
use crate::error::{Error, Result};
use crate::sync::lock;

/// No buffer is smaller. It holds any `Config`.
const LEAST_BYTES: usize = 64;

#[derive(Default)]
pub(super) struct Buffers([Option<wgpu::Buffer>; Name::COUNT]);

impl Buffers {
    /// Makes room for `bytes`. A buffer that grows loses its contents.
    pub fn reserve(&mut self, gpu: &Gpu, name: Name, bytes: usize) -> Result<()> {
        let (place, limit) = (&mut self.0[name as usize], gpu.buffer_limit);
        if bytes > limit {
            return Err(Error::Device(format!(
                "the {name:?} buffer needs {bytes} bytes, and the device allows {limit}"
            )));
        }
        if place.as_ref().is_none_or(|buffer| buffer.size() < bytes as u64) {
            let uniform = matches!(name, Name::Dispatch | Name::Config | Name::Objective);
            let usage = if uniform { wgpu::BufferUsages::UNIFORM } else { wgpu::BufferUsages::STORAGE };
            *place = Some(gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size: bytes.max(LEAST_BYTES).next_power_of_two().min(limit) as u64,
                usage: usage | wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::COPY_SRC,
                mapped_at_creation: false,
            }));
        }
        gpu.check()
    }

    /// Replaces a buffer's contents, for the rest of a batch.
    pub fn upload(&mut self, gpu: &Gpu, name: Name, bytes: &[u8]) -> Result<()> {
        self.reserve(gpu, name, bytes.len())?;
        gpu.queue.write_buffer(self.get(name), 0, bytes);
        lock(&gpu.traffic).bytes_up += bytes.len() as u64;
        gpu.check()
    }

    pub fn get(&self, name: Name) -> &wgpu::Buffer {
        self.0[name as usize].as_ref().expect("a buffer is reserved before it is used")
    }

    pub fn bind_group(&self, gpu: &Gpu, program: &Program) -> wgpu::BindGroup {
        let entry = |(binding, &name)| wgpu::BindGroupEntry { binding, resource: self.get(name).as_entire_binding() };
        let entries: Vec<_> = (0..).zip(&program.shader.bindings).map(entry).collect();
        let layout = &program.pipeline.get_bind_group_layout(0);
        gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }
}
