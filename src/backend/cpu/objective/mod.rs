//! The objective f as a function of the quantisers, with its gradient. It knows nothing of the fronthaul or of a search.
//!
//! [`Received`] takes the quantisers to the effective channel Y. [`Objective`] takes that to W = I + Yᴴ·Y, and through a
//! [`Utility`] to f and to Ω = ∂f/∂W. [`ChainRule`] takes Ω back to the quantisers. [`Subsets`] stands in for `Objective`
//! where every subset of RUs counts.

mod received;
mod subsets;
mod utility;

pub(crate) use received::{ChainRule, Received};
pub(crate) use subsets::{Subsets, includes};
use utility::Utility;

use super::group::RadioUnit;
use super::lanes::{Lanes, fast};
use super::linalg::{Factor, Matrix, stacked_gram};
use crate::model;

pub(crate) struct Objective<V> {
    utility: Box<dyn Utility<V>>,
    /// Of W.
    pub factor: Factor<V>,
    /// Ω
    pub gradient: Matrix<V>,
}

impl<V: Lanes> Objective<V> {
    /// Without a scenario's `objective`, f is the sum rate.
    pub fn new(users: usize, objective: Option<&model::Objective>) -> Self {
        Objective { utility: utility::new(objective), factor: Factor::new(users), gradient: Matrix::new(users, users) }
    }

    /// Takes in the channels of a new group of jobs.
    pub fn begin(&mut self, units: &[RadioUnit<V>]) {
        self.utility.begin(units);
    }

    /// Returns f, and sets `factor` and `gradient`.
    pub fn evaluate(&mut self, received: &Received<V>) -> V {
        stacked_gram(&mut self.factor.matrix, &received.effective);
        self.factor.invert();
        fast!(self.factor.clear_upper());
        self.utility.evaluate(&self.factor, &mut self.gradient)
    }
}
