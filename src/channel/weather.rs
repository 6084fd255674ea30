//! The atmosphere on an optical link: attenuation from a name or a visibility, and turbulence from Cn².

use std::f64::consts::{LN_10, TAU};

/// A name that a scenario can give in place of an optical attenuation.
pub(crate) struct NamedWeather {
    pub name: &'static str,
    pub attenuation_db_per_km: f64,
}

pub(crate) const WEATHERS: &[NamedWeather] = &[
    NamedWeather { name: "clear", attenuation_db_per_km: 0.43 },
    NamedWeather { name: "haze", attenuation_db_per_km: 4.2 },
    NamedWeather { name: "light-fog", attenuation_db_per_km: 20.0 },
    NamedWeather { name: "moderate-fog", attenuation_db_per_km: 42.0 },
    NamedWeather { name: "heavy-fog", attenuation_db_per_km: 125.0 },
];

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

/// The large- and small-scale shapes for a plane wave with no inner scale, averaged over an aperture of this radius.
pub(crate) fn gamma_gamma_shapes(cn2: f64, wavelength_nm: f64, distance_m: f64, aperture_m: f64) -> [f64; 2] {
    let wave_number = TAU / (wavelength_nm * 1e-9);
    // The Rytov variance σ², σ^(12/5), and a² = k·r²/d.
    let rytov = 1.23 * cn2 * libm::pow(wave_number, 7.0 / 6.0) * libm::pow(distance_m, 11.0 / 6.0);
    let (strength, aperture) = (libm::pow(rytov, 1.2), wave_number * aperture_m * aperture_m / distance_m);
    let large = 0.49 * rytov / libm::pow(1.0 + 0.653 * aperture + 1.11 * strength, 7.0 / 6.0);
    let small =
        0.51 * rytov / libm::pow(1.0 + 0.69 * strength, 5.0 / 6.0) / (1.0 + (0.9 + 0.621 * strength) * aperture);
    [large, small].map(|log_variance| libm::expm1(log_variance).recip().min(CALM_SHAPE))
}
