//! A batch Monte Carlo engine for C-RAN uplinks with hybrid RF/FSO fronthaul.

mod channels;
mod error;
mod model;
#[cfg(test)]
mod mutation;
mod scenario;

pub use channels::ChannelOptions;
pub use error::{Error, Result};
pub use model::{Row, Scheme, Status};
pub use scenario::Scenario;
