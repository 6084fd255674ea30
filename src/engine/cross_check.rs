//! Holds a GPU's search to the CPU's.
//!
//! The audit proves that a quantiser gives the rate in its row, so it cannot see a search that found a poor quantiser.
//! The audited blocks are therefore solved on the CPU too. Both backends run the same search, and differ only where
//! rounding leads them to different local optima. That is rare, and favours neither. So each scheme keeps a cumulative
//! sum (CUSUM) of its shortfalls, which a single unlucky block cannot take over the limit, and a steady loss soon does.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::error::{Error, Result};
use crate::model::{Row, Scheme};
use crate::sync::lock;

/// The relative shortfall that the solvers' stated accuracy allows a block on average.
const ALLOWED_SHORTFALL: f64 = 0.003;
/// One block counts for at most this.
const MOST_SHORTFALL: f64 = 0.05;
/// The run fails when the sum passes this.
const LIMIT: f64 = 0.08;

/// Each scheme's sum of shortfalls beyond the allowed one.
#[derive(Default)]
pub(super) struct CrossCheck(Mutex<HashMap<Scheme, f64>>);

impl CrossCheck {
    /// Takes in one row of the GPU's, and the CPU's for the same block and scheme.
    pub fn compare(&self, gpu: &Row, cpu: &Row) -> Result<()> {
        let achieved = |row: &Row| row.maximised_mbps().filter(|_| !row.double_precision);
        let Some((got, wanted)) = achieved(gpu).zip(achieved(cpu)) else { return Ok(()) };
        let shortfall = ((wanted - got) / wanted.max(1.0)).min(MOST_SHORTFALL);
        let mut sums = lock(&self.0);
        let sum = sums.entry(gpu.scheme).or_default();
        *sum = (*sum + shortfall - ALLOWED_SHORTFALL).max(0.0);
        if *sum <= LIMIT {
            return Ok(());
        }
        Err(Error::Audit(format!(
            "the GPU's search keeps ending below the CPU's, last at point {}, block {}, scheme {}: it reached {got:.3} \
             Mbps, and the CPU {wanted:.3}",
            gpu.point,
            gpu.block,
            gpu.scheme.name()
        )))
    }
}

#[cfg(test)]
#[path = "../../tests/unit/engine/cross_check.rs"]
mod tests;
