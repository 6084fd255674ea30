//! The engine on arrays in memory: [`Context`] draws blocks, solves them, and evaluates any quantisers.

mod batch;
mod context;
mod draw;
mod evaluate;
mod pieces;
mod policy;
mod rates;
mod solve;

pub use batch::{Batch, Drops};
pub use context::{Context, ContextOptions};
pub use evaluate::Evaluation;
pub(crate) use policy::{Policies, add_policy_rows};
pub use rates::Rates;
#[cfg(feature = "python")]
pub(crate) use {
    batch::{Array, View, check_shape},
    draw::{Sample, draw},
    evaluate::evaluate,
    pieces::Call,
    policy::Quantisers,
    solve::solve,
};

#[cfg(test)]
#[path = "../../tests/unit/library.rs"]
mod tests;
