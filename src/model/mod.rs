//! What is simulated: one point's parameters, the schemes, and a block's results.

mod layout;
mod links;
mod local_combining;
mod objective;
mod parameters;
mod row;
mod scheme;
mod uniform_quantiser;
mod weather;

pub(crate) use layout::*;
pub(crate) use links::*;
pub(crate) use local_combining::{LazyStatistics, LocalStatistics};
pub(crate) use objective::{Goal, Objective};
pub(crate) use parameters::*;
pub use row::{Row, Status};
pub(crate) use scheme::Quantiser;
pub use scheme::{PolicyName, Scheme};
pub(crate) use uniform_quantiser::UNIFORM_DISTORTIONS;
pub(crate) use weather::{Weather, WeatherBits};

/// A complex number, as in the crates `num-complex` and `nalgebra`.
pub type Complex = nalgebra::Complex<f64>;

/// Lists with an item for each RU, for each antenna or user, and for each quantiser row of all RUs. Up to Table I's sizes
/// they need no allocation, which would cost more in cache misses than the work on them.
pub(crate) type PerUnit<T> = smallvec::SmallVec<[T; 2]>;
pub(crate) type PerAntenna = smallvec::SmallVec<[f64; 8]>;
pub(crate) type PerRow = smallvec::SmallVec<[f64; 16]>;
