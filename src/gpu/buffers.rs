//! One worker's buffers, which grow on demand.

use super::device::Gpu;
use super::scratch::{Scratch, TEXTURE_FORMAT, TEXTURE_WIDTH};
use crate::error::{Error, Result};

/// The buffers, in the order of their bindings in `bindings.wgsl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Name {
    Calls,
    Jobs,
    States,
    Work,
    History,
    Channels,
    Slots,
    Inputs,
    Outputs,
}

impl Name {
    pub const ALL: [Name; 9] = {
        use Name::*;
        [Calls, Jobs, States, Work, History, Channels, Slots, Inputs, Outputs]
    };

    fn is_texture(self, scratch: Scratch) -> bool {
        scratch == Scratch::Textures && matches!(self, Name::Work | Name::History | Name::Channels | Name::Slots)
    }

    pub fn binding_type(self, scratch: Scratch) -> wgpu::BindingType {
        if self.is_texture(scratch) {
            return wgpu::BindingType::StorageTexture {
                access: wgpu::StorageTextureAccess::ReadWrite,
                format: TEXTURE_FORMAT,
                view_dimension: wgpu::TextureViewDimension::D2,
            };
        }
        let ty = match self {
            Name::Calls => wgpu::BufferBindingType::Uniform,
            _ => wgpu::BufferBindingType::Storage { read_only: self == Name::Inputs },
        };
        wgpu::BindingType::Buffer { ty, has_dynamic_offset: self == Name::Calls, min_binding_size: None }
    }
}

/// The bytes of the shaders' `Call`, and the distance between two in the buffer.
pub(super) const CALL_BYTES: u64 = 64;
pub(super) const CALL_STRIDE: usize = 256;

enum Memory {
    Buffer(wgpu::Buffer),
    Texture(wgpu::TextureView),
}

impl Memory {
    fn new(gpu: &Gpu, name: Name, bytes: usize) -> Memory {
        if name.is_texture(gpu.scratch) {
            let height = bytes.div_ceil(16 * TEXTURE_WIDTH as usize) as u32;
            let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width: TEXTURE_WIDTH, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format: TEXTURE_FORMAT,
                usage: wgpu::TextureUsages::STORAGE_BINDING,
                view_formats: &[],
                texture_binding_view_dimension: None,
            });
            return Memory::Texture(texture.create_view(&Default::default()));
        }
        let usage = if name == Name::Calls { wgpu::BufferUsages::UNIFORM } else { wgpu::BufferUsages::STORAGE };
        Memory::Buffer(gpu.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage: usage | wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::COPY_SRC,
            mapped_at_creation: false,
        }))
    }
}

#[derive(Default)]
pub(super) struct Buffers {
    /// Each with its size in bytes.
    buffers: [Option<(Memory, usize)>; Name::ALL.len()],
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
            *place = Some((Memory::new(gpu, name, size), size));
            self.bound = None;
        }
        gpu.check()
    }

    pub fn get(&self, name: Name) -> &wgpu::Buffer {
        match &self.buffers[name as usize] {
            Some((Memory::Buffer(buffer), _)) => buffer,
            _ => unreachable!("every buffer is reserved before a call, and the host never reads scratch memory"),
        }
    }

    pub fn bind_group(&mut self, gpu: &Gpu) -> wgpu::BindGroup {
        let create = || {
            let entries: Vec<_> = (0..)
                .zip(self.buffers.iter().flatten())
                .map(|(binding, (memory, _))| {
                    let size = (binding == Name::Calls as u32).then(|| CALL_BYTES.try_into().ok()).flatten();
                    let resource = match memory {
                        Memory::Buffer(buffer) => {
                            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size })
                        }
                        Memory::Texture(view) => wgpu::BindingResource::TextureView(view),
                    };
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
