//! The atmosphere on an optical link: attenuation from a name or a visibility, and turbulence from Cn².

use std::f64::consts::{LN_10, TAU};

/// Each named weather with its attenuation in dB/km.
pub(crate) const WEATHERS: &[(&str, f64)] =
    &[("clear", 0.43), ("haze", 4.2), ("light-fog", 20.0), ("moderate-fog", 42.0), ("heavy-fog", 125.0)];

/// A Gamma variable of this shape varies by 0.1%, which stands in for no turbulence.
pub(crate) const CALM_SHAPE: f64 = 1e6;

/// Kim's model: (10 / ln 10)·(3.91 / V)·(λ / 550 nm)^(−q). It is infinite at V = 0.
pub(crate) fn kim_db_per_km(visibility_km: f64, wavelength_nm: f64) -> f64 {
    let q = match visibility_km {
        v if v > 50.0 => 1.6,
        v if v >= 6.0 => 1.3,
        v if v >= 1.0 => 0.16 * v + 0.34,
        v if v >= 0.5 => v - 0.5,
        _ => 0.0,
    };
    10.0 / LN_10 * 3.91 / visibility_km * libm::pow(wavelength_nm / 550.0, -q)
}

/// The large- and small-scale shapes for a plane wave at a point receiver, with no inner scale.
pub(crate) fn gamma_gamma_shapes(cn2: f64, wavelength_nm: f64, distance_m: f64) -> [f64; 2] {
    // The Rytov variance, 1.23·Cn²·k^(7/6)·d^(11/6).
    let rytov = 1.23 * cn2 * libm::pow(TAU / (wavelength_nm * 1e-9), 7.0 / 6.0) * libm::pow(distance_m, 11.0 / 6.0);
    let shape = |share: f64, saturation: f64, exponent: f64| {
        let log_variance = share * rytov / libm::pow(1.0 + saturation * libm::pow(rytov, 1.2), exponent);
        libm::expm1(log_variance).recip().min(CALM_SHAPE)
    };
    [shape(0.49, 1.11, 7.0 / 6.0), shape(0.51, 0.69, 5.0 / 6.0)]
}
