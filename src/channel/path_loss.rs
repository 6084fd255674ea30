//! Path loss and noise: the mean gains that fading then multiplies.

use std::f64::consts::PI;

use crate::model::Parameters;

/// A power ratio from decibels.
pub(crate) fn from_db(db: f64) -> f64 {
    10f64.powf(db / 10.0)
}

impl Parameters {
    /// N0 + 10·log10(W / MHz) + NF
    pub fn noise_dbm(&self) -> f64 {
        self.rf.noise_density_dbm_per_mhz + 10.0 * self.rf.bandwidth_mhz.log10() + self.rf.noise_figure_db
    }

    /// G_tx·G_rx·(λ / (4π·d_ref))²·(d_ref / d)^ν
    fn radio_gain_db(&self, antenna_gains_dbi: f64, distance_m: f64) -> f64 {
        let reference_m = self.rf.reference_distance_m;
        antenna_gains_dbi
            + 20.0 * (self.rf.wavelength_mm * 1e-3 / (4.0 * PI * reference_m)).log10()
            + 10.0 * self.rf.path_loss_exponent * (reference_m / distance_m).log10()
    }

    /// The mean power gain from a user to an RU's antenna, before shadowing.
    pub fn access_gain_db(&self, distance_m: f64) -> f64 {
        let antenna_gains_dbi = self.access.tx_gain_dbi + self.access.rx_gain_dbi;
        match self.access.path_loss {
            Some(loss) => antenna_gains_dbi + loss.gain_at_1m_db - 10.0 * loss.exponent * libm::log10(distance_m),
            None => self.radio_gain_db(antenna_gains_dbi, distance_m),
        }
    }

    /// The mean power gain between an RU's antenna and one of the central unit's.
    pub fn fronthaul_gain_db(&self, unit: usize) -> f64 {
        self.radio_gain_db(self.fronthaul.tx_gain_dbi + self.fronthaul.rx_gain_dbi, self.fronthaul.distance_m[unit])
    }

    /// √P_k / σ, which turns H into G.
    pub fn user_scale(&self, user: usize) -> f64 {
        from_db(self.access.power_dbm[user] - self.noise_dbm()).sqrt()
    }
}
