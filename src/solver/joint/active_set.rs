//! Which rows and RF shares take part in an ascent.
//!
//! A row or a share that is 0 has no gradient and stays 0. It then costs no arithmetic, and no longer shortens the other
//! variables' steps. So between rounds, what is on its way to 0 is set to 0, and what should come back gets a seed.

use super::Tuning;
use crate::kernels::{Job, Unit};
use crate::solver::time_split::{inverse_alpha0, time_price};

/// A seed takes at most this share of the time, however poor the RF link.
const MOST_SEED_SHARE: f64 = 0.01;
/// A share is seeded when its worth is above its price by this part, and emptied when it is below by the second.
const MARGINS: [f64; 2] = [0.02, 0.1];

/// The RF share that an RU starts from.
pub(super) fn seed_share(unit: &Unit, tuning: &Tuning) -> f64 {
    (tuning.seed / unit.radio).min(MOST_SEED_SHARE)
}

/// Whether an RU has no RF time, though that would be worth its price.
pub(super) fn wants_radio(unit: &Unit, price: f64) -> bool {
    unit.share == 0.0 && unit.multiplier * unit.radio > (1.0 + MARGINS[0]) * price
}

/// Prepares a job for its next round.
pub(super) fn update(job: &mut Job, tuning: &Tuning) {
    let (rows, price) = (job.nats.len() / job.units.len(), time_price(job));
    let least_load = tuning.least_load * job.value * inverse_alpha0(job) / job.units.len() as f64;
    for (nats, unit) in job.nats.chunks_mut(rows).zip(&mut job.units) {
        let fading = unit.share < seed_share(unit, tuning) && unit.multiplier * unit.radio < (1.0 - MARGINS[1]) * price;
        if wants_radio(unit, price) {
            unit.share = seed_share(unit, tuning);
        } else if nats.iter().sum::<f64>() * unit.multiplier.max(1.0) < least_load {
            nats.fill(0.0);
            unit.share = 0.0;
        } else if fading {
            unit.share = 0.0;
        }
        let least = tuning.least_row * strongest(nats).min(1.0);
        nats.iter_mut().filter(|row| **row < least).for_each(|row| *row = 0.0);
    }
}

/// Gives one RU's first empty row another chance.
pub(super) fn seed_row(nats: &mut [f64], tuning: &Tuning) {
    let seed = tuning.seed * strongest(nats).clamp(tuning.seed, 1.0);
    if let Some(row) = nats.iter_mut().find(|row| **row < seed) {
        *row = seed;
    }
}

fn strongest(nats: &[f64]) -> f64 {
    nats.iter().copied().fold(0.0, f64::max)
}
