//! Matrices kept between calls, one after another, so that any of them can be gathered into any lane.

use super::lanes::Lanes;
use super::linalg::{Cx, Matrix};
use crate::model::Complex;

/// Equally sized matrices, numbered from 0.
pub(crate) struct Store<V: Lanes> {
    rows: usize,
    columns: usize,
    entries: Vec<[V::Scalar; 2]>,
}

impl<V: Lanes> Store<V> {
    pub fn new(rows: usize, columns: usize) -> Self {
        Store { rows, columns, entries: Vec::new() }
    }

    pub fn resize(&mut self, count: usize) {
        self.entries.resize(count * self.rows * self.columns, Default::default());
    }

    fn row_start(&self, index: usize, row: usize) -> usize {
        (index * self.rows + row) * self.columns
    }

    /// Copies the top left corner of matrix `index` into one lane.
    pub fn load(&self, index: usize, matrix: &mut Matrix<V>, lane: usize, (rows, columns): (usize, usize)) {
        assert!(lane < V::WIDTH);
        for i in 0..rows {
            let stored = &self.entries[self.row_start(index, i)..][..columns];
            for (Cx { re, im }, pair) in matrix.row_mut(i).iter_mut().zip(stored) {
                [re.scalars_mut()[lane], im.scalars_mut()[lane]] = *pair;
            }
        }
    }

    /// Copies one lane into the top left corner of matrix `index`.
    pub fn save(&mut self, index: usize, matrix: &Matrix<V>, lane: usize, (rows, columns): (usize, usize)) {
        assert!(lane < V::WIDTH);
        for i in 0..rows {
            let start = self.row_start(index, i);
            for (pair, entry) in self.entries[start..][..columns].iter_mut().zip(matrix.row(i)) {
                *pair = [entry.re.scalars()[lane], entry.im.scalars()[lane]];
            }
        }
    }

    /// `count` whole matrices from `index` on.
    pub fn read(&self, index: usize, count: usize) -> Vec<Complex> {
        let stored = &self.entries[self.row_start(index, 0)..self.row_start(index + count, 0)];
        stored.iter().map(|&[re, im]| Complex::new(re.into(), im.into())).collect()
    }
}

/// A prepared batch. RU m of block b is at b·M + m, and likewise for slots.
pub(crate) struct Batch<V: Lanes> {
    /// G
    pub channels: Store<V>,
    /// Uᴴ·G
    pub rotated: Store<V>,
    /// Uᴴ
    pub bases: Store<V>,
    /// Q
    pub slots: Store<V>,
}
