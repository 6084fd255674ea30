//! One optical link's mean gain, and the statistics of its turbulence and its pointing errors.

use std::f64::consts::PI;

use super::path_loss::from_db;
use super::weather::gamma_gamma_shapes;
use crate::model::{Parameters, Turbulence};

impl Parameters {
    /// The beam's radius w = φ·d over the aperture's, and v = √(π/2)·r/w.
    pub fn beam(&self, unit: usize) -> (f64, f64) {
        let (aperture_cm, distance_m) = (self.fso.aperture_radius_cm, self.fronthaul.distance_m[unit]);
        let radius_m = self.fso.divergence_mrad * 1e-3 * distance_m;
        (radius_m / (aperture_cm * 1e-2), (PI / 2.0).sqrt() * aperture_cm * 1e-2 / radius_m)
    }

    /// The optical gain without fading, g = R·erf(v)²·10^(−κ·d/10).
    pub fn optical_gain(&self, unit: usize) -> f64 {
        let (fso, caught) = (&self.fso, libm::erf(self.beam(unit).1));
        fso.responsivity
            * caught
            * caught
            * from_db(-fso.attenuation_db_per_km * self.fronthaul.distance_m[unit] * 1e-3)
    }

    /// P/δ, which turns g into the OOK amplitude.
    pub fn optical_scale(&self) -> f64 {
        from_db(self.fso.power_dbm - 30.0) / self.fso.noise_variance_a2.sqrt()
    }

    /// (Θ, Φ)
    pub fn turbulence_shapes(&self, unit: usize) -> [f64; 2] {
        match self.fso.turbulence {
            Turbulence::Shapes(shapes) => shapes,
            Turbulence::Cn2 { cn2, aperture_averaging } => {
                let aperture_m = if aperture_averaging { self.fso.aperture_radius_cm * 1e-2 } else { 0.0 };
                gamma_gamma_shapes(cn2, self.fso.wavelength_nm, self.fronthaul.distance_m[unit], aperture_m)
            }
        }
    }

    /// A miss of ρ multiplies g by exp(−2ρ²/w_eq²), with w_eq² = w²·√π·erf(v) / (2v·exp(−v²)) (Farid and Hranilovic,
    /// 2007). As ρ is Rayleigh, that factor is a uniform number to this power: 4·(jitter·d)²/w_eq².
    pub fn pointing_exponent(&self, unit: usize) -> f64 {
        let (v, jitter_over_beam) = (self.beam(unit).1, self.fso.pointing_jitter_mrad / self.fso.divergence_mrad);
        4.0 * jitter_over_beam.powi(2) * 2.0 * v * libm::exp(-v * v) / (PI.sqrt() * libm::erf(v))
    }
}
