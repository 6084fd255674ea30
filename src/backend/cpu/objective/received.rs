//! What the central unit receives through the quantisers, and the chain rule back to them.
//!
//! An RU sends C·(Z·x + diag(ε)·n) plus white quantisation noise. The two noises have the covariance
//! I + C·diag(ε²)·Cᴴ = L·Lᴴ. Whitening them leaves the effective channel Y = V·Z, with the filter V = L⁻¹·C.
//!
//! If an objective f has the gradient Ω by W = I + Σ Yᴴ·Y, then half the gradient by C of f − μ·ln|L·Lᴴ| is
//!
//! ```text
//! L⁻ᴴ·(Y·Ω·Zᴴ − (Y·Ω·Yᴴ + μ·I)·V·diag(ε²))
//! ```

use crate::backend::cpu::group::RadioUnit;
use crate::backend::cpu::lanes::{Lanes, Math, fast};
use crate::backend::cpu::linalg::{
    ADJOINT, Cx, FULL, Factor, HERMITIAN, LOWER_HALF, Matrix, PLAIN, Rows, TRIANGULAR, multiply, multiply_into,
};
use crate::kernels::Problem;
use crate::model::Sizes;

pub(crate) struct Received<V> {
    /// Each RU's L⁻¹.
    pub noise_factors: Vec<Factor<V>>,
    /// Y, stacked as the quantisers are.
    pub effective: Matrix<V>,
    /// V, likewise.
    filters: Matrix<V>,
    /// Scratch for one RU's C·diag(ε).
    scaled: Matrix<V>,
}

impl<V: Lanes> Received<V> {
    pub fn new(sizes: Sizes, Problem { rows: n, .. }: Problem) -> Self {
        Received {
            noise_factors: vec![Factor::new(n); sizes.radio_units],
            effective: Matrix::new(sizes.radio_units * n, sizes.users),
            filters: Matrix::new(sizes.radio_units * n, n),
            scaled: Matrix::new(n, n),
        }
    }

    /// Passes the RUs' channels through these stacked quantisers.
    pub fn quantise(&mut self, units: &[RadioUnit<V>], quantisers: Rows<V>) {
        self.effective.reshape(quantisers.rows(), self.effective.columns());
        for (unit, factor) in units.iter().zip(&mut self.noise_factors) {
            let (rows, quantiser) = (&unit.rows, quantisers.slice(unit.rows.clone()));
            if rows.is_empty() {
                factor.matrix.reshape(0, 0);
                continue;
            }
            fast!(self.scaled.set_scaled_columns(quantiser, &unit.noise));
            multiply::<V, PLAIN, ADJOINT, LOWER_HALF>(&mut factor.matrix, &self.scaled, &self.scaled);
            factor.invert();
            let filter = self.filters.slice_mut(rows.clone());
            multiply_into::<V, PLAIN, PLAIN, TRIANGULAR>(filter, (&factor.matrix).into(), quantiser);
            let (effective, filter) = (self.effective.slice_mut(rows.clone()), self.filters.slice(rows.clone()));
            multiply_into::<V, PLAIN, PLAIN, FULL>(effective, filter, (&unit.channel).into());
        }
    }

    /// Takes the RUs' channels as they are, without compression.
    pub fn pass_through(&mut self, units: &[RadioUnit<V>]) {
        for unit in units {
            self.effective.slice_mut(unit.rows.clone()).copy_from_slice(unit.channel.entries());
        }
    }
}

/// The scratch of the chain rule.
pub(crate) struct ChainRule<V> {
    /// Y·Ω·Yᴴ + μ·I
    explained: Matrix<V>,
    signal: Matrix<V>,
    leak: Matrix<V>,
}

impl<V: Lanes> ChainRule<V> {
    pub fn new(Problem { rows: n, .. }: Problem) -> Self {
        ChainRule { explained: Matrix::new(n, n), signal: Matrix::new(n, n), leak: Matrix::new(n, n) }
    }

    /// Sets `gradient` to the half gradient above for RU m, given its rows of Y·Ω and its μ.
    pub fn apply(
        &mut self,
        (received, m, unit): (&Received<V>, usize, &RadioUnit<V>),
        projected: Rows<V>,
        noise_multiplier: V,
        gradient: &mut [Cx<V>],
    ) {
        let (ChainRule { explained, signal, leak }, factor) = (self, &received.noise_factors[m].matrix);
        fast!({
            multiply::<V, PLAIN, ADJOINT, HERMITIAN>(explained, projected, received.effective.slice(unit.rows.clone()));
            for i in 0..explained.rows() {
                explained[(i, i)].re = explained[(i, i)].re + noise_multiplier;
            }
            multiply::<V, PLAIN, ADJOINT, FULL>(signal, projected, &unit.channel);
            multiply::<V, PLAIN, PLAIN, FULL>(leak, &*explained, received.filters.slice(unit.rows.clone()));
            signal.zip_by_column(
                (&*leak).into(),
                &unit.noise,
                #[inline(always)]
                |entry, leak, noise| entry.plus_scaled(noise * noise.neg(), leak),
            );
            multiply_into::<V, ADJOINT, PLAIN, TRIANGULAR>(gradient, factor.into(), (&*signal).into());
        })
    }
}
