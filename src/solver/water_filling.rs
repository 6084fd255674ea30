//! Reverse water-filling: how an RU shares its nats among directions of unequal worth.

use crate::model::PerAntenna;

/// The level w at which the nats max(0, ln gain + w) of the directions add up to `budget`. With a budget of 0, it is the level at
/// which the best direction is about to get some. It is infinite if no gain is above 0.
pub(crate) fn water_level(gains: &[f64], budget: f64) -> f64 {
    let mut floors: PerAntenna = gains.iter().filter(|&&gain| gain > 0.0).map(|gain| -gain.ln()).collect();
    floors.sort_by(f64::total_cmp);
    level_over_floors(floors, budget)
}

/// The level w at which the depths max(0, w − floor) add up to `budget`. The floors must come in rising order.
pub(super) fn level_over_floors(floors: impl IntoIterator<Item = f64>, budget: f64) -> f64 {
    let (mut sum, mut level) = (0.0, f64::INFINITY);
    for (lower, floor) in floors.into_iter().enumerate() {
        sum += floor;
        level = level.min((budget + sum) / (lower + 1) as f64);
    }
    level
}
