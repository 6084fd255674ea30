//! Modified Gram-Schmidt on a matrix's rows.

use super::{Cx, Matrix};
use crate::cpu::lanes::{Lanes, Math, fast};

impl<V: Lanes> Matrix<V> {
    /// Makes the first `rows` rows orthonormal. The upper half of `factor` gets R, where the old matrix is Rᵀ times
    /// the new one.
    pub fn orthonormalise(&mut self, rows: usize, mut factor: Option<&mut Matrix<V>>) {
        fast!(for p in 0..rows {
            let length = self.row_power(p).sqrt();
            self.scale_row(p, V::splat(1e-18).if_less(length, length.recip(), V::zero()));
            if let Some(factor) = &mut factor {
                factor[(p, p)] = Cx::real(length);
            }
            for q in p + 1..rows {
                let (basis, row) = self.two_rows(p, q);
                let mut sums = [Cx::zero(); 2];
                for (b, r) in basis.chunks_exact(2).zip(row.chunks_exact(2)) {
                    sums = [sums[0].plus::<false, true>(r[0], b[0]), sums[1].plus::<false, true>(r[1], b[1])];
                }
                let overlap = sums[0].add(sums[1]);
                let negative = overlap.scale(V::splat(-1.0));
                for (&b, r) in basis.iter().zip(row) {
                    *r = r.plus::<false, false>(negative, b);
                }
                if let Some(factor) = &mut factor {
                    factor[(p, q)] = overlap;
                }
            }
        })
    }
}
