//! What is simulated: one point's parameters, the schemes, and a block's inputs and results.

mod budget;
mod parameters;
mod row;
mod scheme;

pub(crate) use budget::from_db;
pub(crate) use parameters::*;
pub use row::{Row, Status};
pub use scheme::Scheme;

/// A complex channel gain.
pub(crate) type Complex = nalgebra::Complex<f64>;

/// One block's physical gains from a channel file, path loss included. Whichever is `None` is drawn.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Given {
    /// H, flat (M, N, K) in row-major order.
    pub access: Option<Vec<Complex>>,
    /// F, flat (M, L, N) in row-major order.
    pub fronthaul: Option<Vec<Complex>>,
    /// g, one per RU.
    pub optical: Option<Vec<f64>>,
}
