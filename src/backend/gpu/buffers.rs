//! One worker's buffers, which grow on demand.

use strum::EnumCount;

use super::device::{Gpu, Program};
use super::stage::Name;
use crate::error::{Error, Result};
use crate::sync::lock;

/// No buffer is smaller. It holds any `Config`.
const LEAST_BYTES: usize = 64;

#[derive(Default)]
pub(super) struct Buffers {
    named: [Option<wgpu::Buffer>; Name::COUNT],
    /// The host reads from these, one for each submission of a call.
    readable: Vec<wgpu::Buffer>,
}

/// A buffer of at least `bytes`, with room to grow.
fn create(gpu: &Gpu, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    let size = bytes.max(LEAST_BYTES).next_power_of_two().min(gpu.buffer_limit).max(bytes) as u64;
    let usage = usage | wgpu::BufferUsages::COPY_DST;
    gpu.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

/// A buffer that the host can read.
pub(super) fn create_readable(gpu: &Gpu, bytes: usize) -> wgpu::Buffer {
    create(gpu, bytes, wgpu::BufferUsages::MAP_READ)
}

impl Buffers {
    /// Makes room for `bytes`. A buffer that grows loses its contents.
    pub fn reserve(&mut self, gpu: &Gpu, name: Name, bytes: usize) -> Result<()> {
        let (place, limit) = (&mut self.named[name as usize], gpu.buffer_limit);
        if bytes > limit {
            return Err(Error::Device(format!(
                "the {name:?} buffer needs {bytes} bytes, and the device allows {limit}"
            )));
        }
        if place.as_ref().is_none_or(|buffer| buffer.size() < bytes as u64) {
            let uniform = matches!(name, Name::Dispatch | Name::Config | Name::Objective);
            let usage = if uniform { wgpu::BufferUsages::UNIFORM } else { wgpu::BufferUsages::STORAGE };
            *place = Some(create(gpu, bytes, usage | wgpu::BufferUsages::COPY_SRC));
        }
        gpu.check()
    }

    /// The readable buffer of a call's submission. They are asked for in order.
    pub fn readable(&mut self, gpu: &Gpu, submission: usize, bytes: usize) -> wgpu::Buffer {
        match self.readable.get_mut(submission) {
            None => self.readable.push(create_readable(gpu, bytes)),
            Some(buffer) if buffer.size() < bytes as u64 => *buffer = create_readable(gpu, bytes),
            Some(_) => {}
        }
        self.readable[submission].clone()
    }

    /// Replaces a buffer's contents, for the rest of a batch.
    pub fn upload(&mut self, gpu: &Gpu, name: Name, bytes: &[u8]) -> Result<()> {
        self.reserve(gpu, name, bytes.len())?;
        gpu.queue.write_buffer(self.get(name), 0, bytes);
        lock(&gpu.traffic).bytes_up += bytes.len() as u64;
        gpu.check()
    }

    pub fn get(&self, name: Name) -> &wgpu::Buffer {
        self.named[name as usize].as_ref().expect("a buffer is reserved before it is used")
    }

    pub fn bind_group(&self, gpu: &Gpu, program: &Program) -> wgpu::BindGroup {
        let entry = |&(binding, name)| wgpu::BindGroupEntry { binding, resource: self.get(name).as_entire_binding() };
        let entries: Vec<_> = program.shader.bindings.iter().map(entry).collect();
        let layout = &program.pipeline.get_bind_group_layout(0);
        gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }
}
