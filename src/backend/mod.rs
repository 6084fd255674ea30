//! The two implementations of the kernels. Neither imports the other.

pub(crate) mod cpu;
pub(crate) mod gpu;
