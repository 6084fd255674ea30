//! The schemes whose quantisers follow from a formula, each RU on its own.

use std::f64::consts::LN_2;

use super::water_filling::water_level;
use crate::model::UNIFORM_DISTORTIONS;

/// More nats than a row's signal has, plus these, would only put its quantisation noise over 87 dB below the thermal noise.
const NATS_BELOW_THE_NOISE: f64 = 20.0;

/// `fso-sq`: the nats of each antenna, where `power` is the RU's largest eigenvalue of G·Gᴴ or a bound on it.
pub(crate) fn equal_nats(budget: f64, antennas: usize, power: f64) -> f64 {
    (budget / antennas as f64).min(power.ln_1p() + NATS_BELOW_THE_NOISE)
}

/// `fso-evd`: the nats of each eigenvector of G·Gᴴ, by reverse water-filling on its eigenvalues.
pub(crate) fn eigenvector_nats(budget: f64, eigenvalues: &[f64]) -> impl Iterator<Item = f64> {
    let level = water_level(eigenvalues, budget);
    let nats = move |power: f64| (power.ln() + level).clamp(0.0, power.ln_1p() + NATS_BELOW_THE_NOISE);
    eigenvalues.iter().map(move |&power| if power > 0.0 && budget > 0.0 { nats(power) } else { 0.0 })
}

/// The quantiser that `fso-uniform` has on the I and on the Q of each antenna.
#[derive(Clone, Copy)]
pub(crate) struct Uniform {
    bits: usize,
    antennas: usize,
}

impl Uniform {
    /// The finest that fits into a budget of nats.
    pub fn within(budget: f64, antennas: usize) -> Uniform {
        // A capacity of exactly so many bits must not lose one to rounding.
        let bits = budget / LN_2 / (2 * antennas) as f64 * (1.0 + 1e-12);
        Uniform { bits: (bits as usize).min(UNIFORM_DISTORTIONS.len()), antennas }
    }

    /// The nats that an ideal quantiser would need on an antenna to add as little noise. By Bussgang's decomposition, an antenna
    /// of power P gets the noise P·D/(1 − D), so they are ln(1/D).
    pub fn equivalent_nats(self) -> f64 {
        self.bits.checked_sub(1).map_or(0.0, |place| -UNIFORM_DISTORTIONS[place].ln())
    }

    /// What the RU sends, since nothing compresses the samples further.
    pub fn load_bits(self) -> f64 {
        (2 * self.bits * self.antennas) as f64
    }
}
