//! Modified Gram-Schmidt on a matrix's rows.

use super::{Cx, Matrix, unrolled_at_8};
use crate::backend::cpu::lanes::{Lanes, Math, fast};

impl<V: Lanes> Matrix<V> {
    /// row −= `factor`·(row·basisᴴ)·basis
    #[inline(always)]
    pub fn subtract_projection(&mut self, row: usize, basis: &[Cx<V>], factor: V) {
        project_out(basis, self.row_mut(row), factor);
    }

    /// Makes the rows orthonormal. The upper half of `factor` gets R, where the old matrix is Rᵀ times
    /// the new one.
    pub fn orthonormalise(&mut self, mut factor: Option<&mut Matrix<V>>) {
        let rows = self.rows();
        fast!(for p in 0..rows {
            let length = self.row_power(p).sqrt();
            self.scale_row(p, V::splat(1e-18).less(length).or_zero(length.recip()));
            if let Some(factor) = &mut factor {
                factor[(p, p)] = Cx::real(length);
            }
            for q in p + 1..rows {
                let (basis, row) = self.two_rows(p, q);
                let length = row.len();
                let overlap = unrolled_at_8!(length, project_out(&basis[..length], &mut row[..length], V::one()));
                if let Some(factor) = &mut factor {
                    factor[(p, q)] = overlap;
                }
            }
        })
    }
}

/// Takes from `row` its inner product with `basis`, times `factor` and `basis`, and returns that product.
#[inline(always)]
fn project_out<V: Lanes>(basis: &[Cx<V>], row: &mut [Cx<V>], factor: V) -> Cx<V> {
    let mut sums = [Cx::zero(); 2];
    for (b, r) in basis.chunks_exact(2).zip(row.chunks_exact(2)) {
        sums = [sums[0].plus::<false, true>(r[0], b[0]), sums[1].plus::<false, true>(r[1], b[1])];
    }
    if let ([b], [r]) = (basis.as_chunks::<2>().1, row.as_chunks::<2>().1) {
        sums[0] = sums[0].plus::<false, true>(*r, *b);
    }
    let overlap = sums[0].add(sums[1]);
    let negative = overlap.scale(factor.neg());
    for (&b, r) in basis.iter().zip(row) {
        *r = r.plus::<false, false>(negative, b);
    }
    overlap
}
