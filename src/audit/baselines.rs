//! The schemes that follow from a formula, by the audit's own arithmetic.

use std::f64::consts::LN_2;

use nalgebra::RowDVector;

use super::formulas::{Matrix, inverse_root, user_bits};
use crate::channel::reference::Fading;
use crate::model::{Complex, LargeScale, Row, Scheme, UNIFORM_DISTORTIONS};

/// Finer quantisation than this many bits below the noise changes no rate.
const BITS_BELOW_THE_NOISE: f64 = 28.0;
/// How many users' rates are checked in one row of `fso-lsfd`.
const CHECKED_USERS: usize = 2;

/// The bits that `fso-uniform` has for I and for Q.
pub(super) fn uniform_bits(capacity_bits: f64, antennas: usize) -> usize {
    (1..=UNIFORM_DISTORTIONS.len()).filter(|bits| (2 * bits * antennas) as f64 <= capacity_bits * (1.0 + 1e-12)).count()
}

/// The A that one RU must have, if the scheme has a formula for it. The rows of `noise_root` take G to the physical antennas.
pub(super) fn transform(scheme: Scheme, channel: &Matrix, noise_root: &Matrix, capacity_bits: f64) -> Option<Matrix> {
    let antennas = channel.nrows();
    let (mut rows, bits): (Matrix, Vec<f64>) = match scheme {
        Scheme::FsoSq => (noise_root.clone(), vec![capacity_bits / antennas as f64; antennas]),
        Scheme::FsoUniform => {
            let distortion =
                uniform_bits(capacity_bits, antennas).checked_sub(1).map_or(1.0, |at| UNIFORM_DISTORTIONS[at]);
            (noise_root.clone(), vec![-distortion.log2(); antennas])
        }
        Scheme::FsoEvd => {
            let decomposition = channel.clone().svd(true, false);
            (decomposition.u?.adjoint(), bisect_water_level(decomposition.singular_values.as_slice(), capacity_bits))
        }
        _ => return None,
    };
    for (mut row, bits) in rows.row_iter_mut().zip(bits) {
        let (noise, signal) = (row.norm_squared(), (&row * channel).norm_squared());
        let bits = bits.min((1.0 + signal / noise).log2() + BITS_BELOW_THE_NOISE);
        row.scale_mut(((bits * LN_2).exp_m1() / (noise + signal)).sqrt());
    }
    Some(rows)
}

/// The bits max(0, log2 γ + w) of each direction, which add up to the capacity.
fn bisect_water_level(singular_values: &[f64], capacity_bits: f64) -> Vec<f64> {
    let bits = |level: f64| singular_values.iter().map(move |value| (2.0 * value.log2() + level).max(0.0));
    let (mut low, mut high) = (-4096.0, 4096.0);
    for _ in 0..64 {
        let middle = (low + high) / 2.0;
        *(if bits(middle).sum::<f64>() > capacity_bits { &mut high } else { &mut low }) = middle;
    }
    bits(low).collect()
}

/// Whether RU m serves user k under `fso-lsfd`.
fn serves(drop: &LargeScale, m: usize, k: usize) -> bool {
    let users = drop.pilots.len();
    let gain = |m: usize, k: usize| drop.gains[m * users + k];
    let first_best = |gains: Vec<(usize, f64)>| gains.into_iter().min_by(|a, b| b.1.total_cmp(&a.1)).map(|best| best.0);
    let sharers = (0..users).filter(|&i| drop.pilots[i] == drop.pilots[k]);
    first_best(sharers.map(|i| (i, gain(m, i))).collect()) == Some(k)
        || first_best((0..drop.gains.len() / users).map(|unit| (unit, gain(unit, k))).collect()) == Some(m)
}

/// Some users of a row of `fso-lsfd`, each with its bits per sample.
///
/// Redoing all of a drop's statistics would take far longer than the run. So one RU's are drawn again, and the rates of some of its
/// users are found from those and the other RUs' stored ones. The RU and the users change from block to block.
pub(super) fn lsfd_bits(fading: &Fading, row: &Row, capacities_bits: &[f64]) -> Vec<(usize, f64)> {
    let (sizes, drop) =
        (fading.parameters.sizes, fading.parameters.large_scale.as_deref().expect("fso-lsfd has drops"));
    let stored = drop.local_statistics.in_precision(row.double_precision).get().expect("the row was found from them");
    let turn = (row.block.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) as usize;
    let served = Vec::from_iter(
        (0..sizes.radio_units).map(|m| Vec::from_iter((0..sizes.users).filter(|&k| serves(drop, m, k)))),
    );
    let redrawn = turn % sizes.radio_units;
    let checked = served[redrawn].iter().copied().cycle().skip(turn / sizes.radio_units % served[redrawn].len());
    let checked: Vec<usize> = checked.take(CHECKED_USERS).collect();

    let (mut sums, mut count) = (Matrix::zeros(checked.len(), sizes.users), 0.0);
    for channel in fading.statistics_draws(drop, redrawn) {
        let whitened = inverse_root(&channel.adjoint()).adjoint() * channel;
        sums += whitened.select_columns(&checked).adjoint() * whitened;
        count += 1.0;
    }
    let bits = |(place, &k): (usize, &usize)| {
        let estimate = |m: usize| -> Option<(RowDVector<Complex>, f64)> {
            if m == redrawn {
                let gains = sums.row(place).unscale(count);
                return Some((gains.clone(), gains[k].re - gains.norm_squared()));
            }
            let at = stored[m].users.iter().position(|&user| user == k).filter(|_| stored[m].users == served[m])?;
            Some((RowDVector::from_row_slice(stored[m].gains(at)), stored[m].residual_powers[at]))
        };
        let mut rows = vec![RowDVector::zeros(sizes.users)];
        for m in (0..sizes.radio_units).filter(|&m| served[m].contains(&k) && capacities_bits[m] > 0.0) {
            let Some((gains, residual)) = estimate(m) else { return (k, f64::NAN) };
            let power = residual + gains[k].re / (capacities_bits[m] / served[m].len() as f64 * LN_2).exp_m1();
            rows.extend((power > 0.0).then(|| gains.unscale(power.sqrt())));
        }
        (k, user_bits(&Matrix::from_rows(&rows).qr().r(), &Vec::from_iter(0..sizes.users))[k].mmse)
    };
    checked.iter().enumerate().map(bits).collect()
}
