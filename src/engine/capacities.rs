//! From the kernels' link figures to capacities, and to the problem that a solver takes.

use std::f64::consts::LN_2;

use crate::kernels::Link;
use crate::model::{Capacities, Parameters};
use crate::solver::Instance;

/// Capacities stay above this many nats per sample where the solvers divide by them.
const LEAST_RADIO_NATS: f64 = 1e-12;

/// What one RU can send to the central unit.
struct UnitCapacities {
    /// The capacity that takes no RF time from the users.
    optical_mbps: f64,
    /// The capacity that the RU would have with all of the RF time.
    radio_mbps: f64,
}

/// How an RU's links make its capacities. An OOK symbol carries at most one bit, and a fibre takes the place of the
/// optical link.
fn unit_capacities(parameters: &Parameters, unit: usize, link: &Link) -> UnitCapacities {
    let free_space_mbps = parameters.fso.bandwidth_mhz * (link.optical_nats / LN_2).clamp(0.0, 1.0);
    let fibre_mbps = parameters.fso.fixed_capacity_mbps.as_ref().map(|capacities| capacities[unit]);
    UnitCapacities {
        optical_mbps: fibre_mbps.unwrap_or(free_space_mbps),
        radio_mbps: parameters.rf.bandwidth_mhz * link.radio_nats / LN_2,
    }
}

impl Capacities {
    /// `links` has the kernels' figures for each RU of one block.
    pub fn new(parameters: &Parameters, links: &[Link]) -> Capacities {
        let units = links.iter().enumerate().map(|(unit, link)| unit_capacities(parameters, unit, link));
        let (optical_mbps, radio_mbps) = units.map(|unit| (unit.optical_mbps, unit.radio_mbps)).unzip();
        Capacities { optical_mbps, radio_mbps }
    }

    /// The problem of the block at `position` in its batch, with α0 still free.
    pub fn instance(&self, parameters: &Parameters, links: &[Link], position: usize) -> Instance {
        let per_sample = LN_2 / parameters.sample_rate_mhz;
        Instance {
            block: position,
            users: parameters.sizes.users,
            optical: self.optical_mbps.iter().map(|mbps| mbps * per_sample).collect(),
            radio: self.radio_mbps.iter().map(|mbps| (mbps * per_sample).max(LEAST_RADIO_NATS)).collect(),
            eigenvalues: links.iter().flat_map(|link| &link.eigenvalues).copied().collect(),
            inverse_alpha0: None,
        }
    }
}
