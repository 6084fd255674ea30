//! How much work and memory a block takes, for sizing batches and estimating a run's time.

use super::task::Request;
use crate::backend::cpu::MAX_WIDTH;
use crate::kernels::SLOTS;
use crate::model::{Effort, Parameters, Quantiser, Scheme, Sizes, Solver};

/// A block's work, roughly, in units of `hybrid` under `joint` at Table I's sizes.
pub(crate) fn relative_cost(parameters: &Parameters, request: &Request) -> f64 {
    let Sizes { users, radio_units, ru_antennas, .. } = parameters.sizes;
    let blocks_per_drop = parameters.layout.as_ref().map_or(f64::INFINITY, |layout| layout.blocks_per_drop as f64);
    let statistics_draws_a_block = f64::from(parameters.lsfd_draws.unwrap_or(0)) / blocks_per_drop;
    let scheme = |scheme: &Scheme| match scheme.properties().quantiser {
        Quantiser::Estimates => 0.5 + statistics_draws_a_block / 100.0,
        _ if !scheme.properties().searched => 0.2,
        Quantiser::Vector if parameters.solver.method == Solver::GssAco => 100.0,
        Quantiser::Vector if parameters.solver.effort == Effort::Thorough => 10.0,
        // Larger networks and other objectives try more moves.
        Quantiser::Vector if radio_units > 2 || parameters.searched_objective().is_some() => 3.0,
        Quantiser::Vector | Quantiser::Given => 1.0,
        Quantiser::Scalar => 20.0,
        Quantiser::WynerZiv | Quantiser::Lossless | Quantiser::Unlimited => 2f64.powi(radio_units as i32),
    };
    let evaluation = |m: usize, n: usize, k: usize| (m * n * k.max(n) * (k + n)) as f64;
    // Drawing a block costs about as much as a scheme that needs no search.
    let schemes = request.schemes.iter().map(scheme).sum::<f64>().max(0.2);
    schemes * evaluation(radio_units, ru_antennas, users) / evaluation(2, 8, 8)
}

/// About the bytes that one block of a batch holds: a few copies of its channel, its slots, and its share of a drop.
pub(super) fn block_bytes(parameters: &Parameters) -> usize {
    let Sizes { users, radio_units, ru_antennas, .. } = parameters.sizes;
    let drop = users * ((parameters.correlation_order() + 1).pow(2) + parameters.lsfd_draws.map_or(0, |_| users));
    let of_drop = parameters.layout.as_ref().map_or(0, |layout| drop / layout.blocks_per_drop.min(1 << 30) as usize);
    size_of::<[f64; 2]>() * radio_units * (ru_antennas * (4 * users + SLOTS * ru_antennas) + of_drop)
}

/// The blocks that the CPU's kernels take at once, in whole vectors. More would only spill from its caches.
pub(super) fn cpu_piece(parameters: &Parameters) -> usize {
    const MOST_BLOCKS: usize = 1024;
    const MOST_BYTES: usize = 64 << 20;
    (MOST_BYTES / block_bytes(parameters)).clamp(1, MOST_BLOCKS).next_multiple_of(MAX_WIDTH)
}
