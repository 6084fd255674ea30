//! The two implementations of the kernels. Neither imports the other.

pub(crate) mod cpu;
#[cfg(feature = "gpu")]
pub(crate) mod gpu;
