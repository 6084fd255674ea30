//! The Cholesky factor of I + X, and its inverse.

use super::{Cx, Matrix};
use crate::backend::cpu::lanes::{Lanes, Math, fast};

/// L⁻¹, where L·Lᴴ = I + X. The 1 is never added to X's diagonal, so a tiny X keeps its digits.
#[derive(Clone)]
pub(crate) struct Factor<V> {
    /// The lower half of X before `invert`, and the lower half of L⁻¹ after it.
    pub matrix: Matrix<V>,
    /// X's diagonal.
    pub diagonal: Box<[V]>,
    /// Each L_ii² − 1.
    pub excess: Box<[V]>,
}

impl<V: Lanes> Factor<V> {
    pub fn new(order: usize) -> Self {
        let matrix = Matrix::new(order, order);
        let zeros: Box<[V]> = vec![V::zero(); matrix.rows()].into();
        Factor { matrix, diagonal: zeros.clone(), excess: zeros }
    }

    /// Turns X into L⁻¹. If I + X is not positive definite, only `sensitivity` can be relied on to say so.
    #[inline(always)]
    pub fn invert(&mut self) {
        match self.matrix.rows() {
            3 => fast!(self.invert_order(3)),
            4 => fast!(self.invert_order(4)),
            5 => fast!(self.invert_order(5)),
            6 => fast!(self.invert_order(6)),
            8 => fast!(self.invert_order(8)),
            order => fast!(self.invert_order(order)),
        }
    }

    /// Gaussian elimination on [I + X | I] in one triangle: each step updates independent entries.
    #[inline(always)]
    fn invert_order(&mut self, n: usize) {
        let (m, diagonal, excess) = (&mut self.matrix.entries_mut()[..n * n], &mut self.diagonal, &mut self.excess);
        macro_rules! m {
            ($i:expr, $j:expr) => {
                // Safety: both indices are below n.
                *unsafe { m.get_unchecked_mut($i * n + $j) }
            };
        }
        for i in 0..n {
            diagonal[i] = m!(i, i).re;
        }
        for j in 0..n {
            excess[j] = m!(j, j).re;
            let reciprocal = (excess[j] + V::one()).recip();
            let negative = reciprocal.neg();
            // From the bottom up, so that column j still holds X where a lower row needs it.
            for i in (j + 1..n).rev() {
                let below = m!(i, j);
                let multiplier = below.scale(negative);
                m!(i, i).re = m!(i, i).re.plus(multiplier.re, below.re).plus(multiplier.im, below.im);
                // Safety: j < i < n.
                unsafe { eliminate(m, n, (i, j), multiplier) };
            }
            let root = reciprocal.sqrt();
            for k in 0..j {
                m!(j, k) = m!(j, k).scale(root);
            }
            m!(j, j) = Cx::real(root);
        }
    }

    /// ln|I + X|
    #[inline(always)]
    pub fn log_det(&self) -> V {
        fast!(log_det(&self.excess[..self.matrix.rows()]))
    }

    /// 0, or NaN if rounding has left a pivot that is not positive.
    #[inline(always)]
    pub fn nan_if_lost(&self) -> V {
        V::zero() * self.log_det()
    }

    /// Entry (j, j) of (I + X)⁻¹.
    #[inline(always)]
    pub fn inverse_diagonal(&self, j: usize) -> V {
        let mut sum = V::zero();
        for i in j..self.matrix.rows() {
            sum = sum + self.matrix[(i, j)].dot(self.matrix[(i, j)]);
        }
        sum
    }

    /// −ln of that entry, in which a tiny X keeps its digits.
    #[inline(always)]
    pub fn mmse_nats(&self, j: usize) -> V {
        let (own, mut others) = ((self.excess[j] + V::one()).recip(), V::zero());
        for i in j + 1..self.matrix.rows() {
            others = others + self.matrix[(i, j)].dot(self.matrix[(i, j)]);
        }
        (own + others).ln_with(others.minus(self.excess[j], own)).neg()
    }

    /// The error of `log_det` per unit of relative rounding error in X: Σ X_jj·((I + X)⁻¹)_jj. No true pivot is
    /// below 1, so one far below, or a NaN, means that the factor is lost, and the result is then huge.
    #[inline(always)]
    pub fn sensitivity(&self) -> V {
        let mut sum = V::zero();
        for (j, &entry) in self.diagonal[..self.matrix.rows()].iter().enumerate() {
            sum = sum.plus(entry, self.inverse_diagonal(j));
        }
        let lost = V::splat(1e30);
        for &excess in &self.excess[..self.matrix.rows()] {
            sum = V::splat(-0.5).less(excess).select(sum, lost);
        }
        sum.less(lost).select(sum, lost)
    }

    /// Writes zeros above the diagonal, for products that read the whole matrix.
    #[inline(always)]
    pub fn clear_upper(&mut self) {
        for i in 0..self.matrix.rows() {
            self.matrix.row_mut(i)[i + 1..].fill(Cx::zero());
        }
    }
}

/// Adds `multiplier` times row j to row i left of the diagonal, and leaves it in column j. `m` must hold n·n entries,
/// and j < i < n.
#[inline(always)]
unsafe fn eliminate<V: Lanes>(m: &mut [Cx<V>], n: usize, (i, j): (usize, usize), multiplier: Cx<V>) {
    macro_rules! m {
        ($i:expr, $j:expr) => {
            *unsafe { m.get_unchecked_mut($i * n + $j) }
        };
    }
    for k in j + 1..i {
        m!(i, k) = m!(i, k).plus::<false, true>(multiplier, m!(k, j));
    }
    for k in 0..j {
        m!(i, k) = m!(i, k).plus::<false, false>(multiplier, m!(j, k));
    }
    m!(i, j) = multiplier;
}

/// The logarithm of the pivots' product, given each pivot less 1. It is NaN if rounding has left a pivot that is not
/// positive, whose sign the logarithm would take for a part of the exponent.
#[inline(always)]
fn log_det<V: Lanes>(excess: &[V]) -> V {
    let (mut sum, mut least) = (V::zero(), V::zero());
    for pair in excess.chunks(2) {
        let (a, b) = (pair[0], pair.get(1).copied().unwrap_or(V::zero()));
        (sum, least) = (sum + (a + b).plus(a, b).ln_1p(), least.min(a.min(b)));
    }
    V::splat(-1.0).less(least).select(sum, V::splat(f64::NAN))
}
