//! Where an ascent starts when nothing is known yet.

use super::Instance;
use super::time_split::set_needed_shares;
use crate::kernels::{Job, Problem};

#[derive(Clone, Copy, Debug)]
pub(crate) struct SoftStart {
    /// Every row gets ln(1 + λ·eʷ) nats at this level w. That is reverse water-filling with soft edges, so that no row is
    /// empty and the ascent can choose among them all. Where every row is weaker than the noise, λ counts from the strongest.
    pub level: f64,
    /// The largest t = 1/α0. What does not fit then comes off the rows in the ascent's first evaluation.
    pub most_inverse_alpha0: f64,
}

/// A job with Q = I, some nats in every row, and the RF time that those need.
pub(crate) fn soft_start(instance: &Instance, problem: Problem, start: SoftStart) -> Job {
    let rows = (0..instance.units()).flat_map(|m| (0..problem.rows).map(move |i| instance.row_power(problem, m, i)));
    let strongest = instance.eigenvalues.iter().copied().fold(1e-30, f64::max);
    let gain = start.level.exp() / strongest.min(1.0);
    let mut job = instance.job(rows.map(|power| (power * gain).ln_1p()).collect());
    set_needed_shares(&mut job, instance, start.most_inverse_alpha0);
    job
}
