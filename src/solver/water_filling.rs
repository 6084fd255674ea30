//! Reverse water-filling: how an RU shares its nats among directions of unequal worth.

use crate::model::PerAntenna;

/// The level w at which the nats max(0, ln gain + w) of the directions add up to `budget`. With a budget of 0, it is the level at
/// which the best direction is about to get some. It is infinite if no gain is above 0.
pub(crate) fn water_level(gains: &[f64], budget: f64) -> f64 {
    let mut logarithms: PerAntenna = gains.iter().filter(|&&gain| gain > 0.0).map(|gain| gain.ln()).collect();
    logarithms.sort_by(|a, b| b.total_cmp(a));
    let (mut sum, mut level) = (0.0, f64::INFINITY);
    for (better, logarithm) in logarithms.into_iter().enumerate() {
        if logarithm + level <= 0.0 {
            break;
        }
        sum += logarithm;
        level = (budget - sum) / (better + 1) as f64;
    }
    level
}
