//! The Wyner-Ziv schemes, by the exponential method of multipliers.
//!
//! Each round ascends a smoothed minimum of the cuts, and its derivatives become the next round's multipliers. The
//! same multipliers give an upper bound by weak duality, and a block stops once that bound is close.

use super::cuts::best_split;
use super::start::{SoftStart, soft_start};
use super::time_split::{budgets, fit, inverse_alpha0};
use super::water_filling::level_over_floors;
use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::constants::SATURATED_NATS;
use crate::kernels::{Details, Job, Kernels, Measured, Problem, Stop};

/// Every number that tunes the search. They change its speed, and never what the certificate proves.
struct Tuning {
    /// The RF shares come from this start.
    start: SoftStart,
    /// The part of the first multipliers that treats the RUs as independent. The rest nests the cuts by multiplier.
    independent_part: f64,
    /// The L-BFGS steps of the first rounds. They grow by as much again after each `rounds_per_growth`, up to `most_steps`.
    steps: u32,
    rounds_per_growth: u32,
    most_steps: u32,
    most_rounds: u32,
    /// The relative gap between the bound and the rate at which a block stops.
    gap: f64,
    /// The part of that gap that may go to starved RUs, and again to the margins in the budgets.
    spare_gap: f64,
    /// A margin is at most this part of an optical capacity, and at most this many nats.
    most_margin: [f64; 2],
    /// The widest smoothing is this part of the nats in play, and at most `most_smoothing` nats.
    smoothing: f64,
    most_smoothing: f64,
    /// The sharpest is this part of the widest.
    sharpest: f64,
    /// Where unequal cuts make up more than the first part of the gap, the smoothing is multiplied by the second.
    sharpen: [f64; 2],
    /// Likewise where they make up less.
    widen: [f64; 2],
    /// A cut or an RU counts as a cause of the gap when it holds this part of it.
    cause: f64,
    /// The multiplier of such a cut is raised to this part of what the largest one leaves.
    revived_weight: f64,
    /// Such an RU has its nats multiplied by `boost` if its ln|I + A·Aᴴ| is below `silent_nats`.
    boost: f64,
    silent_nats: f64,
    /// That is done in every other round from this one on.
    first_boost: u32,
    /// An empty row starts a round from this part of its RU's strongest one.
    row_seed: f64,
}

const TUNING: Tuning = Tuning {
    start: SoftStart { level: 0.0, most_inverse_alpha0: 2.0 },
    independent_part: 0.1,
    steps: 18,
    rounds_per_growth: 6,
    most_steps: 72,
    most_rounds: 40,
    gap: 8e-4,
    spare_gap: 0.2,
    most_margin: [0.1, 2.0],
    smoothing: 0.1,
    most_smoothing: 2.5,
    sharpest: 0.02,
    sharpen: [0.7, 0.3],
    widen: [0.1, 2.0],
    cause: 0.3,
    revived_weight: 0.02,
    boost: 100.0,
    silent_nats: 1e-4,
    first_boost: 4,
    row_seed: 1e-4,
};

/// The steps of the longest round.
pub(crate) const MOST_STEPS: u32 = TUNING.most_steps;

// Numerical guards.

/// A gap of this many nats per sample is closed too.
const LEAST_GAP: f64 = 1e-9;
/// A row with this many nats adds noise 70 dB below the thermal noise. More would only cost digits.
const MOST_NATS: f64 = 16.0;
/// A round starts from at least this RF share, and this part of the last cut's multiplier. At 0 they have no gradient.
const LEAST_SHARE: f64 = 1e-7;
const LEAST_WEIGHT: f64 = 1e-9;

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
    let begin = |instance| Solution { job: start(instance, problem), iterations: 0, converged: false };
    let mut solutions: Vec<Solution> = instances.iter().map(begin).collect();
    let mut gaps = vec![f64::INFINITY; instances.len()];
    let mut open: Vec<usize> = (0..instances.len()).collect();
    let mut jobs: Vec<Job> = solutions.iter().map(|solution| solution.job.clone()).collect();
    for round in 0..TUNING.most_rounds {
        if open.is_empty() {
            break;
        }
        let steps = (TUNING.steps * (1 + round / TUNING.rounds_per_growth)).min(TUNING.most_steps);
        for (job, &i) in jobs.iter_mut().zip(&open) {
            // The slot of the best point so far is left alone.
            job.slot = solutions[i].job.slot ^ 1;
            lift_from_zero(job, problem.rows);
        }
        kernels.ascend(problem, Stop { steps, tolerance: -1.0 }, &mut jobs)?;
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
            solutions[i].iterations += job.evaluations;
            solutions[i].converged = gap <= TUNING.gap * rate + LEAST_GAP;
            if gap < gaps[i] {
                (gaps[i], solutions[i].job) = (gap, job.clone());
            }
            if gap.is_finite() && !solutions[i].converged {
                adapt_smoothing(&mut job, measured, rate, gap);
                set_starved_multipliers(&mut job, measured, rate);
                reserve_margin(&mut job, &instances[i], rate);
                if round >= TUNING.first_boost && round % 2 == 0 {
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
    (TUNING.smoothing * nats).clamp(1e-12, TUNING.most_smoothing)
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
    let factor = match (TUNING.sharpen, TUNING.widen) {
        ([above, factor], _) if imbalance > above => factor,
        (_, [below, factor]) if imbalance < below => factor,
        _ => 1.0,
    };
    job.smoothing = (job.smoothing * factor).clamp(TUNING.sharpest * widest, widest);
    // A multiplier that has decayed would take many rounds to grow back when its cut turns out to bind.
    let least = TUNING.revived_weight * (1.0 - job.weights.iter().copied().fold(0.0, f64::max)).max(LEAST_WEIGHT);
    for (weight, &cut) in job.weights.iter_mut().zip(&cuts) {
        if cut < weighted - TUNING.cause * gap {
            *weight = weight.max(least);
        }
    }
}

/// An RU with next to no fronthaul ties the cuts on either side of it, so the ascent cannot tell how they share their
/// weight. The bound can: weight moves to the RU's fronthaul until its multiplier μ covers its largest slope γ.
fn set_starved_multipliers(job: &mut Job, measured: &Measured, rate: f64) {
    let starved = TUNING.spare_gap * TUNING.gap * rate * inverse_alpha0(job);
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
    let allowance = TUNING.spare_gap * TUNING.gap * rate / instance.units() as f64;
    for (unit, optical) in job.units.iter_mut().zip(&instance.optical) {
        unit.optical =
            optical - (allowance / unit.multiplier).min(TUNING.most_margin[0] * optical).min(TUNING.most_margin[1]);
    }
}

/// The gradient by C vanishes with C, so an RU that is nearly silent barely moves even if it holds most of the gap.
fn boost_silent_units(job: &mut Job, measured: &Measured, gap: f64) {
    let rows = job.nats.len() / job.units.len();
    for (m, nats) in job.nats.chunks_mut(rows).enumerate() {
        if measured.noise_loads[m] < TUNING.silent_nats && measured.dual_terms[m] > TUNING.cause * gap {
            nats.iter_mut().for_each(|row| *row *= TUNING.boost);
        }
    }
}

/// Lifts rows, shares and multipliers off zero, where they would have no gradient.
fn lift_from_zero(job: &mut Job, rows: usize) {
    for nats in job.nats.chunks_mut(rows) {
        let seed = TUNING.row_seed * nats.iter().copied().fold(1e-20, f64::max).min(1.0);
        nats.iter_mut().for_each(|row| *row = row.max(seed));
    }
    job.units.iter_mut().for_each(|unit| unit.share = unit.share.max(LEAST_SHARE));
    let floor = LEAST_WEIGHT * job.weights[job.weights.len() - 1].max(1e-15);
    let total: f64 = job.weights.iter().map(|weight| weight.max(floor)).sum();
    job.weights.iter_mut().for_each(|weight| *weight = weight.max(floor) / total);
}

/// Shares `budget` among rows of these powers by reverse water-filling, and returns the level w. A row takes ln λ + w nats.
fn water_fill(nats: &mut [f64], powers: &[f64], budget: f64) -> f64 {
    // Counted from the strongest row, a tiny budget keeps its digits.
    let depth = |i: usize| (powers[0].max(1e-30) / powers[i].max(1e-30)).ln();
    let strongest = powers[0].max(1e-30).ln();
    let top = level_over_floors((0..nats.len()).map(depth), budget).min(powers[0].ln_1p() + SATURATED_NATS);
    nats.iter_mut().enumerate().for_each(|(i, row)| *row = (top - depth(i)).max(0.0));
    top - strongest
}

/// A start of separate decompression, with the cuts' multipliers that match its RUs'.
fn start(instance: &Instance, problem: Problem) -> Job {
    let mut job = soft_start(instance, problem, TUNING.start);
    let budgets = budgets(&job);
    let fill = |(m, nats)| water_fill(nats, instance.eigenvalues(m), budgets[m]);
    let levels: Vec<f64> = job.nats.chunks_mut(problem.rows).enumerate().map(fill).collect();
    // An RU's level is ln((1 − μ)/μ).
    let odds = |m: usize| levels[m].exp().clamp(1e-12, 1e12);
    let complements: Vec<f64> = (0..instance.units()).map(|m| odds(m) / (1.0 + odds(m))).collect();
    let side = |cut: usize, inside: usize| {
        (0..complements.len()).filter(move |m| cut >> m & 1 == inside).map(|m| complements[m])
    };
    let weight = |cut: usize| {
        let nested = (side(cut, 1).fold(1.0, f64::min) - side(cut, 0).fold(0.0, f64::max)).max(0.0);
        (1.0 - TUNING.independent_part) * nested
            + TUNING.independent_part
                * side(cut, 1).product::<f64>()
                * side(cut, 0).map(|share| 1.0 - share).product::<f64>()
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
