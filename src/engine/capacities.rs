//! From the kernels' link figures to capacities, and to the problem that a solver takes.

use std::f64::consts::LN_2;

use crate::kernels::Link;
use crate::model::{Parameters, PerUnit};
use crate::solver::Instance;

/// Capacities stay above this many nats per sample where the solvers divide by them.
const LEAST_RADIO_NATS: f64 = 1e-12;

/// One block's link capacities.
#[derive(Clone, Debug)]
pub(crate) struct Capacities {
    pub optical_mbps: PerUnit<f64>,
    pub radio_mbps: PerUnit<f64>,
}

impl Capacities {
    pub fn new(parameters: &Parameters, links: &[Link]) -> Capacities {
        let optical = |link: &Link| parameters.fso.bandwidth_mhz * (link.optical_nats / LN_2).clamp(0.0, 1.0);
        Capacities {
            optical_mbps: parameters
                .fso
                .fixed_capacity_mbps
                .as_deref()
                .map_or_else(|| links.iter().map(optical).collect(), PerUnit::from_slice),
            radio_mbps: links.iter().map(|link| parameters.rf.bandwidth_mhz * link.radio_nats / LN_2).collect(),
        }
    }

    /// The problem of the block at `position` in its batch, with α0 still free.
    pub fn instance(&self, parameters: &Parameters, links: &[Link], position: usize) -> Instance {
        let per_sample = LN_2 / parameters.sample_rate_mhz;
        Instance {
            block: position,
            optical: self.optical_mbps.iter().map(|mbps| mbps * per_sample).collect(),
            radio: self.radio_mbps.iter().map(|mbps| (mbps * per_sample).max(LEAST_RADIO_NATS)).collect(),
            eigenvalues: links.iter().flat_map(|link| &link.eigenvalues).copied().collect(),
            inverse_alpha0: None,
        }
    }
}
