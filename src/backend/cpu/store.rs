//! Matrices kept between calls, one after another, so that any of them can be gathered into any lane.

use std::sync::Arc;

use super::lanes::{Lanes, MAX_WIDTH, Scalar, fast};
use super::linalg::{Cx, Matrix};
use crate::model::{Complex, Objective};

/// The matrix that each lane reads or writes, if any.
pub(crate) type Places = [Option<usize>; MAX_WIDTH];

/// Equally sized matrices, numbered from 0.
pub(crate) struct Store<V> {
    rows: usize,
    columns: usize,
    /// Each row's real and imaginary parts in turn, padded to whole vectors.
    vectors: Vec<V>,
    /// One matrix of zeros.
    zeros: Vec<V>,
}

impl<V: Lanes> Store<V> {
    pub fn new(rows: usize, columns: usize) -> Self {
        Store { rows, columns, vectors: Vec::new(), zeros: vec![V::zero(); rows * columns.div_ceil(V::WIDTH / 2)] }
    }

    /// Makes room for `count` matrices, of any content.
    pub fn reserve(&mut self, count: usize) {
        self.vectors.resize(self.row_start(count, 0).max(self.vectors.len()), V::zero());
    }

    #[inline(always)]
    fn row_start(&self, index: usize, row: usize) -> usize {
        (index * self.rows + row) * self.columns.div_ceil(V::WIDTH / 2)
    }

    /// Copies the top left corners of matrices into the lanes. A lane with no place gets zeros.
    pub fn load(&self, places: &Places, matrix: &mut Matrix<V>) {
        let (pieces, length) = (self.row_start(0, 1), self.row_start(1, 0));
        fast!({
            let sources = places.map(|place| match place {
                Some(index) => &self.vectors[index * length..][..length],
                None => &self.zeros[..length],
            });
            for i in 0..matrix.rows() {
                for (piece, entries) in matrix.row_mut(i).chunks_mut(V::WIDTH / 2).enumerate() {
                    let mut square = [V::zero(); MAX_WIDTH];
                    for (vector, source) in square[..V::WIDTH].iter_mut().zip(sources) {
                        *vector = source[i * pieces + piece];
                    }
                    let square = V::transpose(square);
                    for j in 0..V::WIDTH / 2 {
                        if let Some(entry) = entries.get_mut(j) {
                            *entry = Cx { re: square[2 * j], im: square[2 * j + 1] };
                        }
                    }
                }
            }
        })
    }

    /// Copies the lanes into the top left corners of matrices, whose other entries are lost.
    pub fn save(&mut self, places: &Places, matrix: &Matrix<V>) {
        let (pieces, length) = (self.row_start(0, 1), self.row_start(1, 0));
        fast!({
            let (starts, vectors) = (places.map(|place| place.map(|index| index * length)), &mut self.vectors[..]);
            for i in 0..matrix.rows() {
                for (piece, entries) in matrix.row(i).chunks(V::WIDTH / 2).enumerate() {
                    let mut square = [V::zero(); MAX_WIDTH];
                    for j in 0..V::WIDTH / 2 {
                        if let Some(entry) = entries.get(j) {
                            (square[2 * j], square[2 * j + 1]) = (entry.re, entry.im);
                        }
                    }
                    let square = V::transpose(square);
                    for lane in 0..V::WIDTH {
                        if let Some(start) = starts[lane] {
                            vectors[start + i * pieces + piece] = square[lane];
                        }
                    }
                }
            }
        })
    }

    /// Sets the first rows of `count` matrices from `index` on.
    pub fn write(&mut self, index: usize, count: usize, entries: &[Complex]) {
        for (index, matrix) in (index..).zip(entries.chunks_exact(entries.len() / count)) {
            for (i, row) in matrix.chunks_exact(self.columns).enumerate() {
                let start = self.row_start(index, i);
                let scalars: &mut [V::Scalar] = bytemuck::cast_slice_mut(&mut self.vectors[start..]);
                let parts: &[f64] = bytemuck::cast_slice(row);
                scalars.iter_mut().zip(parts).for_each(|(scalar, &part)| *scalar = V::Scalar::narrow(part));
            }
        }
    }

    /// `count` whole matrices from `index` on.
    pub fn read(&self, index: usize, count: usize) -> Vec<Complex> {
        let row = |row: usize| {
            let scalars: &[V::Scalar] = bytemuck::cast_slice(&self.vectors[self.row_start(index, row)..]);
            scalars.chunks_exact(2).take(self.columns).map(|pair| Complex::new(pair[0].into(), pair[1].into()))
        };
        (0..count * self.rows).flat_map(row).collect()
    }
}

/// A prepared batch. RU m of block b is at b·M + m, and likewise for slots.
pub(crate) struct Batch<V> {
    /// G
    pub channels: Store<V>,
    /// Uᴴ·G
    pub rotated: Store<V>,
    /// Q
    pub slots: Store<V>,
    pub objective: Option<Arc<Objective>>,
}
