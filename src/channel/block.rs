//! What the kernels need to draw one block: its index, its mean gains, and any channels that a file gives.

use std::sync::Arc;

use super::path_loss::from_db;
use crate::model::{Capacities, Complex, LargeScale, Objective, Parameters, PerAntenna, PerUnit};

/// One block's physical gains from a channel file or a caller, path loss included. Whichever is `None` is drawn.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Given {
    /// H, flat (M, N, K) in row-major order.
    pub access: Option<Vec<Complex>>,
    /// F, flat (M, L, N) in row-major order.
    pub fronthaul: Option<Vec<Complex>>,
    /// g, one per RU.
    pub optical: Option<Vec<f64>>,
    /// These take the place of whatever the fronthaul's channels would give.
    pub capacities: Option<Box<Capacities>>,
}

/// One block's link budget, with every gain relative to the noise.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub index: u64,
    /// Each user's RMS entry of G. It is empty if `large_scale` says how G is drawn.
    pub user_amplitudes: PerAntenna,
    pub large_scale: Option<Arc<LargeScale>>,
    /// What is maximised, unless it is the sum rate.
    pub objective: Option<Arc<Objective>>,
    pub links: PerUnit<LinkBudget>,
    /// G, flat (M, N, K), in place of a draw.
    pub access: Option<Vec<Complex>>,
    /// F over √`radio_snr`, flat (M, L, N), in place of a draw.
    pub fronthaul: Option<Vec<Complex>>,
    /// Whether turbulence and the pointing error are drawn, and multiply `optical_amplitude`.
    pub turbulent: bool,
}

/// One RU's fronthaul before fading.
#[derive(Clone, Debug)]
pub(crate) struct LinkBudget {
    /// The mean SNR of one entry of F.
    pub radio_snr: f64,
    /// The line-of-sight part of F's entries. Its square and that of `scattered_amplitude` add up to 1.
    pub line_of_sight_amplitude: f64,
    pub scattered_amplitude: f64,
    /// P·g/δ
    pub optical_amplitude: f64,
    /// Θ, the shape of the Gamma variable for the turbulence's large eddies.
    pub large_eddy_shape: f64,
    /// Φ, that for its small eddies.
    pub small_eddy_shape: f64,
    /// 0 for a beam that stands still.
    pub pointing_exponent: f64,
}

/// The link budget that all drawn blocks with these parameters share.
pub(crate) fn link_budget(parameters: &Parameters) -> Block {
    let rician = from_db(parameters.fronthaul.rician_factor_db);
    let link = |m: usize| {
        let received_dbm = parameters.fronthaul.power_dbm + parameters.fronthaul_gain_db(m);
        let [large_eddy_shape, small_eddy_shape] = parameters.turbulence_shapes(m);
        LinkBudget {
            radio_snr: from_db(received_dbm - parameters.noise_dbm()),
            line_of_sight_amplitude: (rician / (rician + 1.0)).sqrt(),
            scattered_amplitude: (1.0 / (rician + 1.0)).sqrt(),
            optical_amplitude: parameters.optical_scale() * parameters.optical_gain(m),
            large_eddy_shape,
            small_eddy_shape,
            pointing_exponent: parameters.pointing_exponent(m),
        }
    };
    let distances_m = parameters.access.distance_m.iter().enumerate().filter(|_| parameters.large_scale.is_none());
    let amplitude = |(k, &distance_m)| parameters.user_scale(k) * from_db(parameters.access_gain_db(distance_m)).sqrt();
    Block {
        index: 0,
        user_amplitudes: distances_m.map(amplitude).collect(),
        large_scale: parameters.large_scale.clone(),
        objective: parameters.searched_objective().cloned().map(Arc::new),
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
