//! What is drawn and how: the random words, the mean gains, and the fading around them.

mod block;
mod dedicated;
mod distributions;
mod estimates;
pub(crate) mod gases;
mod large_scale;
mod layout;
mod mmwave;
mod optical;
mod path_loss;
pub(crate) mod philox;
pub(crate) mod rain;
pub(crate) mod reference;
mod scattering;
mod shadowing;
pub(crate) mod weather;

pub(crate) use block::{Block, Given, block, link_budget};
pub(crate) use large_scale::large_scale;
pub(crate) use path_loss::from_db;

#[cfg(test)]
#[path = "../../tests/unit/channel.rs"]
mod tests;
