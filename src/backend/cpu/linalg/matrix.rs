//! The complex number and the matrix.

use std::ops::{Index, IndexMut, Range};

use super::unrolled_at_8;
use crate::backend::cpu::lanes::{Lanes, Mask, Math};
use crate::model::Complex;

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

    /// The same number in every lane.
    #[inline(always)]
    pub fn splat(value: Complex) -> Self {
        Cx { re: V::splat(value.re), im: V::splat(value.im) }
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

    #[inline(always)]
    pub fn sub(self, other: Self) -> Self {
        Cx { re: self.re - other.re, im: self.im - other.im }
    }

    /// `self` where `keep` holds, and `other` elsewhere.
    #[inline(always)]
    pub fn or_else(self, keep: Mask<V>, other: Self) -> Self {
        Cx { re: keep.select(self.re, other.re), im: keep.select(self.im, other.im) }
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

/// A row-major matrix.
#[derive(Clone)]
pub(crate) struct Matrix<V> {
    rows: usize,
    columns: usize,
    entries: Box<[Cx<V>]>,
}

/// Consecutive rows of a matrix.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, V> {
    pub(super) entries: &'a [Cx<V>],
    pub(super) rows: usize,
    pub(super) columns: usize,
}

impl<'a, V: Lanes> Rows<'a, V> {
    #[inline(always)]
    pub fn new(entries: &'a [Cx<V>], columns: usize) -> Self {
        Rows { entries, rows: entries.len() / columns, columns }
    }

    #[inline(always)]
    pub fn rows(self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn slice(self, rows: Range<usize>) -> Self {
        Rows { entries: &self.entries[rows.start * self.columns..rows.end * self.columns], rows: rows.len(), ..self }
    }
}

impl<'a, V: Lanes> From<&'a Matrix<V>> for Rows<'a, V> {
    #[inline(always)]
    fn from(matrix: &'a Matrix<V>) -> Self {
        matrix.slice(0..matrix.rows)
    }
}

impl<V: Lanes> Matrix<V> {
    #[inline(always)]
    pub fn slice(&self, rows: Range<usize>) -> Rows<'_, V> {
        let entries = &self.entries[rows.start * self.columns..rows.end * self.columns];
        Rows { entries, rows: rows.len(), columns: self.columns }
    }

    #[inline(always)]
    pub fn slice_mut(&mut self, rows: Range<usize>) -> &mut [Cx<V>] {
        &mut self.entries[rows.start * self.columns..rows.end * self.columns]
    }

    pub fn new(rows: usize, columns: usize) -> Self {
        Matrix { rows, columns, entries: vec![Cx::zero(); rows * columns].into() }
    }

    /// Takes other sizes, within the room that the matrix was made with. With the same columns, rows keep their entries.
    #[inline(always)]
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        assert!(rows * columns <= self.entries.len());
        (self.rows, self.columns) = (rows, columns);
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.rows
    }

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

    #[inline(always)]
    pub fn reverse_rows(&mut self, rows: Range<usize>) {
        for i in 0..rows.len() / 2 {
            let (upper, lower) = self.two_rows(rows.start + i, rows.end - 1 - i);
            upper.swap_with_slice(lower);
        }
    }

    /// self = source
    #[inline(always)]
    pub fn copy_from(&mut self, source: Rows<V>) {
        self.reshape(source.rows, source.columns);
        self.entries_mut().copy_from_slice(source.entries);
    }

    /// self = source, with column j taken from its column `order[j]`.
    #[inline(always)]
    pub fn set_permuted_columns(&mut self, source: &Self, order: &[usize]) {
        self.reshape(source.rows, source.columns);
        for (row, from) in self.entries_mut().chunks_mut(order.len()).zip(source.entries().chunks(order.len())) {
            row.iter_mut().zip(order).for_each(|(entry, &column)| *entry = from[column]);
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
        let (row, length) = (self.row(row), self.columns);
        unrolled_at_8!(length, real_dot(&row[..length], &row[..length]))
    }

    #[inline(always)]
    pub fn scale_row(&mut self, row: usize, factor: V) {
        let (length, row) = (self.columns, self.row_mut(row));
        unrolled_at_8!(
            length,
            for entry in &mut row[..length] {
                *entry = entry.scale(factor);
            }
        )
    }

    /// self = source·diag(factors)
    #[inline(always)]
    pub fn set_scaled_columns(&mut self, source: Rows<V>, factors: &[V]) {
        self.reshape(source.rows, source.columns);
        self.zip_by_column(
            source,
            factors,
            #[inline(always)]
            |_, from, factor| from.scale(factor),
        );
    }

    /// Sets each entry to `join` of itself, the same entry of `other`, and its column's factor.
    #[inline(always)]
    pub fn zip_by_column(&mut self, other: Rows<V>, factors: &[V], join: impl Fn(Cx<V>, Cx<V>, V) -> Cx<V>) {
        let length = self.columns;
        unrolled_at_8!(length, {
            for (row, other) in self.entries_mut().chunks_exact_mut(length).zip(other.entries.chunks_exact(length)) {
                for ((entry, &other), &factor) in row.iter_mut().zip(other).zip(&factors[..length]) {
                    *entry = join(*entry, other, factor);
                }
            }
        })
    }

    /// Sets each entry of a square matrix's lower half to `join` of itself and the same entry of `other`.
    #[inline(always)]
    pub fn zip_lower(&mut self, other: &Self, join: impl Fn(Cx<V>, Cx<V>) -> Cx<V>) {
        let order = self.rows;
        unrolled_at_8!(order, {
            let (entries, other) = (&mut self.entries[..order * order], &other.entries[..order * order]);
            for i in 0..order {
                for at in i * order..i * order + i + 1 {
                    entries[at] = join(entries[at], other[at]);
                }
            }
        })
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

/// row·basisᴴ, summed in two independent chains.
#[inline(always)]
pub(crate) fn inner_product<V: Lanes>(row: &[Cx<V>], basis: &[Cx<V>]) -> Cx<V> {
    let mut sums = [Cx::zero(); 2];
    for (b, r) in basis.chunks_exact(2).zip(row.chunks_exact(2)) {
        sums = [sums[0].plus::<false, true>(r[0], b[0]), sums[1].plus::<false, true>(r[1], b[1])];
    }
    if let ([b], [r]) = (basis.as_chunks::<2>().1, row.as_chunks::<2>().1) {
        sums[0] = sums[0].plus::<false, true>(*r, *b);
    }
    sums[0].add(sums[1])
}

/// The real inner product of two slices of one length, summed in four independent chains.
#[inline(always)]
pub(crate) fn real_dot<V: Lanes>(a: &[Cx<V>], b: &[Cx<V>]) -> V {
    let mut sums = [V::zero(); 4];
    for (a, b) in a.chunks_exact(2).zip(b.chunks_exact(2)) {
        sums[0] = sums[0].plus(a[0].re, b[0].re);
        sums[1] = sums[1].plus(a[0].im, b[0].im);
        sums[2] = sums[2].plus(a[1].re, b[1].re);
        sums[3] = sums[3].plus(a[1].im, b[1].im);
    }
    if let ([a], [b]) = (a.as_chunks::<2>().1, b.as_chunks::<2>().1) {
        (sums[0], sums[1]) = (sums[0].plus(a.re, b.re), sums[1].plus(a.im, b.im));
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
