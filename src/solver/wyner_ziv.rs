//! The Wyner-Ziv schemes, by the exponential method of multipliers.
//!
//! Each round ascends a smoothed minimum of the cuts, and its derivatives become the next round's multipliers. The
//! same multipliers give an upper bound by weak duality, and a block stops once that bound is close.

use super::cuts::best_split;
use super::time_split::{budgets, fit, inverse_alpha0};
use super::{Instance, Solution, started_jobs};
use crate::error::Result;
use crate::kernels::{Details, Job, Kernels, Measured, Problem, Selection, StartRule};
use crate::model::Quantiser;

/// The L-BFGS steps of the first rounds. Later rounds get up to four times as many.
const STEPS: u32 = 18;
const MAX_ROUNDS: u32 = 40;
/// The part of the first multipliers that treats the RUs as independent. The rest nests the cuts by multiplier.
const INDEPENDENT: f64 = 0.1;
/// The relative gap between the bound and the rate at which a block stops.
const GAP: f64 = 8e-4;
/// A gap of this many nats per sample is closed too.
const LEAST_GAP: f64 = 1e-9;
/// A row with this many nats adds noise 70 dB below the thermal noise. More would only cost digits.
const MOST_NATS: f64 = 16.0;

/// A bound on every rate of the instance: Σ μ·o, plus the best use of the RF time at the multipliers' multipliers.
pub(crate) fn upper_bound(instance: &Instance, weights: &[f64], measured: &Measured) -> f64 {
    let total: f64 = weights.iter().sum();
    let multiplier =
        |m: usize| weights.iter().enumerate().filter(|(cut, _)| cut >> m & 1 == 0).map(|(_, w)| w).sum::<f64>();
    let access = weights.iter().zip(&measured.access_nats).map(|(weight, nats)| weight * nats).sum::<f64>()
        + measured.dual_terms.iter().sum::<f64>();
    let radio = (0..instance.units()).map(|m| multiplier(m) * instance.radio[m]).fold(0.0, f64::max);
    let shared = match instance.inverse_alpha0 {
        Some(inverse_alpha0) => radio + (access - radio) / inverse_alpha0,
        None if access < radio => radio,
        None => access,
    };
    let dual = (shared + (0..instance.units()).map(|m| multiplier(m) * instance.optical[m]).sum::<f64>()) / total;
    // With next to no signal or no fronthaul, what the RUs receive or can send is the closer bound.
    let received: f64 = instance.eigenvalues.iter().map(|value| value.ln_1p()).sum();
    let radio_time = instance.inverse_alpha0.map_or(1.0, |inverse_alpha0| 1.0 - 1.0 / inverse_alpha0);
    let sent = instance.optical.iter().sum::<f64>() + radio_time * instance.radio.iter().copied().fold(0.0, f64::max);
    if received.min(sent) < dual { received.min(sent) } else { dual }
}

/// Optimises the quantisers. A solution's `weights` certify it.
pub(crate) fn solve(kernels: &mut dyn Kernels, problem: Problem, instances: &[Instance]) -> Result<Vec<Solution>> {
    let separate = Problem { quantiser: Quantiser::Vector, ..problem };
    let starts = started_jobs(kernels, separate, instances, StartRule::new(Selection::Strongest, 0))?;
    let begin = |(job, instance)| Solution { job: start(job, instance, problem), iterations: 0, converged: false };
    let mut solutions: Vec<Solution> = starts.into_iter().zip(instances).map(begin).collect();
    let mut gaps = vec![f64::INFINITY; instances.len()];
    let mut open: Vec<usize> = (0..instances.len()).collect();
    let mut jobs: Vec<Job> = solutions.iter().map(|solution| solution.job.clone()).collect();
    for round in 0..MAX_ROUNDS {
        if open.is_empty() {
            break;
        }
        let steps = STEPS * (1 + round / 6).min(4);
        for (job, &i) in jobs.iter_mut().zip(&open) {
            // The slot of the best point so far is left alone.
            job.slot = solutions[i].job.slot ^ 1;
            lift_from_zero(job, problem.rows);
        }
        kernels.ascend(problem, steps, &mut jobs)?;
        jobs.iter_mut()
            .flat_map(|job| &mut job.nats)
            .filter(|nats| **nats > MOST_NATS)
            .for_each(|nats| *nats = MOST_NATS);
        jobs.iter_mut().for_each(|job| fit(job, false));
        let measured = kernels.measure(problem, Details::default(), &jobs)?;
        let mut next = (Vec::new(), Vec::new());
        for ((mut job, i), measured) in jobs.into_iter().zip(open).zip(&measured) {
            let rate = best_split(&instances[i], &measured.access_nats, &measured.noise_loads).nats;
            let gap = upper_bound(&instances[i], &job.weights, measured) - rate;
            solutions[i].iterations += steps + 1;
            solutions[i].converged = gap <= GAP * rate + LEAST_GAP;
            if gap < gaps[i] {
                (gaps[i], solutions[i].job) = (gap, job.clone());
            }
            if gap.is_finite() && !solutions[i].converged {
                adapt_smoothing(&mut job, measured, rate, gap);
                set_starved_multipliers(&mut job, measured, rate);
                reserve_margin(&mut job, &instances[i], rate);
                if round >= 4 && round % 2 == 0 {
                    boost_silent_units(&mut job, measured, gap);
                }
                next.0.push(job);
                next.1.push(i);
            }
        }
        (jobs, open) = next;
    }
    Ok(solutions)
}

/// The smoothing that is about as stiff as the cuts themselves, for `nats` per sample.
fn smoothing(nats: f64) -> f64 {
    (0.1 * nats).clamp(1e-12, 2.5)
}

/// Sharpens the smoothing where the gap is mostly unequal cuts, and widens it where the ascent is behind.
fn adapt_smoothing(job: &mut Job, measured: &Measured, rate: f64, gap: f64) {
    let (budgets, inverse_alpha0) = (budgets(job), inverse_alpha0(job));
    let spare = |cut: usize| {
        (0..budgets.len()).filter(|m| cut >> m & 1 == 0).map(|m| budgets[m] - measured.noise_loads[m]).sum::<f64>()
    };
    let cuts: Vec<f64> =
        measured.access_nats.iter().enumerate().map(|(cut, nats)| (nats + spare(cut)) / inverse_alpha0).collect();
    let weighted: f64 = cuts.iter().zip(&job.weights).map(|(cut, weight)| cut * weight).sum();
    let imbalance = (weighted - rate) / gap;
    let widest = smoothing(weighted.max(rate) * inverse_alpha0 + measured.noise_loads.iter().sum::<f64>());
    let factor = if imbalance > 0.7 {
        0.3
    } else if imbalance < 0.1 {
        2.0
    } else {
        1.0
    };
    job.smoothing = (job.smoothing * factor).clamp(1e-3 * widest, widest);
    // A multiplier that has decayed would take many rounds to grow back when its cut turns out to bind.
    let least = 0.02 * (1.0 - job.weights.iter().copied().fold(0.0, f64::max)).max(1e-9);
    for (weight, &cut) in job.weights.iter_mut().zip(&cuts) {
        if cut < weighted - 0.3 * gap {
            *weight = weight.max(least);
        }
    }
}

/// An RU with next to no fronthaul ties the cuts on either side of it, so the ascent cannot tell how they share their
/// weight. The bound can: weight moves to the RU's fronthaul until its multiplier μ covers its largest slope γ.
fn set_starved_multipliers(job: &mut Job, measured: &Measured, rate: f64) {
    let starved = 0.2 * GAP * rate * inverse_alpha0(job);
    for (m, _) in budgets(job).into_iter().enumerate().filter(|&(_, budget)| budget < starved) {
        let (multiplier, term) = (job.units[m].multiplier, measured.dual_terms[m].max(0.0));
        // γ − μ, from term ≈ γ − μ − μ·ln(γ/μ).
        let above = term + (2.0 * multiplier * term).sqrt();
        let moved = (above / (above + 1.0)).min(0.999);
        for cut in (0..job.weights.len()).filter(|cut| cut >> m & 1 == 1) {
            job.weights[cut ^ (1 << m)] += moved * job.weights[cut];
            job.weights[cut] *= 1.0 - moved;
        }
    }
}

/// Leaves a margin in each budget, where that costs little rate. A cut with a small multiplier is met only loosely, and
/// any excess there would come off the rate in full.
fn reserve_margin(job: &mut Job, instance: &Instance, rate: f64) {
    let allowance = 0.2 * GAP * rate / instance.units() as f64;
    for (unit, optical) in job.units.iter_mut().zip(&instance.optical) {
        unit.optical = optical - (allowance / unit.multiplier).min(0.1 * optical).min(2.0);
    }
}

/// The gradient by C vanishes with C, so an RU that is nearly silent barely moves even if it holds most of the gap.
fn boost_silent_units(job: &mut Job, measured: &Measured, gap: f64) {
    let rows = job.nats.len() / job.units.len();
    for (m, nats) in job.nats.chunks_mut(rows).enumerate() {
        if measured.noise_loads[m] < 1e-4 && measured.dual_terms[m] > 0.3 * gap {
            nats.iter_mut().for_each(|row| *row *= 100.0);
        }
    }
}

/// Lifts rows and multipliers off zero, where they would have no gradient.
fn lift_from_zero(job: &mut Job, rows: usize) {
    for nats in job.nats.chunks_mut(rows) {
        let seed = 1e-4 * nats.iter().copied().fold(1e-20, f64::max).min(1.0);
        nats.iter_mut().for_each(|row| *row = row.max(seed));
    }
    let floor = 1e-9 * job.weights[job.weights.len() - 1].max(1e-15);
    let total: f64 = job.weights.iter().map(|weight| weight.max(floor)).sum();
    job.weights.iter_mut().for_each(|weight| *weight = weight.max(floor) / total);
}

/// A start of separate decompression, with the cuts' multipliers that match its RUs'.
fn start(mut job: Job, instance: &Instance, problem: Problem) -> Job {
    job.units.iter_mut().for_each(|unit| unit.multiplier = 0.5);
    // Reverse water-filling gives a row ln(λ·(1 − μ)/μ) nats.
    let odds = |m: usize| (job.nats[m * problem.rows].exp() / instance.eigenvalues(m)[0].max(1e-30)).clamp(1e-12, 1e12);
    let complements: Vec<f64> = (0..instance.units()).map(|m| odds(m) / (1.0 + odds(m))).collect();
    let side = |cut: usize, inside: usize| {
        (0..complements.len()).filter(move |m| cut >> m & 1 == inside).map(|m| complements[m])
    };
    let weight = |cut: usize| {
        let nested = (side(cut, 1).fold(1.0, f64::min) - side(cut, 0).fold(0.0, f64::max)).max(0.0);
        (1.0 - INDEPENDENT) * nested
            + INDEPENDENT * side(cut, 1).product::<f64>() * side(cut, 0).map(|share| 1.0 - share).product::<f64>()
    };
    job.weights = (0..1 << instance.units()).map(weight).collect();
    job.smoothing = smoothing(job.nats.iter().sum());
    for (m, nats) in job.nats.chunks_mut(problem.rows).enumerate() {
        for (row, eigenvalue) in nats.iter_mut().zip(instance.eigenvalues(m)) {
            *row = (row.exp_m1() / (1.0 + eigenvalue)).ln_1p();
        }
        // With this much to spare, joint decompression makes every direction worth sending.
        let mean = nats.iter().sum::<f64>() / problem.rows as f64;
        if mean > 1.0 {
            nats.fill(mean);
        }
    }
    job
}
