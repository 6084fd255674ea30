//! Gram-Schmidt on a matrix's rows.

use super::{Cx, Matrix, inner_product, real_dot, unrolled_at_8};
use crate::backend::cpu::lanes::{Lanes, Math, fast};

impl<V: Lanes> Matrix<V> {
    /// Makes the rows orthonormal. The upper half of `factor` gets R, where the old matrix is Rᵀ times
    /// the new one.
    pub fn orthonormalise(&mut self, factor: &mut Matrix<V>) {
        let rows = self.rows();
        fast!(for p in 0..rows {
            let length = self.row_power(p).sqrt();
            self.scale_row(p, V::splat(1e-18).less(length).or_zero(length.recip()));
            factor[(p, p)] = Cx::real(length);
            for q in p + 1..rows {
                let (basis, row) = self.two_rows(p, q);
                let length = row.len();
                factor[(p, q)] = unrolled_at_8!(length, project_out(&basis[..length], &mut row[..length]));
            }
        })
    }
}

/// Sets `basis` to a unitary matrix whose first rows point along `rows`, which are nearly orthogonal and longest first.
///
/// In the place of an empty row comes an axis, less its part along the rows before. It is the axis j with the largest
/// remaining power over j + 1. So the earliest axes come first, unless little is left of them.
pub(crate) fn complete<V: Lanes>(basis: &mut Matrix<V>, rows: &Matrix<V>, projector: &mut Matrix<V>) {
    let n = rows.columns();
    fast!(unrolled_at_8!(n, {
        basis.reshape(n, n);
        projector.set_identity(n);
        for i in 0..n {
            let (row, mut best) = (&mut basis.row_mut(i)[..n], V::splat(-1.0));
            let power = if i < rows.rows() { rows.row_power(i) } else { V::zero() };
            let empty = !V::splat(1e-30).less(power);
            row.fill(Cx::zero());
            for j in (0..n).take_while(|_| i < rows.rows()) {
                let weight = rows[(i, j)].scale(power.at_least(1e-30).sqrt().recip());
                for (entry, &projected) in row.iter_mut().zip(&projector.row(j)[..n]) {
                    *entry = entry.plus::<false, false>(weight, projected);
                }
            }
            for j in (0..n).take_while(|_| empty.any()) {
                let score = projector[(j, j)].re.times(1.0 / (j + 1) as f64);
                let better = empty & best.less(score);
                best = best.max(score);
                for (entry, projected) in row.iter_mut().zip(&projector.row(j)[..n]) {
                    *entry = projected.or_else(better, *entry);
                }
            }
            let scale = real_dot(row, row).at_least(1e-30).sqrt().recip();
            for entry in row.iter_mut() {
                *entry = entry.scale(scale);
            }
            for (j, weight) in row.iter().enumerate() {
                let weight = weight.scale(V::splat(-1.0));
                for (projected, &entry) in projector.row_mut(j)[..n].iter_mut().zip(&*row) {
                    *projected = projected.plus::<true, false>(weight, entry);
                }
            }
        }
    }))
}

/// Takes from `row` its inner product with `basis` times `basis`, and returns that product.
#[inline(always)]
fn project_out<V: Lanes>(basis: &[Cx<V>], row: &mut [Cx<V>]) -> Cx<V> {
    let overlap = inner_product(row, basis);
    let negative = overlap.scale(V::splat(-1.0));
    for (&b, r) in basis.iter().zip(row) {
        *r = r.plus::<false, false>(negative, b);
    }
    overlap
}
