//! The fronthaul constraint: time shares from loads, and loads from time shares.

use super::Instance;
use crate::kernels::{Job, Unit};
use crate::model::{PerAntenna, PerUnit};

/// A load this near its budget is fitted by scaling the rows' nats, which needs no logarithms. At an optimum a nat is worth
/// the same in every row, so the loss is of second order.
const NEAR_MISS: f64 = 3e-3;

/// How far a fitted load may be from its budget, relative to that.
const FIT_ERROR: f64 = 1e-9;

/// The least t = 1/α0 at which the loads fit: the largest (1 + Σ I/r)/(1 + Σ o/r) over subsets of RUs.
pub(crate) fn least_inverse_alpha0(loads: &[f64], optical: &[f64], radio: &[f64]) -> f64 {
    let mut inverse_alpha0 = 1.0;
    // t rises and the subset shrinks, so each RU leaves it at most once.
    for _ in 0..=loads.len() {
        let (mut missing_time, mut slope) = (1.0 - inverse_alpha0, 1.0);
        for m in (0..loads.len()).filter(|&m| loads[m] > optical[m] * inverse_alpha0) {
            missing_time += (loads[m] - optical[m] * inverse_alpha0) / radio[m];
            slope += optical[m] / radio[m];
        }
        if missing_time <= 0.0 {
            break;
        }
        // Rounding up lets an RU with next to no RF capacity leave the subset, where its huge slope would hold t back.
        inverse_alpha0 = (inverse_alpha0 + missing_time / slope) * (1.0 + 4.0 * f64::EPSILON);
    }
    inverse_alpha0
}

/// Each α_m/α0 that the loads need at t.
pub(crate) fn needed_shares(loads: &[f64], optical: &[f64], radio: &[f64], inverse_alpha0: f64) -> PerUnit<f64> {
    let share = |m: usize| match loads[m] - optical[m] * inverse_alpha0 {
        // Over next to no RF capacity, an excess from rounding would take the time of the other RUs.
        excess if excess > 2.0 * FIT_ERROR * loads[m] => excess / radio[m],
        _ => 0.0,
    };
    (0..loads.len()).map(share).collect()
}

/// Each RU's nats over all its rows.
pub(crate) fn loads(job: &Job) -> PerUnit<f64> {
    job.nats_by_unit().map(|rows| rows.iter().sum()).collect()
}

/// A job's t.
pub(crate) fn inverse_alpha0(job: &Job) -> f64 {
    job.inverse_alpha0.unwrap_or_else(|| 1.0 + job.units.iter().map(|unit| unit.share).sum::<f64>())
}

/// ν: what a unit of RF share costs at a job's multipliers. That is lost access time if t is free, and what the other RUs lose
/// if it is fixed. At α0 = 1 there is no RF time at any price.
pub(crate) fn time_price(job: &Job) -> f64 {
    let sum = |term: fn(&Unit) -> f64| job.units.iter().map(term).sum::<f64>();
    match job.inverse_alpha0 {
        None => access_time_price(job),
        Some(1.0) => f64::INFINITY,
        Some(_) => {
            sum(|unit| unit.multiplier * unit.radio * unit.share) / sum(|unit| unit.share).max(f64::MIN_POSITIVE)
        }
    }
}

/// ν if t were free: f/t − Σ μ·o.
fn access_time_price(job: &Job) -> f64 {
    (job.value - job.units.iter().map(|unit| unit.multiplier * unit.optical).sum::<f64>()).max(0.0)
}

/// Whether RF time might raise the sum rate of an optimum at α0 = 1.
///
/// A fronthaul nat adds at most a nat to f, and at most μ at an RU that sends all its rows already. So no RF time pays if each
/// RU's r, times that slope, is below the price of time. That price can be trusted only once the rows are as many as the `users`.
/// Until then, much more fronthaul could open a new dimension.
pub(crate) fn radio_can_pay(job: &Job, users: usize) -> bool {
    let price = access_time_price(job);
    let slope = |nats: &[f64], unit: &Unit| if nats.iter().all(|&row| row > 1.0) { unit.multiplier } else { 1.0 };
    let rows: f64 = job.nats.iter().map(|nats| nats.min(1.0)).sum();
    rows < users as f64
        || !job.nats_by_unit().zip(&job.units).all(|(nats, unit)| slope(nats, unit) * unit.radio < price)
}

/// Gives a job the shares that its loads need, or a part of them if t would be more than `most_inverse_alpha0`.
///
/// An RU without an RF link takes no time from those that have one. What it cannot send comes off its rows in the ascent's
/// first evaluation.
pub(crate) fn set_needed_shares(job: &mut Job, instance: &Instance, most_inverse_alpha0: f64) {
    if job.inverse_alpha0 == Some(1.0) {
        return;
    }
    let (optical, radio): (PerUnit<f64>, PerUnit<f64>) =
        job.units.iter().map(|unit| (unit.optical, unit.radio)).unzip();
    let mut loads = loads(job);
    if instance.has_any_radio() {
        (0..instance.units()).filter(|&m| !instance.has_radio(m)).for_each(|m| loads[m] = 0.0);
    }
    let inverse_alpha0 =
        job.inverse_alpha0.unwrap_or_else(|| least_inverse_alpha0(&loads, &optical, &radio).min(most_inverse_alpha0));
    let shares = needed_shares(&loads, &optical, &radio, inverse_alpha0);
    let part = ((most_inverse_alpha0 - 1.0) / shares.iter().sum::<f64>()).min(1.0);
    job.units.iter_mut().zip(shares).for_each(|(unit, share)| unit.share = part * share);
}

/// Each RU's budget in nats per sample.
pub(crate) fn budgets(job: &Job) -> PerUnit<f64> {
    let (inverse_alpha0, total) = (inverse_alpha0(job), job.units.iter().map(|unit| unit.share).sum::<f64>());
    let spread = if total > 0.0 { (inverse_alpha0 - 1.0) / total } else { 0.0 };
    job.units.iter().map(|unit| unit.optical * inverse_alpha0 + unit.radio * unit.share * spread).collect()
}

/// Scales one RU's quantiser, given as the nats of its orthogonal rows, so that they add up to `target`.
pub(crate) fn scale_to(nats: &mut [f64], target: f64) {
    if target <= 0.0 {
        return nats.fill(0.0);
    }
    // Newton's method on ln(sum) against ln(gain).
    let mut powers: PerAntenna = nats.iter().map(|&row| if row == 0.0 { 0.0 } else { row.exp_m1() }).collect();
    for _ in 0..40 {
        let sum: f64 = nats.iter().sum();
        if sum <= 0.0 || (sum - target).abs() <= FIT_ERROR * target {
            break;
        }
        let slope: f64 = powers.iter().map(|power| power / (1.0 + power)).sum();
        let gain = ((target / sum).ln() * sum / slope).clamp(-30.0, 30.0).exp();
        for (row, power) in nats.iter_mut().zip(&mut powers).filter(|(_, power)| **power > 0.0) {
            *power *= gain;
            *row = power.ln_1p();
        }
    }
}

/// Scales the quantisers onto their budgets: always down, and up by a little if `scale_up`.
pub(crate) fn fit(job: &mut Job, scale_up: bool) {
    let (rows, budgets) = (job.nats.len() / job.units.len(), budgets(job));
    for (nats, budget) in job.nats.chunks_mut(rows).zip(budgets) {
        let load: f64 = nats.iter().sum();
        let wanted = load > budget || scale_up && load > 0.9 * budget;
        if wanted && (load - budget).abs() < NEAR_MISS * budget {
            nats.iter_mut().for_each(|row| *row *= budget / load);
        } else if wanted {
            scale_to(nats, budget);
        }
    }
}
