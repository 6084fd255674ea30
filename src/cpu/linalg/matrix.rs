//! The complex number and the matrix.

use std::ops::{Index, IndexMut};

use crate::cpu::lanes::{Lanes, Math};

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Cx<V> {
    pub re: V,
    pub im: V,
}

impl<V: Lanes> Cx<V> {
    #[inline(always)]
    pub fn real(re: V) -> Self {
        Cx { re, im: V::zero() }
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Cx::real(V::zero())
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Cx { re: self.re, im: self.im.neg() }
    }

    #[inline(always)]
    pub fn scale(self, factor: V) -> Self {
        Cx { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn add(self, other: Self) -> Self {
        Cx { re: self.re + other.re, im: self.im + other.im }
    }

    /// `self` where `keep` is positive, and `other` elsewhere.
    #[inline(always)]
    pub fn or_else(self, keep: V, other: Self) -> Self {
        Cx { re: V::zero().if_less(keep, self.re, other.re), im: V::zero().if_less(keep, self.im, other.im) }
    }

    /// self + factor·other
    #[inline(always)]
    pub fn plus_scaled(self, factor: V, other: Self) -> Self {
        Cx { re: self.re.plus(factor, other.re), im: self.im.plus(factor, other.im) }
    }

    /// The real part of self·conj(other).
    #[inline(always)]
    pub fn dot(self, other: Self) -> V {
        (self.re * other.re).plus(self.im, other.im)
    }

    /// self + a·b, with a conjugated if `A` and b if `B`. At most one is.
    #[inline(always)]
    pub fn plus<const A: bool, const B: bool>(self, a: Self, b: Self) -> Self {
        let re = self.re.plus(a.re, b.re);
        let im = if B { self.im.minus(a.re, b.im) } else { self.im.plus(a.re, b.im) };
        Cx {
            re: if A || B { re.plus(a.im, b.im) } else { re.minus(a.im, b.im) },
            im: if A { im.minus(a.im, b.re) } else { im.plus(a.im, b.re) },
        }
    }
}

/// A row-major matrix, padded with zeros to even sizes so that products run on 2 × 2 tiles.
#[derive(Clone)]
pub(crate) struct Matrix<V> {
    rows: usize,
    columns: usize,
    entries: Box<[Cx<V>]>,
}

impl<V: Lanes> Matrix<V> {
    pub fn new(rows: usize, columns: usize) -> Self {
        let (rows, columns) = (rows.next_multiple_of(2), columns.next_multiple_of(2));
        Matrix { rows, columns, entries: vec![Cx::zero(); rows * columns].into() }
    }

    /// Takes other even sizes, within the room that the matrix was made with. With the same columns, rows keep their entries.
    #[inline(always)]
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        assert!(rows * columns <= self.entries.len() && (rows | columns) & 1 == 0);
        (self.rows, self.columns) = (rows, columns);
    }

    /// The rows, padding included.
    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns, padding included.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn entries(&self) -> &[Cx<V>] {
        &self.entries[..self.rows * self.columns]
    }

    #[inline(always)]
    pub fn entries_mut(&mut self) -> &mut [Cx<V>] {
        &mut self.entries[..self.rows * self.columns]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Cx<V>] {
        &self.entries[row * self.columns..][..self.columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [Cx<V>] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    /// Rows `upper` < `lower`.
    #[inline(always)]
    pub fn two_rows(&mut self, upper: usize, lower: usize) -> (&mut [Cx<V>], &mut [Cx<V>]) {
        let (head, tail) = self.entries.split_at_mut(lower * self.columns);
        (&mut head[upper * self.columns..][..self.columns], &mut tail[..self.columns])
    }

    /// Reverses the order of the first `rows` rows.
    #[inline(always)]
    pub fn reverse_rows(&mut self, rows: usize) {
        for i in 0..rows / 2 {
            let (upper, lower) = self.two_rows(i, rows - 1 - i);
            upper.swap_with_slice(lower);
        }
    }

    /// The identity of the given order, and zeros beyond.
    #[inline(always)]
    pub fn set_identity(&mut self, order: usize) {
        self.entries_mut().fill(Cx::zero());
        for i in 0..order {
            self[(i, i)].re = V::one();
        }
    }

    /// A row's squared length.
    #[inline(always)]
    pub fn row_power(&self, row: usize) -> V {
        real_dot(self.row(row), self.row(row))
    }

    #[inline(always)]
    pub fn scale_row(&mut self, row: usize, factor: V) {
        for entry in self.row_mut(row) {
            *entry = entry.scale(factor);
        }
    }

    /// self = source·diag(factors)
    #[inline(always)]
    pub fn set_scaled_columns(&mut self, source: &Self, factors: &[V]) {
        self.reshape(source.rows, source.columns);
        for i in 0..self.rows {
            for ((entry, from), &factor) in self.row_mut(i).iter_mut().zip(source.row(i)).zip(factors) {
                *entry = from.scale(factor);
            }
        }
    }

    /// self += factor·other
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: V, other: &Self) {
        for (entry, &term) in self.entries_mut().iter_mut().zip(other.entries()) {
            *entry = entry.plus_scaled(factor, term);
        }
    }

    /// The real part of tr(self·otherᴴ).
    #[inline(always)]
    pub fn dot(&self, other: &Self) -> V {
        real_dot(self.entries(), other.entries())
    }
}

/// The real inner product of two slices of even length, summed in four independent chains.
#[inline(always)]
fn real_dot<V: Lanes>(a: &[Cx<V>], b: &[Cx<V>]) -> V {
    let mut sums = [V::zero(); 4];
    for (a, b) in a.chunks_exact(2).zip(b.chunks_exact(2)) {
        sums[0] = sums[0].plus(a[0].re, b[0].re);
        sums[1] = sums[1].plus(a[0].im, b[0].im);
        sums[2] = sums[2].plus(a[1].re, b[1].re);
        sums[3] = sums[3].plus(a[1].im, b[1].im);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

impl<V> Index<(usize, usize)> for Matrix<V> {
    type Output = Cx<V>;
    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &Cx<V> {
        &self.entries[row * self.columns + column]
    }
}

impl<V> IndexMut<(usize, usize)> for Matrix<V> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Cx<V> {
        &mut self.entries[row * self.columns + column]
    }
}
