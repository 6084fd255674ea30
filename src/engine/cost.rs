//! How much work a block is, for sizing batches and estimating a run's time.

use super::task::Request;
use crate::model::{Parameters, Quantiser, Scheme, Sizes, Solver};

/// A block's work, roughly, in units of `hybrid` under `joint` at Table I's sizes.
pub(crate) fn relative_cost(parameters: &Parameters, request: &Request) -> f64 {
    let Sizes { users, radio_units, ru_antennas, .. } = parameters.sizes;
    let units = radio_units as f64 / 2.0;
    let scheme = |scheme: &Scheme| match scheme.properties().quantiser {
        _ if !scheme.properties().searched => 0.2,
        Quantiser::Vector if parameters.solver.method == Solver::GssAco => 100.0,
        Quantiser::Vector => units,
        Quantiser::Scalar => 4.0 * units * ru_antennas as f64,
        Quantiser::WynerZiv | Quantiser::Lossless => 2f64.powi(radio_units as i32),
    };
    request.schemes.iter().map(scheme).sum::<f64>() * units * (users.max(ru_antennas) as f64 / 8.0).powi(3)
}
