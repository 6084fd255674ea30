//! The distributions of the host's draws, in f64.
//!
//! They turn words into numbers exactly as the kernels do. Those of `rand` take other bits, and may change between its
//! versions, which would change stored results.

use std::f64::consts::TAU;

use rand::Rng;
use rand::distr::Distribution;

use crate::model::Complex;

/// Uniform on (0, 1), from one word: the middle of the interval that its top 23 bits choose.
#[derive(Clone, Copy)]
pub(super) struct OpenUniform;

impl Distribution<f64> for OpenUniform {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        (f64::from(rng.next_u32() >> 9) + 0.5) / f64::from(1 << 23)
    }
}

/// CN(0, 1), from two words, by Box and Muller's method. So two neighbouring entries of a row share a counter.
#[derive(Clone, Copy)]
pub(super) struct ComplexNormal;

impl Distribution<Complex> for ComplexNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> Complex {
        let (radial, angular) = (OpenUniform.sample(rng), OpenUniform.sample(rng));
        let (sin, cos) = libm::sincos(TAU * (angular - 0.5));
        Complex::new(cos, sin) * (-libm::log(radial)).sqrt()
    }
}
