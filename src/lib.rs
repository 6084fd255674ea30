//! A batch Monte Carlo engine for C-RAN uplinks with hybrid RF/FSO fronthaul.

mod error;
mod model;

pub use error::{Error, Result};
pub use model::{Row, Scheme, Status};
