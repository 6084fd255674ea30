//! From a scenario's physical units to the kernels' normalised inputs, and back to capacities.

use std::f64::consts::LN_2;

use crate::kernels::{Block, Link, LinkBudget, PerUnit};
use crate::model::{Given, Parameters, from_db};
use crate::solver::Instance;

/// Capacities stay above this many nats per sample where the solvers divide by them.
const LEAST_RADIO_NATS: f64 = 1e-12;

/// The link budget that all drawn blocks of one point share.
pub(crate) fn budget(parameters: &Parameters) -> Block {
    let rician = from_db(parameters.fronthaul.rician_factor_db);
    let link = |m: usize| LinkBudget {
        radio_snr: from_db(parameters.fronthaul.power_dbm + parameters.fronthaul_gain_db(m) - parameters.noise_dbm()),
        optical_amplitude: parameters.optical_scale() * parameters.optical_gain(m),
        shapes: parameters.fso.gamma_gamma[m],
    };
    let amplitude = |k: usize| parameters.user_scale(k) * from_db(parameters.access_gain_db(k)).sqrt();
    Block {
        index: 0,
        user_amplitudes: (0..parameters.sizes.users).map(amplitude).collect(),
        rician: [(rician / (rician + 1.0)).sqrt(), (1.0 / (rician + 1.0)).sqrt()],
        links: (0..parameters.sizes.radio_units).map(link).collect(),
        access: None,
        fronthaul: None,
        turbulent: true,
    }
}

/// One block, from its point's `budget` and whichever channels are given.
pub(crate) fn block(budget: &Block, parameters: &Parameters, index: u64, given: &Given) -> Block {
    let mut block = Block { index, ..budget.clone() };
    if let Some(access) = &given.access {
        let scales: Vec<f64> = (0..parameters.sizes.users).map(|k| parameters.user_scale(k)).collect();
        block.access = Some(access.iter().zip(scales.iter().cycle()).map(|(entry, scale)| entry * scale).collect());
    }
    if let Some(fronthaul) = &given.fronthaul {
        // The kernels take each F at unit power, whatever its scale.
        let mut normalised = fronthaul.clone();
        let size = fronthaul.len() / block.links.len();
        for (entries, link) in normalised.chunks_mut(size).zip(&mut block.links) {
            let power = entries.iter().map(|entry| entry.norm_sqr()).sum::<f64>() / size as f64;
            link.radio_snr = power * from_db(parameters.fronthaul.power_dbm - parameters.noise_dbm());
            let scale = if power > 0.0 { power.sqrt().recip() } else { 0.0 };
            entries.iter_mut().for_each(|entry| *entry *= scale);
        }
        block.fronthaul = Some(normalised);
    }
    if let Some(optical) = &given.optical {
        block.turbulent = false;
        for (link, gain) in block.links.iter_mut().zip(optical) {
            link.optical_amplitude = parameters.optical_scale() * gain;
        }
    }
    // The capacity is saturated long before, and f32 would overflow long after.
    block.links.iter_mut().for_each(|link| link.optical_amplitude = link.optical_amplitude.min(1e30));
    block
}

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
            stretch: None,
        }
    }
}
