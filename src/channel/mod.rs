//! What is drawn and how: the random words, the mean gains, and the fading around them.

mod block;
pub(crate) mod drop;
mod path_loss;
pub(crate) mod philox;
pub(crate) mod reference;
pub(crate) mod weather;

pub(crate) use block::{Block, Given, block, link_budget};
pub(crate) use path_loss::from_db;
