//! Where the shaders keep their matrices and L-BFGS vectors.

/// In texels of 16 bytes. WebGPU's default limits then allow 512 MiB.
pub(super) const TEXTURE_WIDTH: u32 = 4096;
pub(super) const TEXTURE_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Float;

/// The kind of scratch memory. Both hold the same vectors at the same indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scratch {
    /// These need no optional feature.
    Buffers,
    /// For lavapipe, which reads them faster.
    Textures,
}

impl Scratch {
    pub(super) fn suited_to(adapter: &wgpu::Adapter) -> Scratch {
        let (info, format) = (adapter.get_info(), adapter.get_texture_format_features(TEXTURE_FORMAT));
        let lavapipe = info.backend == wgpu::Backend::Vulkan && info.driver == "llvmpipe";
        let able = adapter.features().contains(Scratch::Textures.features())
            && format.flags.contains(wgpu::TextureFormatFeatureFlags::STORAGE_READ_WRITE);
        if lavapipe && able { Scratch::Textures } else { Scratch::Buffers }
    }

    pub(super) fn features(self) -> wgpu::Features {
        match self {
            Scratch::Buffers => wgpu::Features::empty(),
            Scratch::Textures => wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES,
        }
    }

    /// The WGSL that binds, reads and writes it.
    pub(super) fn source(self) -> &'static str {
        match self {
            Scratch::Buffers => include_str!("../../shaders/scratch_buffers.wgsl"),
            Scratch::Textures => include_str!("../../shaders/scratch_textures.wgsl"),
        }
    }
}
