//! The inverse of I + X by Gauss-Jordan sweeps, which take no square root.

use super::factor::{eliminate, log_det};
use super::{Cx, Matrix};
use crate::backend::cpu::lanes::{Lanes, Math, fast};

/// (I + X)⁻¹ of a Hermitian X. Empty last rows of X change no bit of the results.
#[derive(Clone)]
pub(crate) struct Inverse<V> {
    /// The lower half of X before `invert`, and all of (I + X)⁻¹ after it.
    pub matrix: Matrix<V>,
    /// ln|I + X|
    pub log_det: V,
    /// tr(I − (I + X)⁻¹), in which a tiny X keeps its digits.
    pub deficit: V,
    /// Each pivot, less 1.
    excess: Box<[V]>,
}

impl<V: Lanes> Inverse<V> {
    pub fn new(order: usize) -> Self {
        let zero = V::zero();
        Inverse { matrix: Matrix::new(order, order), log_det: zero, deficit: zero, excess: vec![zero; order].into() }
    }

    #[inline(always)]
    pub fn invert(&mut self) {
        let (n, entries, excess) = (self.matrix.rows(), self.matrix.entries_mut(), &mut self.excess[..]);
        (self.log_det, self.deficit) = match n {
            3 => fast!(sweep(3, entries, excess)),
            4 => fast!(sweep(4, entries, excess)),
            5 => fast!(sweep(5, entries, excess)),
            n => fast!(sweep(n, entries, excess)),
        };
    }
}

/// Inverts in place, and returns the log-determinant and the deficit. After step j, the first j + 1 rows hold the
/// inverse of their corner.
#[inline(always)]
fn sweep<V: Lanes>(n: usize, entries: &mut [Cx<V>], excess: &mut [V]) -> (V, V) {
    let (m, excess, mut deficit) = (&mut entries[..n * n], &mut excess[..n], V::zero());
    macro_rules! m {
        ($i:expr, $j:expr) => {
            // Safety: both indices are below n.
            *unsafe { m.get_unchecked_mut($i * n + $j) }
        };
    }
    for (j, excess) in (0..n).zip(&mut *excess) {
        *excess = m!(j, j).re;
        let reciprocal = (*excess + V::one()).recip();
        let (negative, mut gained) = (reciprocal.neg(), *excess);
        // From the bottom up, so that row and column j are still unscaled where another row needs them.
        for i in (j + 1..n).rev() {
            let below = m!(i, j);
            let multiplier = below.scale(negative);
            m!(i, i).re = m!(i, i).re + multiplier.dot(below);
            // Safety: j < i < n.
            unsafe { eliminate(m, n, (i, j), multiplier) };
        }
        for i in (0..j).rev() {
            let (scaled, power) = (m!(j, i).scale(reciprocal), m!(j, i).dot(m!(j, i)));
            (m!(i, i).re, gained) = (m!(i, i).re.plus(power, reciprocal), gained - power);
            for k in 0..i {
                m!(i, k) = m!(i, k).plus::<true, false>(scaled, m!(j, k));
            }
            m!(j, i) = scaled;
        }
        (m!(j, j), deficit) = (Cx::real(reciprocal), deficit.plus(gained, reciprocal));
    }
    for i in 0..n {
        for k in 0..i {
            m!(k, i) = m!(i, k).conj();
        }
    }
    (log_det(excess), deficit)
}
