//! The solvers' control flow, written once over [`Kernels`](crate::kernels::Kernels).

pub(crate) mod cuts;
pub(crate) mod formulas;
pub(crate) mod gss_aco;
pub(crate) mod joint;
pub(crate) mod start;
pub(crate) mod time_split;
pub(crate) mod water_filling;
pub(crate) mod wyner_ziv;

use crate::kernels::{Job, Problem, SLOTS, Unit};
use crate::model::{PerRow, PerUnit, Quantiser};

/// Stored in each part. Raise it with any change that moves a solver's rates by more than rounding, and list it in
/// docs/running.md.
pub(crate) const REVISION: u32 = 4;

/// The least RF capacity that a search assumes, relative to the optical one.
const LEAST_RADIO: f64 = 3e-5;

/// Where a solver ended.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    /// Its `value` is NaN if the solver failed.
    pub job: Job,
    pub iterations: u32,
    pub converged: bool,
}

impl Solution {
    /// A diagonal quantiser that needs no search, and so has no multipliers.
    pub fn given(instance: &Instance, nats: PerRow) -> Solution {
        let mut job = Job { value: 0.0, ..instance.job(nats) };
        job.units.iter_mut().for_each(|unit| unit.multiplier = f64::NAN);
        Solution { job, iterations: 0, converged: true }
    }
}

/// One block's problem, in nats per sample.
#[derive(Clone, Debug)]
pub(crate) struct Instance {
    /// The block's position in the prepared batch.
    pub block: usize,
    /// K
    pub users: usize,
    /// Each RU's C_fso / f_s.
    pub optical: PerUnit<f64>,
    /// Each RU's C_rf / f_s, above zero.
    pub radio: PerUnit<f64>,
    /// The eigenvalues of each G·Gᴴ, largest first, flat (M, N).
    pub eigenvalues: PerRow,
    /// t = 1/α0 if it is fixed.
    pub inverse_alpha0: Option<f64>,
}

/// What stands for no RF link in nats per sample, since the solvers divide by its capacity.
pub(crate) const LEAST_RADIO_NATS: f64 = 1e-12;

impl Instance {
    pub fn has_radio(&self, unit: usize) -> bool {
        self.radio[unit] > LEAST_RADIO_NATS
    }

    pub fn has_any_radio(&self) -> bool {
        (0..self.units()).any(|unit| self.has_radio(unit))
    }

    pub fn units(&self) -> usize {
        self.optical.len()
    }

    pub fn eigenvalues(&self, unit: usize) -> &[f64] {
        let antennas = self.eigenvalues.len() / self.units();
        &self.eigenvalues[unit * antennas..][..antennas]
    }

    /// The signal's power λ in row i of RU m's frame. A scalar quantiser's antennas count with their mean.
    pub fn row_power(&self, problem: Problem, m: usize, i: usize) -> f64 {
        let eigenvalues = self.eigenvalues(m);
        let mean = || eigenvalues.iter().sum::<f64>() / eigenvalues.len() as f64;
        if problem.quantiser == Quantiser::Scalar { mean() } else { eigenvalues[i] }.max(1e-30)
    }

    /// A job with no RF time that starts from Q = I in the block's first slot.
    pub fn job(&self, nats: PerRow) -> Job {
        // Over a dead RF link, a load's rounding error would ask for all the time. A free t is set again at the end.
        let least = if self.inverse_alpha0.is_none() { LEAST_RADIO } else { 0.0 };
        let radio = |m: usize| self.radio[m].max(least * self.optical[m]);
        let unit = |m: usize| Unit { optical: self.optical[m], radio: radio(m), share: 0.0, multiplier: 0.5 };
        Job {
            block: self.block,
            slot: self.block * SLOTS,
            inverse_alpha0: self.inverse_alpha0,
            units: (0..self.units()).map(unit).collect(),
            nats,
            value: f64::NAN,
            ..Job::default()
        }
    }
}

#[cfg(test)]
#[path = "../../tests/unit/solver.rs"]
mod tests;
