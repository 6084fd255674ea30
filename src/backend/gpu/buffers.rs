//! One worker's buffers, which grow on demand.

use super::bindings::Name;
use super::device::Gpu;
use crate::error::{Error, Result};

/// The bytes of the shaders' `Call`, and the distance between two in the buffer.
pub(super) const CALL_BYTES: u64 = 64;
pub(super) const CALL_STRIDE: usize = 256;

fn create(gpu: &Gpu, name: Name, bytes: usize) -> wgpu::Buffer {
    let usage = if name == Name::Calls { wgpu::BufferUsages::UNIFORM } else { wgpu::BufferUsages::STORAGE };
    gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: bytes as u64,
        usage: usage | wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::COPY_SRC,
        mapped_at_creation: false,
    })
}

#[derive(Default)]
pub(super) struct Buffers {
    /// Each with its size in bytes.
    buffers: [Option<(wgpu::Buffer, usize)>; Name::ALL.len()],
    bound: Option<wgpu::BindGroup>,
}

impl Buffers {
    /// Makes room for `bytes`. A buffer that grows loses its contents.
    pub fn reserve(&mut self, gpu: &Gpu, name: Name, bytes: usize) -> Result<()> {
        if bytes > gpu.buffer_limit && name != Name::Calls {
            let limit = gpu.buffer_limit;
            return Err(Error::Device(format!(
                "the {name:?} buffer needs {bytes} bytes, and the device allows {limit}"
            )));
        }
        let place = &mut self.buffers[name as usize];
        if place.as_ref().is_none_or(|&(_, size)| size < bytes) {
            let size = bytes.next_power_of_two().min(gpu.buffer_limit).max(bytes).next_multiple_of(16);
            *place = Some((create(gpu, name, size), size));
            self.bound = None;
        }
        gpu.check()
    }

    pub fn get(&self, name: Name) -> &wgpu::Buffer {
        &self.buffers[name as usize].as_ref().expect("every buffer is reserved before a call").0
    }

    pub fn bind_group(&mut self, gpu: &Gpu) -> wgpu::BindGroup {
        let create = || {
            let entries: Vec<_> = (0..)
                .zip(self.buffers.iter().flatten())
                .map(|(binding, (buffer, _))| {
                    let size = (binding == Name::Calls as u32).then(|| CALL_BYTES.try_into().ok()).flatten();
                    let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
                    wgpu::BindGroupEntry { binding, resource }
                })
                .collect();
            gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &gpu.bindings,
                entries: &entries,
            })
        };
        self.bound.get_or_insert_with(create).clone()
    }
}
