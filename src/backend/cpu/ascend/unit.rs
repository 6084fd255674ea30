//! One RU's state in an ascent: its preconditioner, and how its quantiser is held to its budget.

use crate::backend::cpu::lanes::{Lanes, Math};
use crate::backend::cpu::lbfgs::Entry;
use crate::backend::cpu::linalg::Matrix;
use crate::backend::cpu::objective::{Objective, Terms};
use crate::backend::cpu::pair::Pair;
use crate::kernels::constants::{BUDGET_TOLERANCE, MOST_NOISE_WEIGHT, NOISE_WEIGHT};
use crate::model::Quantiser;

/// The numbers of one RU at one point.
#[derive(Clone, Copy)]
pub(super) struct Point<V> {
    /// The share is `share_scale`·root².
    pub root: V,
    pub share: V,
    /// Σ ln(1 + |row|²) − I_m, which grows as the rows lose their orthogonality.
    pub overlap: V,
    pub multiplier: V,
}

#[derive(Clone)]
pub(super) struct Unit<V, const MEMORY: usize> {
    pub optical: V,
    pub radio: V,
    /// 0 for a saturated RU, whose quantiser stands still, and 1 for any other.
    pub unsaturated: V,
    pub budget: V,
    /// Each |row|² of the trial before it is scaled, with room for an even number.
    powers: Box<[V]>,
    /// Σ ln(1 + |row|²) of the trial.
    pub row_nats: V,
    pub load: V,
    /// The derivative of the load by ln(gain), which counts the rows in use.
    pub rank: V,
    /// The second derivative of f by the budget, negated.
    pub budget_curvature: V,
    pub best: Point<V>,
    pub trial: Point<V>,
    pub best_quantiser: Matrix<V>,
    /// The preconditioner: the size of a unit step of each entry of C, and of `root`.
    pub entry_steps: Box<[V]>,
    pub root_step: V,
    /// Of the real and imaginary part of each entry, and of `root`.
    pub history: Box<[[Entry<V, MEMORY>; 2]]>,
    pub root_history: Entry<V, MEMORY>,
}

impl<V: Lanes, const MEMORY: usize> Unit<V, MEMORY> {
    pub fn new(rows: usize) -> Self {
        let zero = V::zero();
        let point = Point { root: zero, share: zero, overlap: zero, multiplier: zero };
        Unit {
            optical: zero,
            radio: zero,
            unsaturated: zero,
            budget: zero,
            powers: vec![zero; rows + 1].into(),
            row_nats: zero,
            load: zero,
            rank: zero,
            budget_curvature: zero,
            best: point,
            trial: point,
            best_quantiser: Matrix::new(rows, rows),
            entry_steps: vec![zero; rows * rows].into(),
            root_step: zero,
            history: vec![[Entry::new(zero); 2]; rows * rows].into(),
            root_history: Entry::new(zero),
        }
    }

    /// Near an optimum, half the curvature along entry (i, j) is about μ/(1 + |row i of C|²) from the load, and
    /// ε_j²/(1 + |row i of A|²) from the noise that the entry lets in. For Wyner-Ziv, the slope Γ takes the load's place.
    #[inline(always)]
    pub fn precondition(&mut self, objective: &mut Objective<V>, pair: Option<&Pair<V>>, m: usize) {
        let cuts = objective.problem.all_subsets();
        if cuts {
            objective.slope(m);
        }
        let Terms { quantiser, noise, noise_factor, least_multiplier, .. } = &objective.units[m];
        let (multiplier, diagonal) =
            (self.trial.multiplier.at_least(1e-20), objective.problem.quantiser == Quantiser::Scalar);
        for (i, steps) in self.entry_steps.chunks_exact_mut(quantiser.columns()).enumerate().take(quantiser.rows()) {
            let from_load = multiplier / (quantiser.row_power(i) + V::one());
            let passed = match pair {
                Some(pair) => pair.sides[m].noise.matrix[(i, i)].re,
                None => noise_factor.inverse_diagonal(i),
            };
            for (j, (step, &noise)) in steps.iter_mut().zip(noise).enumerate() {
                let curvature = if cuts {
                    passed * (multiplier + *least_multiplier + objective.squares[2][(j, j)].re * passed)
                } else {
                    from_load.plus(passed * multiplier.times(NOISE_WEIGHT).at_most(MOST_NOISE_WEIGHT), noise * noise)
                };
                *step = if diagonal && i != j { V::zero() } else { self.unsaturated / curvature.times(2.0).sqrt() };
            }
        }
    }

    /// The Lagrangian term for missing the budget. Under Wyner-Ziv it is a small penalty on ln|I + A·Aᴴ| instead, which
    /// keeps a saturated RU's quantiser finite. The multiplier grows exponentially as a load is cut, up to 1, so a load
    /// far over its budget is charged in full. The `last` trial has the multiplier of the one before, which holds only
    /// for a near miss.
    #[inline(always)]
    pub fn budget_penalty(&self, objective: &Objective<V>, m: usize, last: bool) -> V {
        if objective.problem.all_subsets() {
            return objective.units[m].least_multiplier * objective.units[m].noise_factor.log_det();
        }
        let excess = self.load - self.budget;
        let doubt =
            if last { self.unsaturated * excess.abs() - self.rank.times(BUDGET_TOLERANCE) } else { excess - self.rank };
        doubt.at_least(0.0) + excess * self.trial.multiplier * (V::one() + excess.times(0.5) / self.rank)
    }

    /// Newton's method on ln(nats) against ln(gain), which is nearly a line at low and at high rates.
    #[inline(always)]
    pub fn scale_to_budget(&mut self, quantiser: &mut Matrix<V>, iterations: u32) {
        let powers = &mut self.powers[..quantiser.rows().next_multiple_of(2)];
        for (i, power) in powers.iter_mut().enumerate() {
            *power = if i < quantiser.rows() { quantiser.row_power(i) } else { V::zero() };
        }
        // A saturated RU is only ever scaled down.
        let (target, most, mut gain) = (self.budget + self.best.overlap, self.unsaturated.times(30.0), V::one());
        for remaining in (0..=iterations).rev() {
            let (mut nats, mut slope) = (V::zero(), V::zero());
            for pair in powers.chunks_exact(2) {
                let (a, b) = (pair[0] * gain, pair[1] * gain);
                let product = (a + b).plus(a, b);
                nats = nats + product.ln_1p();
                slope = slope + product.plus(a, b) / (product + V::one());
            }
            self.row_nats = nats;
            if remaining > 0 {
                let step = (target / nats.at_least(1e-25)).ln() * nats / slope.at_least(1e-25);
                gain = gain * step.at_least(-30.0).min(most).exp();
            }
        }
        let factor = gain.sqrt();
        for entry in quantiser.entries_mut() {
            *entry = entry.scale(factor);
        }
    }
}
