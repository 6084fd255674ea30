//! Shadowing that is Gaussian in dB, independent between RUs, and correlated between users.

use std::f64::consts::SQRT_2;

use nalgebra::DMatrix;
use rand::RngExt;

use super::distributions::ComplexNormal;
use super::layout::length;
use super::philox::{Draws, Stream};
use crate::model::{Access, Layout, Position, Sites};

/// The shadowing in dB, flat (M, K).
pub(crate) fn shadowing_db(layout: &Layout, access: &Access, sites: &Sites, drop: Draws) -> Vec<f64> {
    let (units, users) = (sites.radio_units.len(), sites.users.len());
    if access.shadowing_db == 0.0 {
        return vec![0.0; units * users];
    }
    let root = (access.shadowing_decorrelation_m > 0.0)
        .then(|| correlation_root(layout, &sites.users, access.shadowing_decorrelation_m));
    let mut shadowing = Vec::with_capacity(units * users);
    for m in 0..units {
        let pairs = drop.generator(Stream::Shadowing, m, 0).sample_iter(ComplexNormal);
        let own: Vec<f64> =
            pairs.flat_map(|z| [z.re, z.im]).take(users).map(|z| z * SQRT_2 * access.shadowing_db).collect();
        match &root {
            Some(root) => {
                shadowing.extend(root.chunks(users).map(|row| row.iter().zip(&own).map(|(a, z)| a * z).sum::<f64>()))
            }
            None => shadowing.extend(own),
        }
    }
    shadowing
}

/// The square root of the users' correlation matrix 2^(−δ / decorrelation), flat (K, K).
///
/// Wrap-around can leave that matrix with negative eigenvalues, on which Cholesky's method fails. They are taken as 0, and
/// the rows are scaled back to unit variance.
fn correlation_root(layout: &Layout, users: &[Position], decorrelation_m: f64) -> Vec<f64> {
    let count = users.len();
    let correlation = |i: usize, j: usize| libm::exp2(-length(layout.offset(users[i], users[j])) / decorrelation_m);
    let eigen = DMatrix::from_fn(count, count, correlation).symmetric_eigen();
    let (vectors, roots) = (eigen.eigenvectors, eigen.eigenvalues.map(|value| value.max(0.0).sqrt()));
    // Plain sums, since a library's product takes another order on another processor.
    let entry = |i: usize, j: usize| (0..count).map(|k| vectors[(i, k)] * roots[k] * vectors[(j, k)]).sum::<f64>();
    let mut root: Vec<f64> = (0..count * count).map(|index| entry(index / count, index % count)).collect();
    for row in root.chunks_mut(count) {
        let deviation = row.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        row.iter_mut().for_each(|entry| *entry /= deviation);
    }
    root
}
