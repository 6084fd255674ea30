//! A batch Monte Carlo engine for C-RAN uplinks with hybrid RF/FSO fronthaul.

mod audit;
mod channels;
mod cpu;
mod engine;
mod error;
mod kernels;
mod model;
#[cfg(test)]
mod mutation;
mod scenario;
mod solver;

pub use channels::ChannelOptions;
pub use engine::{Backend, Precision};
pub use error::{Error, Result};
pub use model::{Row, Scheme, Status};
pub use scenario::Scenario;
