//! The model's formulas in f64, through singular values.

use std::f64::consts::{LN_2, PI, SQRT_2};

use nalgebra::DMatrix;

use crate::model::{Complex, Row};

pub(crate) type Matrix = DMatrix<Complex>;

/// The paper's integral for the OOK capacity in bits, with its constant corrected, at x = P·g/δ.
pub(crate) fn ook_bits(x: f64) -> f64 {
    if x < 0.02 {
        return (x * x / 8.0 - x.powi(4) / 64.0) / LN_2;
    }
    // The paper's 1 + e^(−x²/2)·(e^(√2·t·x) + e^(−√2·t·x) + e^(−x²/2)) factors in two, with equal integrals.
    let (x, step) = (x.min(20.0), 0.05);
    let term = |t: f64| (-t * t).exp() * (SQRT_2 * t * x - x * x / 2.0).exp().ln_1p();
    1.0 - (-130..=130).map(|node| term(f64::from(node) * step)).sum::<f64>() * step / (PI.sqrt() * LN_2)
}

/// The water-filling capacity in bits of a channel at transmit power over noise `snr`.
pub(crate) fn water_filling_bits(channel: Matrix, snr: f64) -> f64 {
    let gains: Vec<f64> = channel.singular_values().iter().map(|value| value * value * snr).collect();
    for active in (1..=gains.len()).rev() {
        let gains = &gains[..active];
        let power = |gain: f64| (1.0 + gains.iter().map(|other| 1.0 / other - 1.0 / gain).sum::<f64>()) / active as f64;
        if power(gains[active - 1]) > 0.0 {
            return gains.iter().map(|&gain| (gain * power(gain)).ln_1p()).sum::<f64>() / LN_2;
        }
    }
    0.0
}

/// log2|I + X·Xᴴ|
pub(crate) fn gram_bits(x: &Matrix) -> f64 {
    if x.is_empty() { 0.0 } else { x.singular_values().iter().map(|value| (value * value).ln_1p()).sum::<f64>() / LN_2 }
}

/// The matrices on top of each other.
pub(crate) fn stack<'a>(parts: impl Iterator<Item = &'a Matrix>, columns: usize) -> Matrix {
    let entries: Vec<Complex> = parts.flat_map(|part| part.transpose().data.as_vec().clone()).collect();
    Matrix::from_row_slice(entries.len() / columns, columns, &entries)
}

/// A row's transforms, one for each RU.
pub(crate) fn transforms(row: &Row, antennas: usize) -> Vec<Matrix> {
    let entries: Vec<Complex> =
        row.transform_re.iter().zip(&row.transform_im).map(|(&re, &im)| Complex::new(re, im)).collect();
    entries.chunks(antennas * antennas).map(|entries| Matrix::from_row_slice(antennas, antennas, entries)).collect()
}

/// [A, A·G]ᴴ, whose Gram matrix is the covariance of what is quantised.
pub(crate) fn received(transform: &Matrix, channel: &Matrix) -> Matrix {
    stack([transform.adjoint(), (transform * channel).adjoint()].iter(), transform.nrows())
}

/// I_m = log2|I + A·(I + G·Gᴴ)·Aᴴ|
pub(crate) fn load_bits(transform: &Matrix, channel: &Matrix) -> f64 {
    gram_bits(&received(transform, channel))
}

/// (I + Xᴴ·X)^(−1/2) up to a unitary factor on the right, from the QR factors of X over I.
pub(crate) fn inverse_root(x: &Matrix) -> Matrix {
    let n = x.ncols();
    stack([x, &Matrix::identity(n, n)].into_iter(), n).qr().q().rows(x.nrows(), n).into_owned()
}

/// The channel after quantisation, under white noise: (I + A·Aᴴ)^(−1/2)·A·G.
pub(crate) fn effective_channel(transform: &Matrix, channel: &Matrix) -> Matrix {
    inverse_root(&transform.adjoint()).adjoint() * transform * channel
}

/// One user's log2(1 + SINR) under white noise.
#[derive(Clone, Copy, Default)]
pub(crate) struct UserBits {
    pub sic: f64,
    pub mmse: f64,
}

/// For each column of a channel. Under successive cancellation, only the columns before it in `order` interfere.
pub(crate) fn user_bits(channel: &Matrix, order: &[usize]) -> Vec<UserBits> {
    // It is upper triangular, and its rows' powers are the users' mean squared errors.
    let root = inverse_root(&channel.select_columns(order));
    // Its columns' powers are 1 less those errors, in which a faint user keeps its digits.
    let whitened = inverse_root(&channel.adjoint()).adjoint() * channel;
    let mut bits = vec![UserBits::default(); order.len()];
    for (i, &user) in order.iter().enumerate() {
        let sinr = whitened.column(user).norm_squared() / root.row(i).norm_squared();
        bits[user] = UserBits { sic: -root[(i, i)].norm_sqr().log2(), mmse: sinr.ln_1p() / LN_2 };
    }
    bits
}
