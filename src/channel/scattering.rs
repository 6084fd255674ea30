//! Gaussian local scattering at a half-wavelength line array (Demir, Björnson and Sanguinetti, "Foundations of
//! User-Centric Cell-Free Massive MIMO", 2021):
//!
//! R[l, l + d]/β = E exp(jπ·d·sin(φ + δ)·cos(θ + ε)), with δ, ε ~ N(0, s²).
//!
//! That product of a sine and a cosine is the mean of sin(φ + θ + δ + ε) and sin(φ − θ + δ − ε), and δ + ε and δ − ε are
//! independent. So the double integral is F(φ + θ)·F(φ − θ), where by the Jacobi-Anger expansion
//!
//! F(ψ) = Σ_n J_n(π·d/2)·exp(−n²·s²)·exp(j·n·ψ), over all integers n.

use std::f64::consts::FRAC_PI_2;

use super::layout::length;
use crate::model::{Complex, Position};

/// Added to the diagonal of R/β, which a narrow spread makes singular to every digit.
const DIAGONAL_LOADING: f64 = 1e-11;
/// A series ends at terms this small.
const LEAST_TERM: f64 = 1e-16;

/// The series of one spread.
pub(crate) struct LocalScattering {
    /// For each d from 1, the coefficients of F for n from 0, with those of −n added in.
    series: Vec<Vec<f64>>,
}

impl LocalScattering {
    pub fn new(antennas: usize, spread_deg: f64) -> LocalScattering {
        let series = |d: usize| {
            let x = FRAC_PI_2 * d as f64;
            let term = |n: i32| libm::jn(n, x) * libm::exp(-(f64::from(n) * spread_deg.to_radians()).powi(2));
            let rest = (1..).map(|n| (n, 2.0 * term(n))).take_while(|&(n, term)| f64::from(n) < x || term > LEAST_TERM);
            std::iter::once(term(0)).chain(rest.map(|(_, term)| term)).collect()
        };
        LocalScattering { series: (1..antennas).map(series).collect() }
    }

    /// Appends the first row of R/β, for a user at `offset` from an RU that is `height_m` above it.
    pub fn append_row(&self, offset: Position, height_m: f64, row: &mut Vec<Complex>) {
        let ground_m = length(offset);
        let (azimuth, elevation) = (direction(offset), direction([ground_m, height_m]));
        let steps = [azimuth * elevation, azimuth * elevation.conj()];
        row.push(Complex::from(1.0 + DIAGONAL_LOADING));
        row.extend(self.series.iter().map(|series| {
            let (mut powers, mut sums) = ([Complex::from(1.0); 2], [Complex::default(); 2]);
            for (n, coefficient) in series.iter().enumerate() {
                for ((power, sum), step) in powers.iter_mut().zip(&mut sums).zip(steps) {
                    // J_−n = (−1)ⁿ·J_n, which leaves the cosines of even n and the sines of odd n.
                    match n % 2 {
                        0 => sum.re += coefficient * power.re,
                        _ => sum.im += coefficient * power.im,
                    }
                    *power *= step;
                }
            }
            sums[0] * sums[1]
        }));
    }
}

/// exp(j·atan2(y, x))
fn direction([x, y]: Position) -> Complex {
    match length([x, y]) {
        0.0 => Complex::from(1.0),
        length => Complex::new(x / length, y / length),
    }
}
