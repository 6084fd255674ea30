//! The definition of a block's fading, in f64. The audit holds both backends' draws to it.
//!
//! | Link | Shape | Entries |
//! |---|---|---|
//! | Access H_m | N × K | √gain·CN(0, 1); or in each column chol(R)·CN(0, I), or its estimate |
//! | RF fronthaul F_m | L × N | √gain·(√Ω + CN(0, 1))/√(Ω + 1) |
//! | Optical g_m | 1 | mean gain·X·Y·pointing loss, with X ~ Gamma(Θ, 1/Θ) and Y ~ Gamma(Φ, 1/Φ) |

use std::f64::consts::{PI, SQRT_2};

use nalgebra::DMatrix;
use rand::RngExt;

use super::block::Given;
use super::distributions::{ComplexNormal, OpenUniform};
use super::path_loss::from_db;
use super::philox::{Draws, GAMMA_TRIES, Philox, Stream};
use crate::model::{Complex, LargeScale, Parameters};

/// The channels of one block.
pub(crate) struct Fading<'a> {
    pub parameters: &'a Parameters,
    pub seed: u64,
    pub block: u64,
    pub given: &'a Given,
}

impl Fading<'_> {
    fn generator(&self, stream: Stream, unit: usize, row: usize) -> Philox {
        Draws { seed: self.seed, index: self.block }.generator(stream, unit, row)
    }

    /// A matrix of CN(0, 1), with a row for each of the RU's antennas.
    fn white(&self, stream: Stream, unit: usize, columns: usize) -> DMatrix<Complex> {
        let antennas = self.parameters.sizes.ru_antennas;
        let row = |i| self.generator(stream, unit, i).sample_iter(ComplexNormal).take(columns);
        DMatrix::from_row_iterator(antennas, columns, (0..antennas).flat_map(row))
    }

    /// G = H·√Σ/σ, or with pilots chol(Z)⁻¹·Ĥ·√Σ/σ.
    pub fn access(&self, unit: usize) -> DMatrix<Complex> {
        let (p, n, users) = (self.parameters, self.parameters.sizes.ru_antennas, self.parameters.sizes.users);
        let white = || self.white(Stream::Access, unit, users);
        let (mut channel, gains) = match (&self.given.access, &p.large_scale) {
            (Some(h), _) => (DMatrix::from_row_slice(n, users, &h[unit * n * users..][..n * users]), vec![1.0; users]),
            (None, Some(drop)) => return self.in_drop(drop, unit, &white()),
            (None, None) => (white(), p.access.distance_m.iter().map(|&d| from_db(p.access_gain_db(d))).collect()),
        };
        for (k, mut column) in channel.column_iter_mut().enumerate() {
            column.scale_mut(gains[k].sqrt() * p.user_scale(k));
        }
        channel
    }

    /// The draws of an RU's G over which `fso-lsfd` averages. They depend on the seed and the drop alone.
    pub fn statistics_draws(&self, drop: &LargeScale, unit: usize) -> impl Iterator<Item = DMatrix<Complex>> {
        let (p, n, users) = (self.parameters, self.parameters.sizes.ru_antennas, self.parameters.sizes.users);
        // G is linear in the white draws, so it is enough to know what each antenna's draw makes of it.
        let response =
            |i: usize| self.in_drop(drop, unit, &DMatrix::from_fn(n, users, |row, _| f64::from(row == i).into()));
        let responses: Vec<DMatrix<Complex>> = (0..n).map(response).collect();
        let of_drop = Draws { seed: self.seed, index: p.drop_of(self.block).unwrap_or(0) };
        let pilots = drop.pilots_in_use();
        (0..p.lsfd_draws.unwrap_or(0) as usize).map(move |draw| {
            let generator = |i: usize| of_drop.of_statistics(draw).generator(Stream::Statistics, unit, i);
            let white = Vec::from_iter((0..n).flat_map(|i| generator(i).sample_iter(ComplexNormal).take(pilots)));
            DMatrix::from_fn(n, users, |row, k| {
                (0..n).map(|i| responses[i][(row, k)] * white[i * pilots + drop.pilots[k]]).sum()
            })
        })
    }

    /// G from the drop's statistics, without its `mixing`.
    fn in_drop(&self, drop: &LargeScale, unit: usize, white: &DMatrix<Complex>) -> DMatrix<Complex> {
        let (p, (n, users)) = (self.parameters, white.shape());
        let lost = || DMatrix::from_element(n, n, Complex::from(f64::NAN));
        let root = |matrix: DMatrix<Complex>| matrix.cholesky().map_or_else(lost, |factor| factor.unpack());
        let over = |root: &DMatrix<Complex>, matrix: &DMatrix<Complex>| root.solve_lower_triangular_unchecked(matrix);
        let correlation = |k: usize| {
            let row = &drop.correlations[(unit * users + k) * drop.order..][..drop.order];
            let at = |lag: usize| row.get(lag).copied().unwrap_or_default();
            DMatrix::from_fn(n, n, |l, i| if i >= l { at(i - l) } else { at(l - i).conj() })
        };
        let snr = |k: usize| drop.gains[unit * users + k] * p.user_scale(k).powi(2);
        let (mut channel, mut noise) = (DMatrix::zeros(n, users), DMatrix::identity(n, n));
        for (k, &share) in drop.power_shares.iter().enumerate() {
            let Some(length) = p.pilots.map(|pilots| pilots.count as f64) else {
                channel.set_column(k, &(root(correlation(k)) * white.column(k)).scale((share * snr(k)).sqrt()));
                continue;
            };
            let sharers = (0..users).filter(|&i| i != k && drop.pilots[i] == drop.pilots[k]);
            let others = sharers.fold(DMatrix::identity(n, n), |sum, i| sum + correlation(i).scale(length * snr(i)));
            let covariance = correlation(k).scale(snr(k));
            let pilot_root = root(&others + covariance.scale(length));
            let estimator = over(&pilot_root, &covariance).adjoint();
            channel.set_column(k, &(&estimator * white.column(drop.pilots[k])).scale((share * length).sqrt()));
            // The error's covariance R − τ·R·Ψ⁻¹·R, as a product that does not cancel.
            noise += (estimator * over(&pilot_root, &others)).hermitian_part().scale(share);
        }
        over(&root(noise), &channel)
    }

    /// F
    pub fn fronthaul(&self, unit: usize) -> DMatrix<Complex> {
        let (p, sizes) = (self.parameters, self.parameters.sizes);
        let rician = from_db(p.fronthaul.rician_factor_db);
        let scale = (from_db(p.fronthaul_gain_db(unit)) / (rician + 1.0)).sqrt();
        let (rows, columns) = (sizes.cu_antennas, sizes.ru_antennas);
        match &self.given.fronthaul {
            Some(f) => DMatrix::from_row_slice(rows, columns, &f[unit * rows * columns..][..rows * columns]),
            None => self.white(Stream::Fronthaul, unit, rows).transpose().map(|w| (w + rician.sqrt()) * scale),
        }
    }

    /// The values that g may have. There are several only if a rejection test was too close for f32 to call.
    pub fn optical(&self, unit: usize) -> Vec<f64> {
        if let Some(g) = &self.given.optical {
            return vec![g[unit]];
        }
        let (mean, seconds) = (self.parameters.optical_gain(unit) * self.pointing_loss(unit), self.gammas(unit, 1));
        self.gammas(unit, 0).iter().flat_map(|x| seconds.iter().map(move |y| mean * x * y)).collect()
    }

    /// exp(−2ρ²/w_eq²), where the beam misses by ρ.
    pub fn pointing_loss(&self, unit: usize) -> f64 {
        let (fso, distance_m) = (&self.parameters.fso, self.parameters.fronthaul.distance_m[unit]);
        let normal = self.generator(Stream::Pointing, unit, 0).sample(ComplexNormal);
        let miss = normal * SQRT_2 * fso.pointing_jitter_mrad * 1e-3 * distance_m;
        let beam_m = fso.divergence_mrad * 1e-3 * distance_m;
        let v = (PI / 2.0).sqrt() * fso.aperture_radius_cm * 1e-2 / beam_m;
        let equivalent_squared = beam_m * beam_m * PI.sqrt() * libm::erf(v) / (2.0 * v * (-v * v).exp());
        (-2.0 * miss.norm_sqr() / equivalent_squared).exp()
    }

    fn gammas(&self, unit: usize, which: usize) -> Vec<f64> {
        let shape = self.parameters.turbulence_shapes(unit)[which];
        let d = if shape < 1.0 { shape + 2.0 / 3.0 } else { shape - 1.0 / 3.0 };
        let doubt = 1e-4 + 4e-6 * d.sqrt();
        let (mut rng, mut values) = (self.generator(Stream::Turbulence, unit, which), Vec::new());
        for _ in 0..GAMMA_TRIES {
            // Each try takes the four words of one counter, whether or not it uses the last.
            let z = rng.sample(ComplexNormal).re * SQRT_2;
            let (acceptance, thinning) = (rng.sample(OpenUniform), rng.sample(OpenUniform));
            let v = (1.0 + z / (9.0 * d).sqrt()).max(1e-6).powi(3);
            let margin = z * z / 2.0 + d * (1.0 - v + v.ln()) - acceptance.ln();
            if margin > -doubt {
                values.push(d * v / shape * if shape < 1.0 { thinning.powf(1.0 / shape) } else { 1.0 });
            }
            if margin > doubt {
                return values;
            }
        }
        values.push(1.0);
        values
    }
}
