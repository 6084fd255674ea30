//! The solvers' control flow, written once over [`Kernels`](crate::kernels::Kernels).

pub(crate) mod antennas;
pub(crate) mod cuts;
pub(crate) mod gss_aco;
pub(crate) mod joint;
pub(crate) mod time_split;
pub(crate) mod wyner_ziv;

use crate::error::Result;
use crate::kernels::{Job, Kernels, Problem, SLOTS, StartRule, Unit};
use crate::model::{PerRow, PerUnit};

/// Stored in each part. Raise it with any change that moves a solver's rates by more than rounding, and list it in
/// docs/running.md.
pub(crate) const REVISION: u32 = 2;

/// The least RF capacity that a search assumes, relative to the optical one.
const LEAST_RADIO: f64 = 3e-5;

/// One job for each instance, started by `rule`.
pub(crate) fn started_jobs(
    kernels: &mut dyn Kernels,
    problem: Problem,
    instances: &[Instance],
    rule: StartRule,
) -> Result<Vec<Job>> {
    let mut jobs: Vec<Job> = instances.iter().map(|instance| instance.empty_job(problem)).collect();
    kernels.start(problem, &vec![rule; jobs.len()], &mut jobs)?;
    Ok(jobs)
}

/// Where a solver ended.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    /// Its `value` is NaN if the solver failed.
    pub job: Job,
    pub iterations: u32,
    pub converged: bool,
}

impl Solution {
    /// A diagonal quantiser that needs no search.
    pub fn given(instance: &Instance, nats: PerRow) -> Solution {
        let job = Job { value: 0.0, ..instance.job(nats) };
        Solution { job, iterations: 0, converged: true }
    }

    /// Takes `job` if it is better, or the first.
    pub fn offer(&mut self, job: &Job) {
        if job.value > self.job.value || self.job.value.is_nan() {
            self.job.clone_from(job);
        }
    }
}

/// One block's problem, in nats per sample.
#[derive(Clone, Debug)]
pub(crate) struct Instance {
    /// The block's position in the prepared batch.
    pub block: usize,
    /// Each RU's C_fso / f_s.
    pub optical: PerUnit<f64>,
    /// Each RU's C_rf / f_s, above zero.
    pub radio: PerUnit<f64>,
    /// The eigenvalues of each G·Gᴴ, largest first, flat (M, N).
    pub eigenvalues: PerRow,
    /// t = 1/α0 if it is fixed.
    pub inverse_alpha0: Option<f64>,
}

impl Instance {
    pub fn units(&self) -> usize {
        self.optical.len()
    }

    pub fn eigenvalues(&self, unit: usize) -> &[f64] {
        let antennas = self.eigenvalues.len() / self.units();
        &self.eigenvalues[unit * antennas..][..antennas]
    }

    /// A job with no nats and no RF time.
    pub fn empty_job(&self, problem: Problem) -> Job {
        self.job(PerRow::from_elem(0.0, self.units() * problem.rows))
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
