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

    /// The mean power gain from a user to an RU's antenna.
    pub fn access_gain_db(&self, user: usize) -> f64 {
        self.radio_gain_db(self.access.tx_gain_dbi + self.access.rx_gain_dbi, self.access.distance_m[user])
    }

    /// The mean power gain between an RU's antenna and one of the central unit's.
    pub fn fronthaul_gain_db(&self, unit: usize) -> f64 {
        self.radio_gain_db(self.fronthaul.tx_gain_dbi + self.fronthaul.rx_gain_dbi, self.fronthaul.distance_m[unit])
    }

    /// √P_k / σ, which turns H into G.
    pub fn user_scale(&self, user: usize) -> f64 {
        from_db(self.access.power_dbm[user] - self.noise_dbm()).sqrt()
    }

    /// The mean optical gain g = R·erf(√(π/2)·r / (φ·d))²·10^(−κ·d/10).
    pub fn optical_gain(&self, unit: usize) -> f64 {
        let (fso, distance_m) = (&self.fso, self.fronthaul.distance_m[unit]);
        let caught =
            libm::erf((PI / 2.0).sqrt() * fso.aperture_radius_cm * 1e-2 / (fso.divergence_mrad * 1e-3 * distance_m));
        fso.responsivity * caught * caught * from_db(-fso.attenuation_db_per_km * distance_m * 1e-3)
    }

    /// P/δ, which turns g into the OOK amplitude.
    pub fn optical_scale(&self) -> f64 {
        from_db(self.fso.power_dbm - 30.0) / self.fso.noise_variance_a2.sqrt()
    }
}
