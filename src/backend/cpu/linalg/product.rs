//! Matrix products on tiles of four entries, whose sums stay in registers.

use super::{Cx, Matrix, Rows};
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

/// Like `LOWER_HALF`, but added to what is there.
const ADD_LOWER_HALF: u8 = 5;
/// Like `FULL`, but column after column, for a left operand that fits in the first-level cache and a right one that does not.
const BY_COLUMNS: u8 = 6;

/// The bytes of a panel: the rows of a tall matrix that stay in the first-level cache while a K × K matrix passes.
const PANEL_BYTES: usize = 20 << 10;

fn panels<V: Lanes>(tall: &Matrix<V>) -> impl Iterator<Item = std::ops::Range<usize>> + use<V> {
    let (rows, height) = (tall.rows(), (PANEL_BYTES / (2 * size_of::<Cx<V>>() * tall.columns())).max(2) * 2);
    (0..rows).step_by(height).map(move |first| first..rows.min(first + height))
}

/// Sets the lower half of `out` to tallᴴ·tall. Each entry is one chain of sums, wherever the panels end.
pub(crate) fn stacked_gram<V: Lanes>(out: &mut Matrix<V>, tall: &Matrix<V>) {
    for panel in panels(tall) {
        let (first, rows) = (panel.start == 0, tall.slice(panel));
        if first {
            multiply_into::<V, ADJOINT, PLAIN, LOWER_HALF>(out.entries_mut(), rows, rows);
        } else {
            multiply_into::<V, ADJOINT, PLAIN, ADD_LOWER_HALF>(out.entries_mut(), rows, rows);
        }
    }
}

/// out = tall·hermitian
pub(crate) fn stacked_times_hermitian<V: Lanes>(out: &mut Matrix<V>, tall: &Matrix<V>, hermitian: &Matrix<V>) {
    out.reshape(tall.rows(), tall.columns());
    for panel in panels(tall) {
        // The adjoint is the same matrix, read along its rows.
        multiply_into::<V, PLAIN, ADJOINT, BY_COLUMNS>(
            out.slice_mut(panel.clone()),
            tall.slice(panel),
            hermitian.into(),
        );
    }
}

/// out = a·b, with each operand `PLAIN` or `ADJOINT`. `out` takes the shape of the product.
#[inline(always)]
pub(crate) fn multiply<'a, V: Lanes, const A: bool, const B: bool, const FORM: u8>(
    out: &mut Matrix<V>,
    a: impl Into<Rows<'a, V>>,
    b: impl Into<Rows<'a, V>>,
) {
    let (a, b) = (a.into(), b.into());
    out.reshape(if A { a.columns } else { a.rows }, if B { b.rows } else { b.columns });
    multiply_into::<V, A, B, FORM>(out.entries_mut(), a, b);
}

/// The same, into the rows of a larger matrix.
#[inline(always)]
pub(crate) fn multiply_into<V: Lanes, const A: bool, const B: bool, const FORM: u8>(
    out: &mut [Cx<V>],
    a: Rows<V>,
    b: Rows<V>,
) {
    let (rows, inner) = if A { (a.columns, a.rows) } else { (a.rows, a.columns) };
    let (b_inner, columns) = if B { (b.columns, b.rows) } else { (b.rows, b.columns) };
    assert!(inner == b_inner && out.len() == rows * columns);
    assert!(match FORM {
        FULL | BY_COLUMNS => true,
        TRIANGULAR => rows == inner,
        _ => rows == columns,
    });
    let product = Product::<V, A, B, FORM> { out, a: a.entries, b: b.entries, rows, inner, columns };
    // Safety: the sizes were just checked against all three matrices.
    unsafe {
        // Tiles unrolled for fixed sizes take fewer instructions, but together they overflow the instruction cache.
        match (FORM, rows) {
            (TRIANGULAR, 3) => fast!(product.by_columns::<3>()),
            (TRIANGULAR, 4) => fast!(product.by_columns::<4>()),
            (TRIANGULAR, 5) => fast!(product.by_columns::<5>()),
            (BY_COLUMNS, _) => fast!(product.by_tile_columns()),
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
    const HALF: bool = matches!(FORM, LOWER_HALF | ADD_LOWER_HALF | HERMITIAN | TRIANGLE_SQUARED);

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

    #[inline(always)]
    unsafe fn by_tile_columns(mut self) {
        unsafe {
            for pair in 0..self.columns / 2 {
                self.tile_column::<2>(2 * pair);
            }
            if self.columns % 2 == 1 {
                self.tile_column::<1>(self.columns - 1);
            }
        }
    }

    #[inline(always)]
    unsafe fn tile_column<const C: usize>(&mut self, j: usize) {
        unsafe {
            for pair in 0..self.rows / 2 {
                self.tile::<2, C>(2 * pair, j);
            }
            if self.rows % 2 == 1 {
                self.tile::<1, C>(self.rows - 1, j);
            }
        }
    }

    /// What entry (i, j) of the sum starts from.
    #[inline(always)]
    unsafe fn start(&self, i: usize, j: usize) -> Cx<V> {
        if FORM == ADD_LOWER_HALF { unsafe { *self.out.get_unchecked(i * self.columns + j) } } else { Cx::zero() }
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
            for (r, sums) in sums.iter_mut().enumerate() {
                for (c, sum) in sums.iter_mut().enumerate() {
                    *sum = self.start(i + r, j + c);
                }
            }
            let mut range = if FORM == TRIANGLE_SQUARED { i } else { 0 }..self.inner;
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
                    if matches!(FORM, HERMITIAN | TRIANGLE_SQUARED) {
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
            let (mut sums, mut below) = ([V::zero(); R], self.start(i + R - 1, i));
            for (r, sum) in sums.iter_mut().enumerate() {
                *sum = self.start(i + r, i + r).re;
            }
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
