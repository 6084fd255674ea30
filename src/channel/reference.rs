//! The definition of a block's fading, in f64. The audit holds both backends' draws to it.
//!
//! | Link | Shape | Entries |
//! |---|---|---|
//! | Access H_m | N × K | √gain·CN(0, 1) |
//! | RF fronthaul F_m | L × N | √gain·(√Ω + CN(0, 1))/√(Ω + 1) |
//! | Optical g_m | 1 | mean gain·X·Y, with X ~ Gamma(Θ, 1/Θ) and Y ~ Gamma(Φ, 1/Φ) |

use std::f64::consts::{SQRT_2, TAU};

use nalgebra::DMatrix;

use super::block::Given;
use super::path_loss::from_db;
use super::philox::{GAMMA_TRIES, Stream, philox, position};
use crate::model::{Complex, Parameters};

/// The channels of one block.
pub(crate) struct Fading<'a> {
    pub parameters: &'a Parameters,
    pub seed: u64,
    pub block: u64,
    pub given: &'a Given,
}

impl Fading<'_> {
    fn uniforms(&self, stream: Stream, unit: usize, row: usize, column: usize) -> [f64; 4] {
        let place = position(stream, unit, row, column);
        let counter = [self.block as u32, (self.block >> 32) as u32, place[0], place[1]];
        philox(counter, [self.seed as u32, (self.seed >> 32) as u32])
            .map(|word| (f64::from(word >> 9) + 0.5) / f64::from(1 << 23))
    }

    fn normal(&self, stream: Stream, unit: usize, row: usize, column: usize) -> Complex {
        let u = self.uniforms(stream, unit, row, column / 2);
        box_muller(u[column % 2 * 2], u[column % 2 * 2 + 1])
    }

    /// G = H·√Σ/σ
    pub fn access(&self, unit: usize) -> DMatrix<Complex> {
        let (p, sizes) = (self.parameters, self.parameters.sizes);
        let gains: Vec<_> = (0..sizes.users).map(|k| (from_db(p.access_gain_db(k)).sqrt(), p.user_scale(k))).collect();
        DMatrix::from_fn(sizes.ru_antennas, sizes.users, |i, k| match &self.given.access {
            Some(h) => h[(unit * sizes.ru_antennas + i) * sizes.users + k] * gains[k].1,
            None => self.normal(Stream::Access, unit, i, k) * gains[k].0 * gains[k].1,
        })
    }

    /// F
    pub fn fronthaul(&self, unit: usize) -> DMatrix<Complex> {
        let (p, sizes) = (self.parameters, self.parameters.sizes);
        let rician = from_db(p.fronthaul.rician_factor_db);
        let scale = (from_db(p.fronthaul_gain_db(unit)) / (rician + 1.0)).sqrt();
        DMatrix::from_fn(sizes.cu_antennas, sizes.ru_antennas, |l, i| match &self.given.fronthaul {
            Some(f) => f[(unit * sizes.cu_antennas + l) * sizes.ru_antennas + i],
            None => (self.normal(Stream::Fronthaul, unit, i, l) + rician.sqrt()) * scale,
        })
    }

    /// The values that g may have. There are several only if a rejection test was too close for f32 to call.
    pub fn optical(&self, unit: usize) -> Vec<f64> {
        if let Some(g) = &self.given.optical {
            return vec![g[unit]];
        }
        let (mean, seconds) = (self.parameters.optical_gain(unit), self.gammas(unit, 1));
        self.gammas(unit, 0).iter().flat_map(|x| seconds.iter().map(move |y| mean * x * y)).collect()
    }

    fn gammas(&self, unit: usize, which: usize) -> Vec<f64> {
        let shape = self.parameters.fso.gamma_gamma[unit][which];
        let d = if shape < 1.0 { shape + 2.0 / 3.0 } else { shape - 1.0 / 3.0 };
        let doubt = 1e-4 + 4e-6 * d.sqrt();
        let mut values = Vec::new();
        for attempt in 0..GAMMA_TRIES as usize {
            let u = self.uniforms(Stream::Turbulence, unit, which, attempt);
            let z = box_muller(u[0], u[1]).re * SQRT_2;
            let v = (1.0 + z / (9.0 * d).sqrt()).max(1e-6).powi(3);
            let margin = z * z / 2.0 + d * (1.0 - v + v.ln()) - u[2].ln();
            if margin > -doubt {
                values.push(d * v / shape * if shape < 1.0 { u[3].powf(1.0 / shape) } else { 1.0 });
            }
            if margin > doubt {
                return values;
            }
        }
        values.push(1.0);
        values
    }
}

fn box_muller(radial: f64, angular: f64) -> Complex {
    let angle = TAU * (angular - 0.5);
    Complex::new(angle.cos(), angle.sin()) * (-radial.ln()).sqrt()
}
