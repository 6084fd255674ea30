//! The constraint of separate decompression: each RU's load must fit its own budget.
//!
//! Row i of C has the power p_i = |c_i|², and takes b_i = ln(1 + p_i) nats. By Hadamard's inequality Σ b_i is at least
//! the load ln|I + C·Cᴴ|, with equality once the rows are orthogonal. So the rows of every trial are scaled until Σ b_i is
//! the budget. The trial is then feasible as it stands, and its value needs no penalty. Along that surface, half the
//! gradient by row i is
//!
//! ```text
//! g_i − μ·c_i/(1 + p_i),   with the Lagrange multiplier   μ = Σ Re(g_i·c_iᴴ) / Σ p_i/(1 + p_i)
//! ```
//!
//! where g_i is half the gradient of f. docs/solvers.md derives this and the preconditioner.

use super::time_split::{TimeSplit, multiplier_fall};
use super::{Constraint, Variables};
use crate::backend::cpu::group::{Group, Packing, RadioUnit};
use crate::backend::cpu::lanes::{Lanes, Math, fast};
use crate::backend::cpu::linalg::{Cx, Matrix, Rows, real_dot, stacked_times_hermitian};
use crate::backend::cpu::objective::{ChainRule, Objective, Received};
use crate::kernels::constants::{ASCENT, SATURATED_NATS};
use crate::kernels::{Job, Problem};
use crate::model::{Quantiser, Sizes};

/// The most nats that are of any use, to one row and to all of an RU's rows.
#[derive(Clone, Copy)]
struct Saturation<V> {
    row_nats: V,
    load: V,
}

/// One row of a trial's C.
#[derive(Clone, Copy)]
struct Row<V> {
    power: V,
    nats: V,
}

pub(crate) struct Budgets<V> {
    objective: Objective<V>,
    received: Received<V>,
    chain_rule: ChainRule<V>,
    /// Y·Ω
    projected: Matrix<V>,
    rows: Vec<Row<V>>,
    saturations: Vec<Saturation<V>>,
}

impl<V: Lanes> Budgets<V> {
    pub fn new(sizes: Sizes, problem: Problem, objective: Objective<V>) -> Self {
        let rows = sizes.radio_units * problem.rows;
        Budgets {
            objective,
            received: Received::new(sizes, problem),
            chain_rule: ChainRule::new(problem),
            projected: Matrix::new(rows, sizes.users),
            rows: vec![Row { power: V::zero(), nats: V::zero() }; rows],
            saturations: Vec::new(),
        }
    }
}

impl<V: Lanes> Constraint<V> for Budgets<V> {
    const PACKING: Packing = Packing::Sorted;

    fn begin(&mut self, group: &Group<V>, _jobs: &[Job]) {
        self.objective.begin(&group.units);
        self.saturations.clear();
        fast!(for unit in &group.units {
            let mut most = Saturation { row_nats: V::zero(), load: V::zero() };
            for (row, noise) in unit.rows.clone().zip(&unit.noise) {
                let in_use = V::zero().less(group.quantisers.row_power(row));
                let nats = in_use.or_zero(V::splat(SATURATED_NATS) - noise.ln().times(2.0));
                most = Saturation { row_nats: most.row_nats.max(nats), load: most.load + nats };
            }
            self.saturations.push(most);
        })
    }

    fn evaluate(&mut self, group: &Group<V>, time_split: &mut TimeSplit<V>, variables: Variables<V>) -> V {
        let (n, diagonal) = (group.problem.rows, group.problem.quantiser == Quantiser::Scalar);
        let entries = |unit: &RadioUnit<V>| unit.rows.start * n..unit.rows.end * n;
        let sending = || group.units.iter().enumerate().filter(|(_, unit)| !unit.rows.is_empty());
        fast!(for (m, unit) in sending() {
            let (quantiser, rows) = (&mut variables.quantisers[entries(unit)], &mut self.rows[unit.rows.clone()]);
            scale_to_budget(quantiser, rows, time_split.links[m].budget, self.saturations[m]);
        });
        self.received.quantise(&group.units, Rows::new(variables.quantisers, n));
        let nats = self.objective.evaluate(&self.received);
        stacked_times_hermitian(&mut self.projected, &self.received.effective, &self.objective.gradient);

        fast!(for (m, unit) in sending() {
            let (quantiser, rows) = (&variables.quantisers[entries(unit)], &self.rows[unit.rows.clone()]);
            let (gradient, projected) =
                (&mut variables.gradient[entries(unit)], self.projected.slice(unit.rows.clone()));
            self.chain_rule.apply((&self.received, m, unit), projected, V::zero(), gradient);

            // The load's derivative by the logarithm of a common gain, which about counts the rows in use.
            let (mut rank, mut slope) = (V::zero(), V::zero());
            for ((row, gradient), quantiser) in rows.iter().zip(gradient.chunks(n)).zip(quantiser.chunks(n)) {
                (rank, slope) = (rank + row.power / (row.power + V::one()), slope + real_dot(gradient, quantiser));
            }
            let (multiplier, t) = (slope / rank.at_least(1e-30), time_split.inverse_alpha0);
            let link = &mut time_split.links[m];
            link.multiplier = link.budget.less(self.saturations[m].load).or_zero(multiplier.at_least(0.0));
            link.stiffness_nats = rank.at_least(1.0);

            let (floor, scale) = (multiplier.max(unit.least_multiplier), t.recip().times(2.0));
            let noise_weight = floor.times(ASCENT.noise_weight).at_most(ASCENT.most_noise_weight);
            let preconditioner = &mut variables.preconditioner[entries(unit)];
            for (i, row) in rows.iter().enumerate() {
                let load_slope = (row.power + V::one()).recip();
                let from_load = floor * multiplier_fall(multiplier) * load_slope * scale;
                let from_noise = noise_weight * self.received.noise_factors[m].inverse_diagonal(i) * scale;
                let (pull, at) = ((multiplier * load_slope).neg(), i * n..(i + 1) * n);
                let row = gradient[at.clone()].iter_mut().zip(&mut preconditioner[at.clone()]).zip(&quantiser[at]);
                for (j, (((gradient, h), &entry), &noise)) in row.zip(&unit.noise).enumerate() {
                    *gradient = gradient.plus_scaled(pull, entry).scale(scale);
                    let curvature = from_load.plus(from_noise, noise * noise).at_least(1e-36);
                    *h = if diagonal && i != j { V::zero() } else { curvature.recip() };
                }
            }
        });
        nats
    }
}

/// Scales the rows of one RU's quantiser until their nats add up to the budget, and describes them in `rows`.
///
/// A common gain would add δ·p/(1 + p) nats to each row, to first order, and δ is chosen to meet the budget. No row loses
/// more than a part of its nats to that, and all rows then give up in proportion what is still too much.
#[inline(always)]
fn scale_to_budget<V: Lanes>(quantiser: &mut [Cx<V>], rows: &mut [Row<V>], budget: V, most: Saturation<V>) {
    let (one, n, budget) = (V::one(), quantiser.len() / rows.len(), budget.min(most.load));
    let (mut load, mut rank) = (V::zero(), V::zero());
    for (row, entries) in rows.iter_mut().zip(quantiser.chunks(n)) {
        let power = real_dot(entries, entries);
        *row = Row { power, nats: power.ln_1p() };
        (load, rank) = (load + row.nats, rank + power / (power + one));
    }
    let (log_gain, mut load) = ((budget - load) / rank.at_least(1e-30), V::zero());
    for row in rows.iter_mut() {
        let shifted = row.nats.plus(log_gain, row.power / (row.power + one));
        row.nats = shifted.max(row.nats.times(ASCENT.least_kept)).min(most.row_nats);
        load = load + row.nats;
    }
    let part = (budget / load.at_least(1e-30)).at_most(1.0);
    for (row, entries) in rows.iter_mut().zip(quantiser.chunks_mut(n)) {
        let power = (row.nats * part).exp_m1();
        let factor = (power / row.power.at_least(1e-36)).sqrt();
        for entry in entries {
            *entry = entry.scale(factor);
        }
        row.power = power;
    }
}
