//! The buffers that every stage binds.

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

    pub fn binding_type(self) -> wgpu::BindingType {
        let ty = match self {
            Name::Calls => wgpu::BufferBindingType::Uniform,
            _ => wgpu::BufferBindingType::Storage { read_only: self == Name::Inputs },
        };
        wgpu::BindingType::Buffer { ty, has_dynamic_offset: self == Name::Calls, min_binding_size: None }
    }
}
