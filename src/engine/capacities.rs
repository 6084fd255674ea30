//! From the kernels' link figures to capacities, and to the problem that a solver takes.

use std::f64::consts::LN_2;

use crate::kernels::Link;
use crate::model::{Capacities, Parameters};
use crate::solver::{Instance, LEAST_RADIO_NATS};

impl Capacities {
    /// `links` has the kernels' figures for each RU of one block.
    pub fn new(parameters: &Parameters, links: &[Link]) -> Capacities {
        let mut capacities = Capacities::default();
        links.iter().enumerate().for_each(|(unit, link)| capacities.add_unit(parameters, unit, link));
        capacities
    }

    /// How an RU's links make its capacities.
    fn add_unit(&mut self, parameters: &Parameters, unit: usize, link: &Link) {
        let Parameters { rf, fronthaul, .. } = parameters;
        let [optical_mbps, mmwave_mbps, fibre_mbps] = parameters.link_capacities_mbps(unit, link.optical_nats / LN_2);
        self.dedicated_mbps.push(parameters.dedicated_mbps([optical_mbps, mmwave_mbps, fibre_mbps]));
        self.radio_mbps.push(if fronthaul.links_of(unit).rf { rf.bandwidth_mhz * link.radio_nats / LN_2 } else { 0.0 });
        self.optical_mbps.push(optical_mbps);
        if fronthaul.links.is_some() {
            self.mmwave_mbps.push(mmwave_mbps);
            self.fibre_mbps.push(fibre_mbps);
        }
    }

    /// The problem of the block at `position` in its batch, with α0 still free. The solvers call all dedicated capacity optical.
    pub fn instance(&self, parameters: &Parameters, links: &[Link], position: usize) -> Instance {
        let per_sample = LN_2 / parameters.sample_rate_mhz;
        Instance {
            block: position,
            users: parameters.sizes.users,
            optical: self.dedicated_mbps.iter().map(|mbps| mbps * per_sample).collect(),
            radio: self.radio_mbps.iter().map(|mbps| (mbps * per_sample).max(LEAST_RADIO_NATS)).collect(),
            eigenvalues: links.iter().flat_map(|link| &link.eigenvalues).copied().collect(),
            inverse_alpha0: None,
        }
    }
}
