//! One-sided Jacobi rotations, which keep the relative accuracy of small singular values.

use super::{Cx, Matrix, unrolled_at_8};
use crate::backend::cpu::lanes::{Lanes, Math, Scalar, fast};
use crate::kernels::constants::MAX_SWEEPS;
use crate::model::Sizes;

/// When rotations stop.
#[derive(Clone, Copy)]
pub(crate) struct Rotations {
    /// The cosine that may be left between two rows.
    pub tolerance: f64,
    pub sweeps: usize,
}

impl Rotations {
    /// As many sweeps as `tolerance` takes.
    pub fn to(tolerance: f64) -> Rotations {
        Rotations { tolerance, sweeps: MAX_SWEEPS }
    }

    /// Makes the rows of `matrix` orthogonal, and sorts them longest first. `follower` takes the same
    /// rotations. A finished lane is rotated by exactly nothing.
    pub fn orthogonalise<V: Lanes>(self, matrix: &mut Matrix<V>, mut follower: Option<&mut Matrix<V>>) {
        let rows = matrix.rows();
        fast!({
            // Rows that are only rounding noise would otherwise turn for ever.
            let noise = matrix.dot(matrix).times(V::Scalar::EPSILON.powi(2) / self.tolerance);
            let mut due = [(0, Rotation { cos: V::one(), sin: Cx::zero() }); Sizes::MAX.ru_antennas / 2];
            for _ in 0..self.sweeps {
                let mut turned = false;
                // Pairs with the same p + q share no row. Finding all their rotations first overlaps the slow roots.
                for sum in 1..(2 * rows).saturating_sub(2) {
                    let mut count = 0;
                    for p in sum.saturating_sub(rows - 1)..sum.div_ceil(2) {
                        if let Some(rotation) =
                            Rotation::between(matrix.row(p), matrix.row(sum - p), noise, self.tolerance)
                        {
                            due[count] = (p, rotation);
                            count += 1;
                        }
                    }
                    for &(p, rotation) in &due[..count] {
                        rotation.apply(matrix.two_rows(p, sum - p));
                        if let Some(follower) = &mut follower {
                            rotation.apply(follower.two_rows(p, sum - p));
                        }
                    }
                    turned |= count > 0;
                }
                if !turned {
                    break;
                }
            }
        })
    }
}

/// The unitary [c, s; −conj(s), c].
#[derive(Clone, Copy)]
struct Rotation<V> {
    cos: V,
    sin: Cx<V>,
}

impl<V: Lanes> Rotation<V> {
    #[inline(always)]
    fn between(upper: &[Cx<V>], lower: &[Cx<V>], noise: V, tolerance: f64) -> Option<Self> {
        let (zero, one) = (V::zero(), V::one());
        // Eight independent sums, since one would wait for itself.
        let (mut sums, length) = ([zero; 8], upper.len());
        unrolled_at_8!(
            length,
            for (&u, &l) in upper[..length].iter().zip(&lower[..length]) {
                let terms = [
                    (u.re, u.re),
                    (u.im, u.im),
                    (l.re, l.re),
                    (l.im, l.im),
                    (u.re, l.re),
                    (u.im, l.im),
                    (u.im, l.re),
                    (u.re, l.im),
                ];
                for (sum, (x, y)) in sums.iter_mut().zip(terms) {
                    *sum = sum.plus(x, y);
                }
            }
        );
        let (a, b, cross) = (sums[0] + sums[1], sums[2] + sums[3], Cx { re: sums[4] + sums[5], im: sums[6] - sums[7] });
        let power = cross.dot(cross);
        let limit = ((a + noise) * (b + noise)).times(tolerance * tolerance).at_least(1e-36);
        let (oblique, unsorted) = (limit.less(power), a.times(1.0 + 1e-4).less(b));
        if !(oblique | unsorted).any() {
            return None;
        }
        // The longer result is (h + r)·upper + cross·lower, with h = (a − b)/2 and r = √(h² + |cross|²).
        let half = (a - b).times(0.5);
        let wide = half.abs() + power.plus(half, half).sqrt();
        let scale = power.plus(wide, wide).sqrt().recip();
        let (size, lower_is_longer) = (power.sqrt(), half.less(zero));
        let cos = lower_is_longer.select(size, wide) * scale;
        let sin = cross.scale(lower_is_longer.select(wide / size, one) * scale);
        let swap = unsorted.or_zero(one);
        Some(Rotation { cos: oblique.select(cos, one - swap), sin: sin.or_else(oblique, Cx::real(swap)) })
    }

    #[inline(always)]
    fn apply(self, (upper, lower): (&mut [Cx<V>], &mut [Cx<V>])) {
        let (back, length) = (self.sin.scale(V::splat(-1.0)), upper.len());
        unrolled_at_8!(
            length,
            for (u, l) in upper[..length].iter_mut().zip(&mut lower[..length]) {
                (*u, *l) = (
                    u.scale(self.cos).plus::<false, false>(self.sin, *l),
                    l.scale(self.cos).plus::<true, false>(back, *u),
                );
            }
        )
    }
}
