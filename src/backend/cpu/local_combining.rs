//! The arithmetic of `fso-lsfd`: a drop's statistics with one draw in each lane, and the users' rates with one block in each.

use super::lanes::{Lanes, Math, fast};
use super::linalg::{ADJOINT, Cx, FULL, Factor, HERMITIAN, Matrix, PLAIN, TRIANGULAR, multiply, stacked_gram};
use super::random::Generator;
use crate::channel::philox::{Draws, Stream};
use crate::model::{Complex, LargeScale, LocalStatistics, Sizes};

/// The draws over which a drop's statistics are taken.
pub(crate) struct DropSample<'a> {
    pub sizes: Sizes,
    pub drop: &'a LargeScale,
    pub draws: Draws,
    pub count: usize,
}

/// One block's rates.
#[derive(Clone)]
pub(crate) struct Decoded {
    pub user_nats: Vec<f64>,
    /// If asked for, the derivative of each estimate's user's nats by that estimate's precision.
    pub slopes: Vec<f64>,
}

fn total<V: Lanes>(sums: V) -> f64 {
    (0..V::WIDTH).map(|lane| sums.lane(lane)).sum()
}

/// One RU's statistics for the users that it serves.
///
/// With I + G·Gᴴ = L·Lᴴ and Z = L⁻¹·G, the gains are u = Zᴴ·Z, and user k's combiner is L⁻ᴴ·z_k. Its residual power is that
/// combiner's plus the variances of its gains. Those are summed as deviations from the first draw, so that nothing cancels.
pub(super) fn local_statistics<V: Lanes>(sample: &DropSample, unit: usize, served: Vec<usize>) -> LocalStatistics {
    let DropSample { sizes: Sizes { users, ru_antennas: n, .. }, drop, draws, count } = *sample;
    let (size, pilots) = (users * drop.order.pow(2), drop.pilots_in_use());
    let (mut white, mut channel, mut whitened) = (Matrix::new(n, pilots), Matrix::new(n, users), Matrix::new(n, users));
    let (mut own, mut combiners) = (Matrix::new(n, served.len()), Matrix::new(n, served.len()));
    let (mut factor, mut gains) = (Factor::<V>::new(n), Matrix::new(served.len(), users));
    let (mut first_gains, mut deviations) = (gains.clone(), gains.clone());
    let (mut powers, mut mixing) = (vec![V::zero(); served.len()], Vec::with_capacity(size));
    fast!(for &entry in &drop.mixing[unit * size..][..size] {
        mixing.push(Cx::<V>::splat(entry));
    });
    fast!(for first in (0..count).step_by(V::WIDTH) {
        let generator = Generator::new(draws.seed, |lane| draws.of_statistics(first + lane).index);
        for i in 0..n {
            generator.normals(Stream::Statistics, unit, i, white.row_mut(i));
        }
        mix(&mixing, &drop.pilots, &white, &mut channel);
        multiply::<V, PLAIN, ADJOINT, HERMITIAN>(&mut factor.matrix, &channel, &channel);
        factor.invert();
        multiply::<V, PLAIN, PLAIN, TRIANGULAR>(&mut whitened, &factor.matrix, &channel);
        for i in 0..n {
            for (entry, &user) in own.row_mut(i).iter_mut().zip(&served) {
                *entry = whitened[(i, user)];
            }
        }
        multiply::<V, ADJOINT, PLAIN, FULL>(&mut gains, &own, &whitened);
        multiply::<V, ADJOINT, PLAIN, TRIANGULAR>(&mut combiners, &factor.matrix, &own);
        if first == 0 {
            for (entry, gain) in first_gains.entries_mut().iter_mut().zip(gains.entries()) {
                *entry = Cx::splat(Complex::new(gain.re.lane(0), gain.im.lane(0)));
            }
        }
        let is_drawn = V::from_fn(|lane| f64::from(first + lane < count));
        for (place, sum) in powers.iter_mut().enumerate() {
            let mut power = V::zero();
            for i in 0..n {
                power = power + combiners[(i, place)].dot(combiners[(i, place)]);
            }
            for ((sum, gain), &first) in
                deviations.row_mut(place).iter_mut().zip(gains.row(place)).zip(first_gains.row(place))
            {
                let deviation = gain.sub(first);
                (*sum, power) = (sum.plus_scaled(is_drawn, deviation), power + deviation.dot(deviation));
            }
            *sum = sum.plus(is_drawn, power);
        }
    });
    let mean = |sums: &Cx<V>| Complex::new(total(sums.re), total(sums.im)) / count as f64;
    let mean_gain = |(sums, first): (&Cx<V>, &Cx<V>)| mean(sums) + Complex::new(first.re.lane(0), first.im.lane(0));
    let residual_power = |(place, &sum): (usize, &V)| {
        total(sum) / count as f64 - deviations.row(place).iter().map(|sums| mean(sums).norm_sqr()).sum::<f64>()
    };
    LocalStatistics {
        mean_gains: deviations.entries().iter().zip(first_gains.entries()).map(mean_gain).collect(),
        residual_powers: powers.iter().enumerate().map(residual_power).collect(),
        users: served,
    }
}

/// Sets column k of G to user k's matrix in `mixing` times the white draws of its pilot.
#[inline(always)]
fn mix<V: Lanes>(mixing: &[Cx<V>], pilots: &[usize], white: &Matrix<V>, channel: &mut Matrix<V>) {
    let n = channel.rows();
    for (k, (matrix, &pilot)) in mixing.chunks(mixing.len() / pilots.len()).zip(pilots).enumerate() {
        for i in 0..n {
            let mut sum = Cx::zero();
            if let [multiple] = matrix {
                sum = white[(i, pilot)].scale(multiple.re);
            } else {
                for (j, &factor) in matrix[i * n..][..n].iter().enumerate() {
                    sum = sum.plus::<false, false>(factor, white[(j, pilot)]);
                }
            }
            channel[(i, k)] = sum;
        }
    }
}

/// The rates of some blocks of one drop. Each block has a precision p for each estimate, RU after RU.
///
/// With W = I + Σ p·uᴴ·u over its estimates, user k has −ln (W⁻¹)_kk nats. Their derivative by p is |u·W⁻¹·e_k|² / (W⁻¹)_kk.
pub(super) fn decode_estimates<V: Lanes>(
    units: &[LocalStatistics],
    precisions: &[Vec<f64>],
    slopes: bool,
) -> Vec<Decoded> {
    let users = units[0].gains(0).len();
    let mut estimates: Vec<Vec<(usize, &[Complex])>> = vec![Vec::new(); users];
    let all =
        units.iter().flat_map(|unit| unit.users.iter().enumerate().map(|(place, &user)| (user, unit.gains(place))));
    all.enumerate().for_each(|(index, (user, gains))| estimates[user].push((index, gains)));

    let blank =
        Decoded { user_nats: vec![0.0; users], slopes: vec![0.0; if slopes { precisions[0].len() } else { 0 }] };
    let mut decoded = vec![blank; precisions.len()];
    let (mut rows, mut factor) = (Matrix::new(units.len(), users), Factor::<V>::new(users));
    for (blocks, decoded) in precisions.chunks(V::WIDTH).zip(decoded.chunks_mut(V::WIDTH)) {
        fast!(for (k, estimates) in estimates.iter().enumerate() {
            rows.reshape(estimates.len(), users);
            for (row, &(index, gains)) in estimates.iter().enumerate() {
                let amplitude = V::gather(blocks, |precisions| precisions[index]).sqrt();
                for (entry, &gain) in rows.row_mut(row).iter_mut().zip(gains) {
                    *entry = Cx::splat(gain).scale(amplitude);
                }
            }
            stacked_gram(&mut factor.matrix, &rows);
            factor.invert();
            let nats = factor.mmse_nats(k).at_least(0.0) + factor.nan_if_lost();
            decoded.iter_mut().enumerate().for_each(|(lane, block)| block.user_nats[k] = nats.lane(lane));
            if slopes {
                add_slopes(&factor, k, estimates, decoded);
            }
        })
    }
    decoded
}

#[inline(always)]
fn add_slopes<V: Lanes>(factor: &Factor<V>, user: usize, estimates: &[(usize, &[Complex])], decoded: &mut [Decoded]) {
    let (inverse_factor, users) = (&factor.matrix, factor.matrix.rows());
    let mut inverse_column = vec![Cx::zero(); users];
    for (j, entry) in inverse_column.iter_mut().enumerate() {
        for i in j.max(user)..users {
            *entry = entry.plus::<true, false>(inverse_factor[(i, j)], inverse_factor[(i, user)]);
        }
    }
    for &(index, gains) in estimates {
        let mut response = Cx::zero();
        for (&gain, &entry) in gains.iter().zip(&inverse_column) {
            response = response.plus::<false, false>(Cx::splat(gain), entry);
        }
        let slope = response.dot(response) / inverse_column[user].re;
        decoded.iter_mut().enumerate().for_each(|(lane, block)| block.slopes[index] = slope.lane(lane));
    }
}
