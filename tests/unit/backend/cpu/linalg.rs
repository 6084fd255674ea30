use nalgebra::DMatrix;
use rand::RngExt;

use super::*;
use crate::backend::cpu::lanes::{Lanes, PortableF64 as V};
use crate::model::Complex;
use crate::tests::conformance::{assert_close, rng};

type Dense = DMatrix<Complex>;

fn packed(dense: &Dense) -> Matrix<V> {
    let mut matrix = Matrix::new(dense.nrows(), dense.ncols());
    for (entry, value) in matrix.entries_mut().iter_mut().zip(dense.transpose().iter()) {
        *entry = Cx::splat(*value);
    }
    matrix
}

fn unpacked(matrix: &Matrix<V>) -> Dense {
    let entry = |i, j| Complex::new(matrix[(i, j)].re.lane(0), matrix[(i, j)].im.lane(0));
    Dense::from_fn(matrix.rows(), matrix.columns(), entry)
}

/// The product of two operands, each given as it enters the product.
fn product<const A: bool, const B: bool, const FORM: u8>(a: &Dense, b: &Dense) -> Dense {
    let stored = |dense: &Dense, adjoint| packed(&if adjoint { dense.adjoint() } else { dense.clone() });
    let mut out = Matrix::new(a.nrows(), b.ncols());
    multiply::<V, A, B, FORM>(&mut out, &stored(a, A), &stored(b, B));
    unpacked(&out)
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

#[test]
fn inverse_factors_are_right_at_every_order_and_scale_and_empty_rows_change_no_bit() {
    let invert = |x: &Dense| {
        let mut factor = Factor::new(x.nrows());
        factor.matrix = packed(&x.lower_triangle());
        factor.invert();
        (unpacked(&factor.matrix), factor.log_det().lane(0))
    };
    let mut rng = rng(7);
    for (order, scale) in (1..=9).flat_map(|order| [1e-12, 1.0, 1e6].map(|scale| (order, scale))) {
        let mut part = || scale * rng.random_range(-1.0..1.0);
        let root = Dense::from_fn(order, order + 2, |_, _| Complex::new(part(), part()));
        let x = &root * root.adjoint();
        let (inverse, log_det) = invert(&x);
        let identity = Dense::identity(order, order);
        assert!(
            (&inverse * (&identity + &x) * inverse.adjoint() - identity).norm() < 1e-12,
            "order {order} at {scale}"
        );
        let eigenvalues = x.symmetric_eigenvalues();
        assert_close(log_det, eigenvalues.map(f64::ln_1p).sum(), 1e-12, 0.0);
        for more in 1..4 {
            let grown = invert(&x.clone().resize(order + more, order + more, Complex::ZERO));
            assert_eq!((&grown.0.resize(order, order, Complex::ZERO), grown.1), (&inverse, log_det));
        }
    }
}

/// Rounding can do this to a Schur complement, and a finite logarithm would then pass for a great gain.
#[test]
fn a_pivot_that_is_not_positive_gives_no_log_determinant() {
    for (order, pivot) in (1..=9).flat_map(|order| [0.0, -1e-3, -40.0].map(|pivot| (order, pivot))) {
        for lost in (0..order).flat_map(|first| [first..=first, first..=order - 1]) {
            let excess = |i: usize| if lost.contains(&i) { pivot - 1.0 } else { 3.0 };
            let x = packed(&Dense::from_fn(order, order, |i, j| if i == j { excess(i).into() } else { Complex::ZERO }));
            let mut factor = Factor::new(order);
            factor.matrix = x;
            factor.invert();
            assert!(factor.log_det().lane(0).is_nan(), "{lost:?} at {pivot}");
        }
    }
}

#[test]
fn a_completed_basis_is_unitary_and_takes_the_earliest_free_axes() {
    let mut rng = rng(8);
    for (order, rank) in (1..=9).flat_map(|order| (0..=order).map(move |rank| (order, rank))) {
        let random = Dense::from_fn(order, order, |_, _| Complex::new(rng.random(), rng.random()));
        let last_axes = Dense::from_fn(order, order, |i, j| f64::from(i + j + 1 == order).into());
        for (unitary, on_axes) in [(random.qr().q(), false), (last_axes, true)] {
            let (mut basis, mut projector) = (Matrix::new(order, order), Matrix::new(order, order));
            complete(&mut basis, &packed(&(unitary.rows(0, rank) * Complex::from(3.0))), &mut projector);
            let basis = unpacked(&basis);
            assert!((&basis * basis.adjoint() - Dense::identity(order, order)).norm() < 1e-12);
            assert!((basis.rows(0, rank) - unitary.rows(0, rank)).norm() < 1e-12);
            assert!(!on_axes || basis.rows(rank, order - rank) == Dense::identity(order - rank, order));
        }
    }
}
