//! The user's choice of device.

/// Where the kernels run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Backend {
    /// The CPU for a short run, and for a long one the faster of the CPU and a hardware GPU.
    #[default]
    Auto,
    /// Any adapter, software ones too. Never falls back.
    Gpu,
    /// SIMD on every core.
    Cpu,
}

/// The arithmetic of the kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Precision {
    /// f32, with the blocks that need more digits redone in f64.
    #[default]
    F32,
    /// f64 throughout, on the CPU.
    F64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct EngineOptions {
    pub backend: Backend,
    /// An index from `foghaul devices`, or part of a name.
    pub adapter: Option<String>,
    pub threads: Option<usize>,
    pub batch: Option<usize>,
    pub precision: Precision,
}
