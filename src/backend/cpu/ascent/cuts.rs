//! The constraint of Wyner-Ziv compression: the rate is the least of the network's cuts.
//!
//! The cut of a subset S crosses the access links of its RUs and the fronthaul of the others, and carries
//!
//! ```text
//! c_S = f_S + Σ (budget_m − ln|I + A_m·A_mᴴ|),   over the RUs outside S
//! ```
//!
//! With the job's multipliers w_S and smoothing τ, the ascent maximises the smooth minimum −τ·ln Σ w_S·exp(−c_S/τ). Its
//! derivatives by the cuts are the next multipliers. A small penalty on each ln|I + A·Aᴴ| keeps the quantiser of an RU with
//! fronthaul to spare finite.

use super::time_split::TimeSplit;
use super::{Constraint, Variables};
use crate::backend::cpu::group::{Group, Packing};
use crate::backend::cpu::lanes::{Lanes, Math, fast};
use crate::backend::cpu::linalg::{FULL, Matrix, PLAIN, Rows, multiply, real_dot};
use crate::backend::cpu::objective::{ChainRule, Received, Subsets, includes};
use crate::kernels::{Job, Problem};
use crate::model::Sizes;

pub(crate) struct Cuts<V> {
    subsets: Subsets<V>,
    received: Received<V>,
    chain_rule: ChainRule<V>,
    /// w and τ
    given_weights: Vec<V>,
    smoothing: V,
    /// The derivatives of the smooth minimum at the trial.
    weights: Vec<V>,
    /// One RU's Ω, and its Y·Ω or Z·Ω.
    unit_gradient: Matrix<V>,
    projected: Matrix<V>,
}

impl<V: Lanes> Cuts<V> {
    pub fn new(sizes: Sizes, problem: Problem) -> Self {
        Cuts {
            subsets: Subsets::new(sizes),
            received: Received::new(sizes, problem),
            chain_rule: ChainRule::new(problem),
            given_weights: vec![V::zero(); 1 << sizes.radio_units],
            smoothing: V::zero(),
            weights: vec![V::zero(); 1 << sizes.radio_units],
            unit_gradient: Matrix::new(sizes.users, sizes.users),
            projected: Matrix::new(problem.rows, sizes.users),
        }
    }

    /// Returns the smooth minimum of the cuts in `weights`, and puts its derivatives in their place.
    #[inline(always)]
    fn smooth_minimum(&mut self) -> V {
        // Counted from near the weighted mean, the correction is small and keeps its digits.
        let (mut least, mut mean) = (self.weights[0], V::zero());
        for (&cut, &given) in self.weights.iter().zip(&self.given_weights) {
            (least, mean) = (least.min(cut), mean.plus(given, cut));
        }
        let origin = mean.min(least + self.smoothing.times(20.0));
        let (mut total, mut excess) = (V::zero(), V::zero());
        for (cut, &given) in self.weights.iter_mut().zip(&self.given_weights) {
            let exponent = (origin - *cut) / self.smoothing;
            *cut = given * exponent.exp();
            (total, excess) = (total + *cut, excess.plus(given, exponent.exp_m1()));
        }
        for weight in &mut self.weights {
            *weight = *weight / total;
        }
        origin.minus(self.smoothing, total.ln_with(excess))
    }
}

impl<V: Lanes> Constraint<V> for Cuts<V> {
    const PACKING: Packing = Packing::Whole;

    fn begin(&mut self, _group: &Group<V>, jobs: &[Job]) {
        self.smoothing = V::gather(jobs, |job| job.smoothing);
        for (subset, weight) in self.given_weights.iter_mut().enumerate() {
            *weight = V::gather(jobs, |job| job.weights[subset]);
        }
    }

    fn evaluate(&mut self, group: &Group<V>, time_split: &mut TimeSplit<V>, variables: Variables<V>) -> V {
        let n = group.problem.rows;
        self.received.quantise(&group.units, Rows::new(variables.quantisers, n));
        self.subsets.evaluate(&group.units, &self.received);
        fast!({
            let mut penalty = V::zero();
            self.weights.copy_from_slice(&self.subsets.nats);
            for (m, unit) in group.units.iter().enumerate() {
                let noise_nats = self.received.noise_factors[m].log_det();
                penalty = penalty.plus(unit.least_multiplier, noise_nats);
                for (subset, cut) in self.weights.iter_mut().enumerate() {
                    if !includes(subset, m) {
                        *cut = *cut + (time_split.links[m].budget - noise_nats);
                    }
                }
            }
            let (nats, scale) = (self.smooth_minimum() - penalty, time_split.inverse_alpha0.recip().times(2.0));

            let own = variables.gradient.chunks_mut(n * n).zip(variables.preconditioner.chunks_mut(n * n));
            for (m, (unit, (gradient, preconditioner))) in group.units.iter().zip(own).enumerate() {
                let link = &mut time_split.links[m];
                link.multiplier = self.subsets.weigh(m, &self.weights, &mut self.unit_gradient);
                link.stiffness_nats = self.smoothing;
                let (multiplier, effective) =
                    (link.multiplier + unit.least_multiplier, self.received.effective.slice(unit.rows.clone()));
                multiply::<V, PLAIN, PLAIN, FULL>(&mut self.projected, effective, &self.unit_gradient);
                self.chain_rule.apply((&self.received, m, unit), (&self.projected).into(), multiplier, gradient);
                for entry in gradient {
                    *entry = entry.scale(scale);
                }
                // Half the curvature along entry (i, j) is about q_i·(μ + q_i·Γ_jj), where Γ = Z·Ω·Zᴴ and q_i is the part of
                // row i's noise that is quantisation noise.
                multiply::<V, PLAIN, PLAIN, FULL>(&mut self.projected, &unit.channel, &self.unit_gradient);
                for (j, slope) in preconditioner[..n].iter_mut().enumerate() {
                    *slope = real_dot(self.projected.row(j), unit.channel.row(j));
                }
                // The first row holds Γ's diagonal until the last.
                for i in (0..n).rev() {
                    let part = self.received.noise_factors[m].inverse_diagonal(i);
                    for j in 0..n {
                        let curvature = scale * part * multiplier.plus(part, preconditioner[j]);
                        preconditioner[i * n + j] = curvature.at_least(1e-36).recip();
                    }
                }
            }
            nats
        })
    }

    fn cut_weights(&self) -> &[V] {
        &self.weights
    }
}
