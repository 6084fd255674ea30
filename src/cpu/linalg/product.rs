//! Matrix products on 2 × 2 tiles, whose eight sums stay in registers.

use super::{Cx, Matrix};
use crate::cpu::lanes::{Lanes, fast};

/// An operand as it stands.
pub(crate) const PLAIN: bool = false;
/// An operand's conjugate transpose.
pub(crate) const ADJOINT: bool = true;

/// A product with no structure.
pub(crate) const FULL: u8 = 0;
/// The left operand is stored lower triangular with a real diagonal.
pub(crate) const TRIANGULAR: u8 = 1;
/// The result is Hermitian, and only its lower triangle is written.
pub(crate) const LOWER_HALF: u8 = 2;
/// The result is Hermitian.
pub(crate) const HERMITIAN: u8 = 3;
/// The result is Lᴴ·L, of a lower triangular L that is stored with its zeros.
pub(crate) const TRIANGLE_SQUARED: u8 = 4;

/// out = a·b, with each operand `PLAIN` or `ADJOINT`. `out` takes the shape of the product.
#[inline(always)]
pub(crate) fn multiply<V: Lanes, const A: bool, const B: bool, const FORM: u8>(
    out: &mut Matrix<V>,
    a: &Matrix<V>,
    b: &Matrix<V>,
) {
    let (rows, inner) = if A { (a.columns(), a.rows()) } else { (a.rows(), a.columns()) };
    let (b_inner, columns) = if B { (b.columns(), b.rows()) } else { (b.rows(), b.columns()) };
    assert!(inner == b_inner);
    out.reshape(rows, columns);
    assert!(FORM == FULL || rows == if FORM == TRIANGULAR { inner } else { columns });
    let (out, a, b) = (out.entries_mut(), a.entries(), b.entries());
    // Safety: the sizes are even, and were just checked against all three matrices.
    unsafe {
        // Fixed sizes for the shapes of Table I, whose quantisers mostly have four or six rows.
        match (inner, columns) {
            (8, 8) => fast!(tiles::<V, A, B, FORM>(out, a, b, rows, 8, 8)),
            (8, _) if B => fast!(tiles::<V, A, B, FORM>(out, a, b, rows, 8, columns)),
            (4, 8) if !B => fast!(tiles::<V, A, B, FORM>(out, a, b, if FORM == TRIANGULAR { 4 } else { rows }, 4, 8)),
            (6, 8) if !B => fast!(tiles::<V, A, B, FORM>(out, a, b, if FORM == TRIANGULAR { 6 } else { rows }, 6, 8)),
            _ => fast!(tiles::<V, A, B, FORM>(out, a, b, rows, inner, columns)),
        }
    }
}

/// Entry (i, j) of a `rows` × `columns` operand, not yet conjugated.
#[inline(always)]
unsafe fn at<V: Lanes, const T: bool>(m: &[Cx<V>], i: usize, j: usize, rows: usize, columns: usize) -> Cx<V> {
    unsafe { *m.get_unchecked(if T { j * rows + i } else { i * columns + j }) }
}

#[inline(always)]
unsafe fn tiles<V: Lanes, const A: bool, const B: bool, const FORM: u8>(
    out: &mut [Cx<V>],
    a: &[Cx<V>],
    b: &[Cx<V>],
    rows: usize,
    inner: usize,
    columns: usize,
) {
    macro_rules! a {
        ($i:expr, $k:expr) => {
            unsafe { at::<V, A>(a, $i, $k, rows, inner) }
        };
    }
    macro_rules! b {
        ($k:expr, $j:expr) => {
            unsafe { at::<V, B>(b, $k, $j, inner, columns) }
        };
    }
    macro_rules! put {
        ($i:expr, $j:expr, $value:expr) => {
            *unsafe { out.get_unchecked_mut($i * columns + $j) } = $value
        };
    }
    let half = FORM != FULL && FORM != TRIANGULAR;
    for tile_row in 0..rows / 2 {
        let i = 2 * tile_row;
        let first_term = if FORM == TRIANGLE_SQUARED { i } else { 0 };
        for tile_column in 0..if half { tile_row } else { columns / 2 } {
            let j = 2 * tile_column;
            let mut sums = [[Cx::zero(); 2]; 2];
            let mut range = first_term..inner;
            if FORM == TRIANGULAR {
                range = if A { i + 2..inner } else { 0..i };
                for c in [0, 1] {
                    let (upper, lower) = (b!(i, j + c), b!(i + 1, j + c));
                    sums[0][c] = upper.scale(a!(i, i).re);
                    sums[1][c] = lower.scale(a!(i + 1, i + 1).re);
                    if A {
                        sums[0][c] = sums[0][c].plus::<A, B>(a!(i, i + 1), lower);
                    } else {
                        sums[1][c] = sums[1][c].plus::<A, B>(a!(i + 1, i), upper);
                    }
                }
            }
            for k in range {
                let right = [b!(k, j), b!(k, j + 1)];
                for (r, sums) in sums.iter_mut().enumerate() {
                    let left = a!(i + r, k);
                    *sums = [sums[0].plus::<A, B>(left, right[0]), sums[1].plus::<A, B>(left, right[1])];
                }
            }
            for (r, c) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                put!(i + r, j + c, sums[r][c]);
                if half && FORM != LOWER_HALF {
                    put!(j + c, i + r, sums[r][c].conj());
                }
            }
        }
        if half {
            // The tile on the diagonal has two real entries and one complex one.
            let (mut first, mut second, mut below) = (V::zero(), V::zero(), Cx::zero());
            for k in first_term..inner {
                let (a0, a1, b0, b1) = (a!(i, k), a!(i + 1, k), b!(k, i), b!(k, i + 1));
                first = first.plus(a0.re, b0.re).plus(a0.im, b0.im);
                second = second.plus(a1.re, b1.re).plus(a1.im, b1.im);
                below = below.plus::<A, B>(a1, b0);
            }
            put!(i, i, Cx::real(first));
            put!(i + 1, i + 1, Cx::real(second));
            put!(i + 1, i, below);
            put!(i, i + 1, below.conj());
        }
    }
}
