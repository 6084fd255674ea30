//! The capacities of the two fronthaul links.

use std::f64::consts::{LN_2, PI};

use super::lanes::{Lanes, Mask, Math, Scalar, fast};
use super::linalg::{ADJOINT, Cx, Factor, LOWER_HALF, Matrix, PLAIN, Rotations, multiply};
use crate::kernels::constants::{OOK_NODE_DENSITY, OOK_NODES, OOK_SATURATION};
use crate::model::Sizes;

/// The most that a Gram matrix may amplify rounding in a capacity.
const GRAM_ERROR: f64 = 16.0;
/// Beyond this trace, the product of two pivots could overflow.
const LARGEST_GRAM: f64 = 1e18;

/// The OOK capacity in nats at `amplitude` = P·g/δ, by the trapezoid rule over the noise z.
///
/// With a = amplitude/2 and u = a² + a·z it is a² − E ln cosh u, which does not cancel for a < 1, and
/// ln 2 − E ln(1 + e^(−2u)), which does not cancel above.
pub(crate) fn ook_nats<V: Lanes>(amplitude: V) -> V {
    fast!({
        let (one, a) = (V::one(), amplitude.times(0.5).at_most(OOK_SATURATION));
        let (weak, mut loss) = (a.less(one), V::zero());
        for node in 0..OOK_NODES {
            let z = V::splat((f64::from(node) - f64::from(OOK_NODES / 2)) / OOK_NODE_DENSITY);
            let u = a * (a + z);
            let m = u.abs().neg().exp_m1();
            let decay = (one + m).at_least(1e-30);
            let logarithm = weak.select((m * m).times(0.5) / decay, decay * decay).ln_1p();
            let term = logarithm + weak.select(V::zero(), u.times(-2.0).at_least(0.0));
            loss = loss.plus((z * z).times(-0.5).exp(), term);
        }
        weak.select(a * a, V::splat(LN_2)) - loss.times(1.0 / (OOK_NODE_DENSITY * (2.0 * PI).sqrt()))
    })
}

/// The water-filling capacity in nats, and its sensitivity, of the channel with the rows of `channel` as columns.
/// It uses `channel` up, and `gram` and `square` are scratch.
pub(crate) fn water_filling<V: Lanes>(
    channel: &mut Matrix<V>,
    gram: &mut Factor<V>,
    square: &mut Matrix<V>,
    snr: V,
) -> [V; 2] {
    let (quick, accurate) = by_gram_matrix(channel, gram, snr);
    if accurate.all() {
        return quick;
    }
    let careful = by_gram_schmidt(channel, square, snr);
    fast!([0, 1].map(|i| accurate.select(quick[i], careful[i])))
}

/// The figures of a strong link, and where they hold: every mode must get power, and the Gram matrix must keep the weak
/// ones.
fn by_gram_matrix<V: Lanes>(channel: &Matrix<V>, gram: &mut Factor<V>, snr: V) -> ([V; 2], Mask<V>) {
    let antennas = channel.rows();
    multiply::<V, PLAIN, ADJOINT, LOWER_HALF>(&mut gram.matrix, channel, channel);
    fast!({
        let (one, mut power, mut floors) = (V::one(), V::zero(), V::zero());
        for i in 0..antennas {
            gram.matrix.scale_row(i, snr);
            power = power + gram.matrix[(i, i)].re;
            // A factor adds the identity back.
            gram.matrix[(i, i)].re = gram.matrix[(i, i)].re - one;
        }
        gram.invert();
        for i in 0..antennas {
            floors = floors + gram.inverse_diagonal(i);
        }
        let nats = gram.log_det() + (floors + one).times(1.0 / antennas as f64).ln().times(antennas as f64);
        // The rounding errors of an entry's terms add up as a random walk.
        let sensitivity = gram.sensitivity().times(0.5 * (channel.columns() as f64).sqrt());
        let every_mode_has_power = floors.less(V::splat(low_floors(antennas)));
        let resolved = sensitivity.less(nats.times(GRAM_ERROR)) & power.less(V::splat(LARGEST_GRAM));
        ([nats, sensitivity], every_mode_has_power & resolved)
    })
}

/// The level is above 1/N, so floors 1/gain that add up to less than this all lie below it.
fn low_floors(antennas: usize) -> f64 {
    0.5 / antennas as f64
}

/// The figures of any link. Gram-Schmidt reduces its channel to the triangle `square`, and keeps the weak modes.
fn by_gram_schmidt<V: Lanes>(channel: &mut Matrix<V>, square: &mut Matrix<V>, snr: V) -> [V; 2] {
    let antennas = channel.rows();
    fast!({
        square.set_identity(0);
        channel.orthonormalise(square);
        let [floors, strong_nats, strong_sensitivity] = with_every_mode(square, antennas, snr);
        let strong = floors.less(V::splat(low_floors(antennas)));
        if strong.all() {
            return [strong_nats, strong_sensitivity];
        }
        // The error of the capacity is of second order in the cosines that are left.
        Rotations::to(V::Scalar::EPSILON.sqrt()).orthogonalise(square, None);
        // The floors 1/gain are counted from the lowest, so that a weak link's power of 1 is not rounded away.
        let strongest = (square.row_power(0) * snr).at_least(1e-30);
        let (mut level, mut filled) = (V::one(), V::one());
        for i in 1..antennas {
            filled = filled + ((square.row_power(i) * snr).at_least(1e-36).recip() - strongest.recip()).at_least(0.0);
            level = level.min(filled.times(1.0 / (i + 1) as f64));
        }
        let (mut nats, mut sensitivity) = (V::zero(), V::zero());
        for i in 0..antennas {
            let gain = square.row_power(i) * snr;
            let floor = if i == 0 { V::zero() } else { gain.at_least(1e-36).recip() - strongest.recip() };
            let power = (level - floor.at_least(0.0)).at_least(0.0);
            nats = nats + (gain * power).ln_1p();
            sensitivity = sensitivity + gain.sqrt() * strongest.sqrt() * power / V::one().plus(gain, power);
        }
        [strong.select(strong_nats, nats), strong.select(strong_sensitivity, sensitivity.times(2.0))]
    })
}

/// The sum of the floors 1/gain, and the capacity and its sensitivity if every mode gets power. These need only the
/// determinant and the inverse of the triangle R, which spares a strong link the rotations.
#[inline(always)]
fn with_every_mode<V: Lanes>(triangle: &Matrix<V>, antennas: usize, snr: V) -> [V; 3] {
    let (mut column, mut inverse_power) = ([Cx::zero(); Sizes::MAX.ru_antennas], V::zero());
    for j in 0..antennas {
        for i in (0..=j).rev() {
            let mut sum = Cx::real(V::splat(-f64::from(i == j)));
            for (&entry, &known) in triangle.row(i)[i + 1..=j].iter().zip(&column[i + 1..]) {
                sum = sum.plus::<false, false>(entry, known);
            }
            column[i] = sum.scale(triangle[(i, i)].re.recip().neg());
            inverse_power = inverse_power + column[i].dot(column[i]);
        }
    }
    let (floors, mut nats) = (inverse_power / snr, V::zero());
    let level = (floors + V::one()).times(1.0 / antennas as f64);
    for i in 0..antennas {
        nats = nats + (triangle[(i, i)].re * triangle[(i, i)].re * snr * level).ln();
    }
    [floors, nats, (triangle.dot(triangle) * inverse_power).times(4.0 * antennas as f64).sqrt()]
}
