//! Access channels of users and RUs dropped at random, for benchmarks and surveys.
//!
//! The model is that of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive MIMO" (2021),
//! with independent shadowing and antennas: the gain is −30.5 − 36.7·log10(d / 1 m) dB, plus 4 dB of shadowing.

use std::f64::consts::{SQRT_2, TAU};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::block::Given;
use super::path_loss::from_db;
use crate::model::{Complex, Sizes};

const GAIN_AT_1M_DB: f64 = -30.5;
const PATH_LOSS_EXPONENT: f64 = 3.67;
const SHADOWING_DB: f64 = 4.0;
const RU_HEIGHT_M: f64 = 10.0;

/// One block's H, with new positions in a square of `side_m`.
pub(crate) fn dropped_users(sizes: Sizes, side_m: f64, seed: u64, block: u64) -> Given {
    let mut rng = StdRng::seed_from_u64(seed.rotate_left(32) ^ block);
    let mut positions =
        |count| (0..count).map(|_| Complex::new(rng.random(), rng.random()) * side_m).collect::<Vec<_>>();
    let (units, users) = (positions(sizes.radio_units), positions(sizes.users));
    let mut normal = || {
        let (sin, cos) = (TAU * rng.random::<f64>()).sin_cos();
        Complex::new(cos, sin) * (-(1.0 - rng.random::<f64>()).ln()).sqrt()
    };
    let mut access = Vec::with_capacity(units.len() * sizes.ru_antennas * users.len());
    for unit in units {
        let amplitude = |user: &Complex| {
            let distance_m = ((user - unit).norm_sqr() + RU_HEIGHT_M.powi(2)).sqrt();
            let shadowing_db = SHADOWING_DB * SQRT_2 * normal().re;
            from_db(GAIN_AT_1M_DB - 10.0 * PATH_LOSS_EXPONENT * distance_m.log10() + shadowing_db).sqrt()
        };
        let amplitudes: Vec<f64> = users.iter().map(amplitude).collect();
        (0..sizes.ru_antennas).for_each(|_| access.extend(amplitudes.iter().map(|amplitude| normal() * amplitude)));
    }
    Given { access: Some(access), ..Given::default() }
}
