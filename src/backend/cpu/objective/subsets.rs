//! The sum rate of every subset S of RUs, for the schemes that are limited by the network's cuts:
//! f_S = ln|W_S|, with W_S = I + Σ Yᴴ·Y over the RUs in S. A subset is named by its bit mask.

use super::Received;
use crate::backend::cpu::group::RadioUnit;
use crate::backend::cpu::lanes::{Lanes, fast};
use crate::backend::cpu::linalg::{ADJOINT, Cx, Factor, LOWER_HALF, Matrix, PLAIN, TRIANGLE_SQUARED, multiply};
use crate::model::Sizes;

pub(crate) struct Subsets<V> {
    /// Each f_S. That of the empty set stays 0.
    pub nats: Vec<V>,
    /// Of each W_S.
    pub factors: Vec<Factor<V>>,
    /// Each W_S⁻¹, which is the gradient of f_S.
    inverses: Vec<Matrix<V>>,
    /// The lower half of each RU's Yᴴ·Y.
    information: Vec<Matrix<V>>,
}

/// Whether RU m belongs to a subset.
#[inline(always)]
pub(crate) fn includes(subset: usize, m: usize) -> bool {
    subset >> m & 1 == 1
}

impl<V: Lanes> Subsets<V> {
    pub fn new(Sizes { users, radio_units, .. }: Sizes) -> Self {
        Subsets {
            nats: vec![V::zero(); 1 << radio_units],
            factors: vec![Factor::new(users); 1 << radio_units],
            inverses: vec![Matrix::new(users, users); 1 << radio_units],
            information: vec![Matrix::new(users, users); radio_units],
        }
    }

    pub fn evaluate(&mut self, units: &[RadioUnit<V>], received: &Received<V>) {
        for (information, unit) in self.information.iter_mut().zip(units) {
            let rows = received.effective.slice(unit.rows.clone());
            multiply::<V, ADJOINT, PLAIN, LOWER_HALF>(information, rows, rows);
        }
        fast!(for (subset, factor) in self.factors.iter_mut().enumerate().skip(1) {
            factor.matrix.entries_mut().fill(Cx::zero());
            for (m, information) in self.information.iter().enumerate() {
                if includes(subset, m) {
                    factor.matrix.zip_lower(information, Cx::add);
                }
            }
            factor.invert();
            self.nats[subset] = factor.log_det();
            multiply::<V, ADJOINT, PLAIN, TRIANGLE_SQUARED>(&mut self.inverses[subset], &factor.matrix, &factor.matrix);
        })
    }

    /// Sets `gradient` to RU m's Ω, the gradient of Σ w_S·f_S by its Yᴴ·Y. Returns its multiplier μ, which is the weight
    /// of the subsets without it: their cuts cross its fronthaul.
    pub fn weigh(&self, m: usize, weights: &[V], gradient: &mut Matrix<V>) -> V {
        fast!({
            let mut multiplier = V::zero();
            gradient.entries_mut().fill(Cx::zero());
            for (subset, &weight) in weights.iter().enumerate() {
                if includes(subset, m) {
                    gradient.add_scaled(weight, &self.inverses[subset]);
                } else {
                    multiplier = multiplier + weight;
                }
            }
            multiplier
        })
    }
}
