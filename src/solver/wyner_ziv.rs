//! The Wyner-Ziv schemes, by the exponential method of multipliers.
//!
//! Each round ascends a smoothed minimum of the cuts, and its derivatives become the next round's multipliers. The
//! same multipliers give an upper bound by weak duality, and a block stops once that bound is close.

use super::cuts::best_split;
use super::starts::{Model, knob};
use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::{Job, Kernels, Measured, Problem};
use crate::model::Sizes;

static K: std::sync::LazyLock<[f64;7]> = std::sync::LazyLock::new(|| [knob("WSTEPS",16.),knob("TMAX",1.),knob("TREL",0.15),knob("WFLOOR",1e-4),knob("WSEED",1e-3),knob("WR",40.),0.]);
/// The relative gap between the bound and the rate at which a block stops.
pub(crate) const GAP: f64 = 8e-4;
/// A gap of this many nats per sample is closed too.
const LEAST_GAP: f64 = 1e-9;

/// A bound on every rate of the instance: Σ μ·o, plus the best use of the RF time at the multipliers' prices.
pub(crate) fn upper_bound(instance: &Instance, weights: &[f64], measured: &Measured) -> f64 {
    let total: f64 = weights.iter().sum();
    let price = |m: usize| weights.iter().enumerate().filter(|(cut, _)| cut >> m & 1 == 0).map(|(_, w)| w).sum::<f64>();
    let access = weights.iter().zip(&measured.access_nats).map(|(weight, nats)| weight * nats).sum::<f64>()
        + measured.dual_terms.iter().sum::<f64>();
    let radio = (0..instance.units()).map(|m| price(m) * instance.radio[m]).fold(0.0, f64::max);
    let shared = match instance.stretch {
        Some(stretch) => radio + (access - radio) / stretch,
        None if access < radio => radio,
        None => access,
    };
    (shared + (0..instance.units()).map(|m| price(m) * instance.optical[m]).sum::<f64>()) / total
}

/// Optimises the quantisers. A solution's `weights` certify it.
pub(crate) fn solve(kernels: &mut dyn Kernels, problem: Problem, sizes: Sizes, instances: &[Instance]) -> Result<Vec<Solution>> {
    let begin = |instance| Solution { job: start(instance, problem, sizes), iterations: 0, converged: false };
    let mut solutions: Vec<Solution> = instances.iter().map(begin).collect();
    let mut gaps = vec![f64::INFINITY; instances.len()];
    let mut open: Vec<usize> = (0..instances.len()).collect();
    let mut jobs: Vec<Job> = solutions.iter().map(|solution| solution.job.clone()).collect();
    for round in 0..K[5] as u32 {
        if open.is_empty() {
            break;
        }
        let steps = K[0] as u32 * (1 + round / 6).min(4);
        for (job, &i) in jobs.iter_mut().zip(&open) {
            // The slot of the best point so far is left alone.
            job.slot = solutions[i].job.slot ^ 1;
            revive(job, problem.rows);
        }
        kernels.ascend(problem, steps, &mut jobs)?;
        let measured = kernels.measure(problem, false, &jobs)?;
        let mut next = (Vec::new(), Vec::new());
        for ((mut job, i), measured) in jobs.into_iter().zip(open).zip(&measured) {
            let rate = best_split(&instances[i], &measured.access_nats, &measured.noise_loads).nats;
            let gap = upper_bound(&instances[i], &job.weights, measured) - rate;
            if std::env::var("DBG").is_ok_and(|v| v==i.to_string()) { println!("{round} {rate:.5} {:.2e} v {:.5} w {:.3?} x {:.4?} o {:.3?} {:.2?}",gap/rate,job.value,job.weights,job.units.iter().map(|u|u.share).collect::<Vec<_>>(),instances[i].optical,job.nats); }
            solutions[i].iterations += steps + 1;
            solutions[i].converged = gap <= GAP * rate + LEAST_GAP;
            if gap < gaps[i] {
                (gaps[i], solutions[i].job) = (gap, job.clone());
            }
            if gap.is_finite() && !solutions[i].converged {
                job.temperature = temperature(job.value.max(rate) * super::time_split::stretch(&job));
                next.0.push(job);
                next.1.push(i);
            }
        }
        (jobs, open) = next;
    }
    Ok(solutions)
}

/// The smoothing that is about as stiff as the cuts themselves, for `nats` per sample.
fn temperature(nats: f64) -> f64 {
    (K[2] * nats).clamp(1e-12, K[1])
}

/// Lifts rows and multipliers off zero, where they would have no gradient.
fn revive(job: &mut Job, rows: usize) {
    for nats in job.nats.chunks_mut(rows) {
        let seed = K[4] * nats.iter().copied().fold(1e-9, f64::max).min(1.0);
        nats.iter_mut().for_each(|row| *row = row.max(seed));
    }
    let floor = K[3] * job.weights[job.weights.len() - 1].max(1e-15);
    job.weights.iter_mut().for_each(|weight| *weight = weight.max(floor));
}

/// The separable model's optimum, with independent multipliers at its prices.
fn start(instance: &Instance, problem: Problem, sizes: Sizes) -> Job {
    let model = Model::new(instance, problem.rows, sizes.users);
    let mut job = model.job(&model.best_split());
    // Reverse water-filling gives a row ln(λ·(1 − μ)/μ) nats.
    let odds = |m: usize| (job.nats[m * problem.rows].exp() / instance.eigenvalues(m)[0].max(1e-30)).clamp(1e-12, 1e4);
    let weight = |cut: usize| (0..instance.units()).map(|m| if cut >> m & 1 == 1 { odds(m) } else { 1.0 } / (1.0 + odds(m))).product();
    job.weights = (0..1 << instance.units()).map(weight).collect();
    job.temperature = temperature(job.nats.iter().sum());
    job
}
