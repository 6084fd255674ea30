//! Matrix products on tiles of four entries, whose sums stay in registers.

use super::{Cx, Matrix};
use crate::backend::cpu::lanes::{Lanes, fast};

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
/// The right operand is Lᴴ, of such an L.
pub(crate) const TIMES_TRIANGLE: u8 = 5;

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
    assert!(match FORM {
        FULL => true,
        TRIANGULAR => rows == inner,
        TIMES_TRIANGLE => columns == inner,
        _ => rows == columns,
    });
    let product =
        Product::<V, A, B, FORM> { out: out.entries_mut(), a: a.entries(), b: b.entries(), rows, inner, columns };
    // Safety: the sizes were just checked against all three matrices.
    unsafe {
        // Tiles unrolled for fixed sizes take fewer instructions, but together they overflow the instruction cache.
        match (FORM, rows) {
            (TRIANGULAR, 3) => fast!(product.by_columns::<3>()),
            (TRIANGULAR, 4) => fast!(product.by_columns::<4>()),
            (TRIANGULAR, 5) => fast!(product.by_columns::<5>()),
            _ => fast!(product.by_tiles()),
        }
    }
}

/// One product. Each slice must hold all the entries that the sizes imply.
///
/// An entry's terms are added in one order at every size: a triangle's diagonal first, and the rest by rising index.
/// So the empty rows that a neighbouring lane brings in change no bit.
struct Product<'a, V, const A: bool, const B: bool, const FORM: u8> {
    out: &'a mut [Cx<V>],
    a: &'a [Cx<V>],
    b: &'a [Cx<V>],
    rows: usize,
    inner: usize,
    columns: usize,
}

impl<V: Lanes, const A: bool, const B: bool, const FORM: u8> Product<'_, V, A, B, FORM> {
    const HALF: bool = matches!(FORM, LOWER_HALF | HERMITIAN | TRIANGLE_SQUARED);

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
    unsafe fn by_tiles(mut self) {
        unsafe {
            for pair in 0..self.rows / 2 {
                self.band::<2, 2>(2 * pair);
            }
            if self.rows % 2 == 1 {
                self.band::<1, 4>(self.rows - 1);
            }
        }
    }

    /// A `TRIANGULAR` product of `R` rows, so few that a column of the right operand fits in registers.
    #[inline(always)]
    unsafe fn by_columns<const R: usize>(mut self) {
        (self.rows, self.inner) = (R, R);
        unsafe {
            for j in 0..self.columns {
                let column: [Cx<V>; R] = std::array::from_fn(
                    #[inline(always)]
                    |k| self.right(k, j),
                );
                for i in 0..R {
                    let mut sum = column[i].scale(self.left(i, i).re);
                    for (k, &right) in column.iter().enumerate() {
                        if A && k > i || !A && k < i {
                            sum = sum.plus::<A, B>(self.left(i, k), right);
                        }
                    }
                    self.put(i, j, sum);
                }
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
            let mut range = match FORM {
                TRIANGLE_SQUARED => i..self.inner,
                TIMES_TRIANGLE => 0..j + C,
                _ => 0..self.inner,
            };
            if FORM == TRIANGULAR {
                range = if A { i + R..self.inner } else { 0..i };
                for (r, sums) in sums.iter_mut().enumerate() {
                    for (c, sum) in sums.iter_mut().enumerate() {
                        *sum = self.right(i + r, j + c).scale(self.left(i + r, i + r).re);
                    }
                }
                if A && R == 2 {
                    self.add_term(&mut sums[0], i, i + 1, j);
                }
            }
            for k in range {
                for (r, sums) in sums.iter_mut().enumerate() {
                    self.add_term(sums, i + r, k, j);
                }
            }
            if FORM == TRIANGULAR && !A && R == 2 {
                self.add_term(&mut sums[R - 1], i + 1, i, j);
            }
            for (r, sums) in sums.iter().enumerate() {
                for (c, &sum) in sums.iter().enumerate() {
                    self.put(i + r, j + c, sum);
                    if Self::HALF && FORM != LOWER_HALF {
                        self.put(j + c, i + r, sum.conj());
                    }
                }
            }
        }
    }

    /// Adds term k to the sums of row i, from column j on.
    #[inline(always)]
    unsafe fn add_term<const C: usize>(&self, sums: &mut [Cx<V>; C], i: usize, k: usize, j: usize) {
        for (c, sum) in sums.iter_mut().enumerate() {
            *sum = unsafe { sum.plus::<A, B>(self.left(i, k), self.right(k, j + c)) };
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
