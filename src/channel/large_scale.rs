//! All that is computed once a drop: positions, mean gains, correlations, powers and pilots.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::estimates::assign_pilots;
use super::philox::Draws;
use super::scattering::LocalScattering;
use super::shadowing::shadowing_db;
use crate::model::{Complex, LargeScale, Parameters};

/// A mean gain stays above this, so that power control can divide by it.
const LEAST_GAIN: f64 = 1e-100;

/// One drop, which depends on the seed and its index alone. Without a layout, all drops are the same.
pub(crate) fn large_scale(parameters: &Parameters, seed: u64, drop: u64) -> LargeScale {
    let (sizes, access, draws) = (parameters.sizes, &parameters.access, Draws { seed, index: drop });
    let (users, links, order) = (sizes.users, sizes.radio_units * sizes.users, parameters.correlation_order());
    let (mut gains_db, mut correlations, mut sites) = (Vec::new(), Vec::with_capacity(links * order), None);
    match &parameters.layout {
        Some(layout) => {
            let sites = sites.insert(layout.sites(sizes, draws));
            let scattering = access.angular_spread_deg.map(|spread| LocalScattering::new(order, spread));
            gains_db = shadowing_db(layout, access, sites, draws);
            for (link, gain_db) in gains_db.iter_mut().enumerate() {
                let unit = link / users;
                let offset = layout.offset(sites.radio_units[unit], sites.users[link % users]);
                *gain_db += parameters.access_gain_db(layout.access_distance_m(unit, offset));
                scattering
                    .iter()
                    .for_each(|model| model.append_row(offset, layout.ru_height_m[unit], &mut correlations));
            }
        }
        None => gains_db.extend((0..links).map(|link| parameters.access_gain_db(access.distance_m[link % users]))),
    }
    correlations.resize(links * order, Complex::from(1.0));
    let gains: Vec<f64> = gains_db.iter().map(|db| libm::exp10(db / 10.0).max(LEAST_GAIN)).collect();
    let mut drop = LargeScale {
        power_shares: power_shares(&gains, users, access.power_control),
        pilots: assign_pilots(&gains, users, parameters.pilots.map_or(users, |pilots| pilots.count)),
        sites,
        gains,
        order,
        correlations,
        mixing: Vec::new(),
        noise_roots: Vec::new(),
        unresolved: false,
        local_statistics: Default::default(),
    };
    let snrs: Vec<f64> = (0..users).map(|k| parameters.user_scale(k).powi(2)).collect();
    match parameters.pilots {
        Some(pilots) => drop.mix_estimates(&snrs, pilots.count),
        None => drop.mix_known_channels(&snrs),
    }
    drop
}

/// Fractional power control: b_k^υ / max b_i^υ, where b_k is the sum of user k's gains.
fn power_shares(gains: &[f64], users: usize, exponent: f64) -> Vec<f64> {
    let powers: Vec<f64> = (0..users).map(|k| libm::pow(gains[k..].iter().step_by(users).sum(), exponent)).collect();
    let most = powers.iter().copied().fold(0.0, f64::max);
    powers.iter().map(|power| power / most).collect()
}

impl Parameters {
    /// The matrix that takes an RU's G back to its physical antennas, up to a factor.
    pub fn antenna_rows(&self, unit: usize) -> DMatrix<Complex> {
        let n = self.sizes.ru_antennas;
        match self.large_scale.as_ref().filter(|drop| drop.has_correlated_noise()) {
            Some(drop) => DMatrix::from_row_slice(n, n, &drop.noise_roots[unit * n * n..][..n * n]),
            None => DMatrix::identity(n, n),
        }
    }

    /// The parameters of the blocks of one drop.
    pub fn in_drop(&self, drop: Arc<LargeScale>) -> Parameters {
        let mut parameters = self.clone();
        let placed = self.layout.as_ref().zip(drop.sites.as_ref());
        if let Some(distances_m) = placed.and_then(|(layout, sites)| layout.fronthaul_distances_m(sites)) {
            parameters.fronthaul.distance_m = distances_m;
        }
        Parameters { large_scale: Some(drop), ..parameters }
    }
}
