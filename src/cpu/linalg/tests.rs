use nalgebra::DMatrix;
use rand::RngExt;

use super::*;
use crate::conformance::rng;
use crate::cpu::lanes::{Lanes, PortableF64 as V};
use crate::model::Complex;

type Dense = DMatrix<Complex>;

fn packed(dense: &Dense) -> Matrix<V> {
    let mut matrix = Matrix::new(dense.nrows(), dense.ncols());
    for (entry, value) in matrix.entries_mut().iter_mut().zip(dense.transpose().iter()) {
        *entry = Cx { re: V::splat(value.re), im: V::splat(value.im) };
    }
    matrix
}

/// The product of two operands, each given as it enters the product.
fn product<const A: bool, const B: bool, const FORM: u8>(a: &Dense, b: &Dense) -> Dense {
    let stored = |dense: &Dense, adjoint| packed(&if adjoint { dense.adjoint() } else { dense.clone() });
    let mut out = Matrix::new(a.nrows(), b.ncols());
    multiply::<V, A, B, FORM>(&mut out, &stored(a, A), &stored(b, B));
    Dense::from_fn(a.nrows(), b.ncols(), |i, j| Complex::new(out[(i, j)].re.lane(0), out[(i, j)].im.lane(0)))
}

/// Holds a product to nalgebra's, and to its own bits when the operands gain rows and columns of zeros.
fn check<const A: bool, const B: bool, const FORM: u8>(a: &Dense, b: &Dense) {
    let written = |dense: Dense| if FORM == LOWER_HALF { dense.lower_triangle() } else { dense };
    let (found, shapes) = (written(product::<A, B, FORM>(a, b)), (FORM, a.shape(), b.shape()));
    assert!((&found - written(a * b)).norm() < 1e-12, "{shapes:?}");
    for more in 1..4 {
        let grown = |dense: &Dense| dense.clone().resize(dense.nrows() + more, dense.ncols() + more, Complex::ZERO);
        assert_eq!(written(product::<A, B, FORM>(&grown(a), &grown(b))), grown(&found), "{shapes:?} + {more}");
    }
}

#[test]
fn products_are_right_at_every_shape_and_empty_rows_change_no_bit() {
    let mut rng = rng(6);
    let mut draw = |rows, columns| {
        Dense::from_fn(rows, columns, |_, _| Complex::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)))
    };
    for (rows, columns) in (1..=9).flat_map(|rows| (1..=9).map(move |columns| (rows, columns))) {
        let (a, b) = (draw(rows, columns), draw(columns, (rows + columns) % 9 + 1));
        check::<PLAIN, PLAIN, FULL>(&a, &b);
        check::<PLAIN, ADJOINT, FULL>(&a, &b);
        check::<PLAIN, ADJOINT, LOWER_HALF>(&a, &a.adjoint());
        check::<ADJOINT, PLAIN, LOWER_HALF>(&a, &a.adjoint());
        check::<PLAIN, ADJOINT, HERMITIAN>(&a, &a.adjoint());
        check::<ADJOINT, PLAIN, HERMITIAN>(&a, &a.adjoint());
        let mut lower = draw(rows, rows).lower_triangle();
        (0..rows).for_each(|i| lower[(i, i)].im = 0.0);
        check::<PLAIN, PLAIN, TRIANGULAR>(&lower, &a);
        check::<ADJOINT, PLAIN, TRIANGULAR>(&lower.adjoint(), &a);
        check::<ADJOINT, PLAIN, TRIANGLE_SQUARED>(&lower.adjoint(), &lower);
    }
}
