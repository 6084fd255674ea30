//! The link budget of a millimetre-wave link.

use std::f64::consts::{LN_2, PI};

use crate::model::MmWave;

const LIGHT_M_PER_NS: f64 = 0.299_792_458;
const THERMAL_DBM_PER_MHZ: f64 = -114.0;

impl MmWave {
    /// The SNR less the gap.
    pub fn snr_db(&self, distance_m: f64) -> f64 {
        let free_space_db = 20.0 * libm::log10(4.0 * PI * distance_m * self.frequency_ghz / LIGHT_M_PER_NS);
        let loss_db = free_space_db + self.attenuation_db_per_km * distance_m * 1e-3;
        let noise_dbm = THERMAL_DBM_PER_MHZ + 10.0 * libm::log10(self.bandwidth_mhz) + self.noise_figure_db;
        self.power_dbm + 2.0 * self.antenna_gain_dbi - loss_db - noise_dbm - self.gap_db
    }

    pub fn capacity_mbps(&self, distance_m: f64) -> f64 {
        let bits = libm::log1p(libm::exp10(self.snr_db(distance_m) / 10.0)) / LN_2;
        self.bandwidth_mhz * bits.min(self.max_bits)
    }
}
