//! Matrix products on tiles of four entries, whose sums stay in registers.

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
    macro_rules! run {
        ($rows:expr, $inner:expr, $columns:expr) => {
            fast!({
                let mut product = Product::<V, A, B, FORM> { out, a, b, rows: $rows, inner: $inner, columns: $columns };
                // Safety: the sizes were just checked against all three matrices.
                unsafe { product.run() }
            })
        };
    }
    // Fixed sizes for the shapes of Table I, whose quantisers mostly have three to six rows.
    let rows_at = |inner: usize| {
        if FORM == TRIANGULAR {
            inner
        } else if FORM == FULL {
            rows
        } else {
            8
        }
    };
    match (inner, columns) {
        (8, 8) => run!(rows_at(8), 8, 8),
        (8, 3) if B && FORM != FULL => run!(3, 8, 3),
        (8, 4) if B && FORM != FULL => run!(4, 8, 4),
        (8, 5) if B && FORM != FULL => run!(5, 8, 5),
        (8, _) if B => run!(rows, 8, columns),
        (3, 8) if !B => run!(rows_at(3), 3, 8),
        (4, 8) if !B => run!(rows_at(4), 4, 8),
        (5, 8) if !B => run!(rows_at(5), 5, 8),
        (6, 8) if !B => run!(rows_at(6), 6, 8),
        _ => run!(rows, inner, columns),
    }
}

/// One product. Each slice must hold all the entries that the sizes imply.
///
/// An entry's terms are added in the same order whatever tile it falls in, so further rows of zeros change no bit.
struct Product<'a, V, const A: bool, const B: bool, const FORM: u8> {
    out: &'a mut [Cx<V>],
    a: &'a [Cx<V>],
    b: &'a [Cx<V>],
    rows: usize,
    inner: usize,
    columns: usize,
}

impl<V: Lanes, const A: bool, const B: bool, const FORM: u8> Product<'_, V, A, B, FORM> {
    const HALF: bool = FORM != FULL && FORM != TRIANGULAR;

    /// Entry (i, k) of the left operand, not yet conjugated.
    #[inline(always)]
    unsafe fn left(&self, i: usize, k: usize) -> Cx<V> {
        unsafe { *self.a.get_unchecked(if A { k * self.rows + i } else { i * self.inner + k }) }
    }

    #[inline(always)]
    unsafe fn right(&self, k: usize, j: usize) -> Cx<V> {
        unsafe { *self.b.get_unchecked(if B { j * self.inner + k } else { k * self.columns + j }) }
    }

    #[inline(always)]
    unsafe fn put(&mut self, i: usize, j: usize, value: Cx<V>) {
        unsafe { *self.out.get_unchecked_mut(i * self.columns + j) = value }
    }

    #[inline(always)]
    unsafe fn run(&mut self) {
        unsafe {
            for pair in 0..self.rows / 2 {
                self.band::<2, 2>(2 * pair);
            }
            if self.rows % 2 == 1 {
                self.band::<1, 4>(self.rows - 1);
            }
        }
    }

    /// `R` rows from the even row i, in tiles of `C` columns as far as those fit.
    #[inline(always)]
    unsafe fn band<const R: usize, const C: usize>(&mut self, i: usize) {
        let end = if Self::HALF { i } else { self.columns };
        unsafe {
            for tile in 0..end / C {
                self.tile::<R, C>(i, C * tile);
            }
            if C > 2 && end % C >= 2 {
                self.tile::<R, 2>(i, end - end % C);
            }
            if Self::HALF {
                self.diagonal::<R>(i);
            } else if end % 2 == 1 {
                self.tile::<R, 1>(i, end - 1);
            }
        }
    }

    #[inline(always)]
    unsafe fn tile<const R: usize, const C: usize>(&mut self, i: usize, j: usize) {
        unsafe {
            let mut sums = [[Cx::zero(); C]; R];
            let mut range = if FORM == TRIANGLE_SQUARED { i } else { 0 }..self.inner;
            if FORM == TRIANGULAR {
                range = if A { i + R..self.inner } else { 0..i };
                for c in 0..C {
                    for r in 0..R {
                        sums[r][c] = self.right(i + r, j + c).scale(self.left(i + r, i + r).re);
                    }
                    if R == 2 {
                        let (r, k) = if A { (0, i + 1) } else { (R - 1, i) };
                        sums[r][c] = sums[r][c].plus::<A, B>(self.left(i + r, k), self.right(k, j + c));
                    }
                }
            }
            for k in range {
                for r in 0..R {
                    for c in 0..C {
                        sums[r][c] = sums[r][c].plus::<A, B>(self.left(i + r, k), self.right(k, j + c));
                    }
                }
            }
            for r in 0..R {
                for c in 0..C {
                    self.put(i + r, j + c, sums[r][c]);
                    if Self::HALF && FORM != LOWER_HALF {
                        self.put(j + c, i + r, sums[r][c].conj());
                    }
                }
            }
        }
    }

    /// A Hermitian result's tile on the diagonal, which has at most one complex entry.
    #[inline(always)]
    unsafe fn diagonal<const R: usize>(&mut self, i: usize) {
        unsafe {
            let (mut sums, mut below) = ([V::zero(); R], Cx::zero());
            for k in if FORM == TRIANGLE_SQUARED { i } else { 0 }..self.inner {
                for (r, sum) in sums.iter_mut().enumerate() {
                    let (left, right) = (self.left(i + r, k), self.right(k, i + r));
                    *sum = sum.plus(left.re, right.re).plus(left.im, right.im);
                }
                if R == 2 {
                    below = below.plus::<A, B>(self.left(i + 1, k), self.right(k, i));
                }
            }
            for (r, sum) in sums.into_iter().enumerate() {
                self.put(i + r, i + r, Cx::real(sum));
            }
            if R == 2 {
                self.put(i + 1, i, below);
                self.put(i, i + 1, below.conj());
            }
        }
    }
}
