//! One round of ascent on f/t, over the quantisers and the RF shares together.
//!
//! A share is the square of a free variable, so it cannot turn negative. Each trial C is scaled onto its budget, and
//! any remaining mismatch is weighed by the RU's Lagrange multiplier. Wyner-Ziv has no budgets: its objective is a smoothed
//! minimum over the cuts. Empty rows of C have no gradient and are left out.

mod unit;

use unit::Unit;

use super::lanes::{Lanes, Math, fast};
use super::lbfgs::{Lbfgs, Products};
use super::linalg::Cx;
use super::objective::Objective;
use super::pair::Pair;
use crate::kernels::Job;
use crate::kernels::constants::{FIRST_STEP_LIMIT, LEAST_BUDGET, LEAST_CURVATURE_FACTOR, LEAST_SHARE, LOOK_BACK};

/// The state of one round.
pub(crate) struct Ascent<V, const MEMORY: usize> {
    units: Vec<Unit<V, MEMORY>>,
    /// What evaluates the trials in place of the objective's own matrices, if anything.
    pair: Option<Pair<V>>,
    lbfgs: Lbfgs<V, MEMORY>,
    products: Products<V, MEMORY>,
    /// The fixed t, or 0.
    fixed_inverse_alpha0: V,
    inverse_alpha0: V,
    first_inverse_alpha0: V,
    share_scale: V,
    smoothing: V,
    /// The cuts' multipliers: as given, at the trial, and at the best point.
    weights: [Vec<V>; 3],
}

impl<V: Lanes, const MEMORY: usize> Ascent<V, MEMORY> {
    pub fn new(objective: &Objective<V>, paired: bool) -> Self {
        let zero = V::zero();
        Ascent {
            units: vec![Unit::new(objective.problem.rows); objective.units.len()],
            pair: paired.then(|| Pair::new(objective.problem.rows)),
            lbfgs: Lbfgs::new(zero, zero),
            products: Products::zero(),
            fixed_inverse_alpha0: zero,
            inverse_alpha0: zero,
            first_inverse_alpha0: zero,
            share_scale: zero,
            smoothing: zero,
            weights: std::array::from_fn(|_| vec![zero; objective.access_nats.len()]),
        }
    }

    /// Ascends from the quantisers in `objective`, and leaves the best ones there. `meanwhile` is called before each trial.
    pub fn run(&mut self, objective: &mut Objective<V>, steps: u32, jobs: &mut [Job], mut meanwhile: impl FnMut()) {
        self.begin(objective, jobs);
        let mut earlier = V::zero();
        for step in 0..=steps {
            meanwhile();
            self.try_step(objective, step == 0, step == steps);
            if step == steps.saturating_sub(LOOK_BACK) {
                earlier = self.lbfgs.value;
            }
        }
        fast!(for (unit, terms) in self.units.iter().zip(&mut objective.units) {
            for (entry, &best) in terms.quantiser.entries_mut().iter_mut().zip(unit.best_quantiser.entries()) {
                *entry = entry.or_else(V::zero().less(self.lbfgs.accepted), best);
            }
        });
        for (lane, job) in jobs.iter_mut().enumerate() {
            job.earlier_value = earlier.lane(lane) / self.first_inverse_alpha0.lane(lane);
            job.value = self.lbfgs.value.lane(lane) / self.first_inverse_alpha0.lane(lane);
            for (state, unit) in job.units.iter_mut().zip(&self.units) {
                (state.share, state.multiplier) = (unit.best.share.lane(lane), unit.best.multiplier.lane(lane));
            }
            for (weight, best) in job.weights.iter_mut().zip(&self.weights[2]) {
                *weight = best.lane(lane);
            }
        }
    }

    fn begin(&mut self, objective: &Objective<V>, jobs: &[Job]) {
        if let Some(pair) = &mut self.pair {
            pair.load(objective);
        }
        self.fixed_inverse_alpha0 = V::gather(jobs, |job| job.inverse_alpha0.unwrap_or(0.0));
        if objective.problem.all_subsets() {
            self.smoothing = V::gather(jobs, |job| job.smoothing);
            for (subset, weight) in self.weights[0].iter_mut().enumerate() {
                *weight = V::gather(jobs, |job| job.weights[subset]);
            }
        }
        for (m, unit) in self.units.iter_mut().enumerate() {
            unit.optical = V::gather(jobs, |job| job.units[m].optical);
            unit.radio = V::gather(jobs, |job| job.units[m].radio);
            unit.trial.root = V::gather(jobs, |job| job.units[m].share.max(LEAST_SHARE).sqrt());
            unit.best.overlap = V::zero();
            unit.unsaturated = V::gather(jobs, |job| f64::from(job.units[m].multiplier > 0.0));
        }
    }

    /// Moves to a trial point, evaluates it and judges it. The `first` trial is the start, and the `last` needs no gradient.
    fn try_step(&mut self, objective: &mut Objective<V>, first: bool, last: bool) {
        self.set_budgets(first);
        // The last RU's history is still in the cache.
        for m in (0..self.units.len()).rev() {
            self.advance(objective, m, first);
        }
        let mut nats = self.evaluate(objective);
        self.products = Products::zero();
        let gradient = first || !last;
        match &mut self.pair {
            _ if !gradient => {}
            Some(pair) => pair.invert(objective),
            None => objective.invert(),
        }
        for m in 0..self.units.len() {
            if let Some(pair) = &self.pair {
                self.units[m].load = pair.sides[m].load.log_det;
            } else if !objective.problem.all_subsets() {
                self.units[m].load = objective.load_nats(m);
            }
            if gradient {
                self.differentiate(objective, m, first);
            }
            nats = fast!(nats - self.units[m].budget_penalty(objective, m, !gradient));
        }
        self.accept_step(nats, first, objective.problem.all_subsets());
    }

    /// The trial's f, or its smoothed minimum over the cuts.
    fn evaluate(&mut self, objective: &mut Objective<V>) -> V {
        if let Some(pair) = &mut self.pair {
            return pair.evaluate(objective);
        }
        objective.effective_channels();
        objective.factorise();
        if objective.problem.all_subsets() { self.smoothed_minimum(objective) } else { objective.access_nats[0] }
    }

    /// Sets the trial's shares, t and budgets.
    fn set_budgets(&mut self, first: bool) {
        fast!({
            let (zero, mut total) = (V::zero(), V::zero());
            for unit in &mut self.units {
                if !first {
                    unit.trial.root = unit.best.root.plus(unit.root_step, self.lbfgs.next_step(&mut unit.root_history));
                }
                total = total.plus(unit.trial.root, unit.trial.root);
            }
            let fixed = self.fixed_inverse_alpha0;
            self.inverse_alpha0 = zero.less(fixed).select(fixed, total + V::one());
            self.share_scale = zero.less(fixed).select((fixed - V::one()) / total.at_least(1e-20), V::one());
            if first {
                self.first_inverse_alpha0 = self.inverse_alpha0;
            }
            for unit in &mut self.units {
                unit.trial.share = self.share_scale * unit.trial.root * unit.trial.root;
                unit.budget =
                    (unit.optical * self.inverse_alpha0).plus(unit.radio, unit.trial.share).at_least(LEAST_BUDGET);
            }
        })
    }

    /// Steps RU m's quantiser from the best point, and scales it onto its budget.
    fn advance(&mut self, objective: &mut Objective<V>, m: usize, first: bool) {
        let (unit, quantiser, lbfgs) = (&mut self.units[m], &mut objective.units[m].quantiser, &self.lbfgs);
        fast!({
            let lbfgs = *lbfgs;
            if !first {
                let from = unit.best_quantiser.entries_mut().iter_mut().zip(&unit.entry_steps).zip(&mut unit.history);
                for (entry, ((best, &size), [re, im])) in quantiser.entries_mut().iter_mut().zip(from) {
                    *best = entry.or_else(V::zero().less(lbfgs.accepted), *best);
                    *entry = best.plus_scaled(size, Cx { re: lbfgs.next_step(re), im: lbfgs.next_step(im) });
                }
            }
            if !objective.problem.all_subsets() {
                unit.scale_to_budget(quantiser, if first { 4 } else { 1 });
            }
        })
    }

    /// Returns the smoothed minimum over the cuts, and sets the trial's multipliers to its derivatives.
    fn smoothed_minimum(&mut self, objective: &Objective<V>) -> V {
        fast!({
            let [given, trial, _] = &mut self.weights;
            trial.copy_from_slice(&objective.access_nats);
            for (m, (unit, terms)) in self.units.iter().zip(&objective.units).enumerate() {
                let spare = unit.budget - terms.noise_factor.log_det();
                for (subset, cut) in trial.iter_mut().enumerate() {
                    if !objective.includes(subset, m) {
                        *cut = *cut + spare;
                    }
                }
            }
            // Counted from near the weighted mean, the correction is small and keeps its digits.
            let (mut least, mut mean) = (trial[0], V::zero());
            for (&cut, &given) in trial.iter().zip(given.iter()) {
                (least, mean) = (least.min(cut), mean.plus(given, cut));
            }
            let origin = mean.min(least + self.smoothing.times(20.0));
            let (mut total, mut excess) = (V::zero(), V::zero());
            for (cut, &given) in trial.iter_mut().zip(given.iter()) {
                let exponent = (origin - *cut) / self.smoothing;
                *cut = given * exponent.exp();
                (total, excess) = (total + *cut, excess.plus(given, exponent.exp_m1()));
            }
            for weight in trial {
                *weight = *weight / total;
            }
            origin.minus(self.smoothing, total.ln_with(excess))
        })
    }

    /// Takes in the gradient by RU m's quantiser, and finds its multiplier.
    fn differentiate(&mut self, objective: &mut Objective<V>, m: usize, first: bool) {
        let unit = &mut self.units[m];
        fast!({
            let (zero, one) = (V::zero(), V::one());
            let (mut load_multiplier, mut load) = (zero, 0);
            if objective.problem.all_subsets() {
                unit.trial.multiplier = objective.weigh_covariances(m, &self.weights[1]);
                objective.access_gradient(m, unit.trial.multiplier + objective.units[m].least_multiplier);
                unit.budget_curvature = unit.trial.multiplier
                    * (one - unit.trial.multiplier).at_least(LEAST_CURVATURE_FACTOR)
                    / self.smoothing;
            } else {
                let (slope, rank) = if let Some(pair) = &self.pair {
                    (pair.sides[m].slope, pair.sides[m].load.deficit)
                } else {
                    objective.access_gradient(m, zero);
                    objective.load_gradient(m);
                    let quantiser = &objective.units[m].quantiser;
                    (objective.squares[0].dot(quantiser), objective.squares[1].dot(quantiser))
                };
                let multiplier = unit.unsaturated * slope / rank.at_least(1e-30);
                match &mut self.pair {
                    Some(pair) => {
                        pair.sides[m].gradient(&objective.units[m].quantiser, multiplier, &mut objective.squares[0])
                    }
                    None => (load_multiplier, load) = (multiplier, 1),
                }
                let multiplier = multiplier.at_least(0.0);
                unit.rank = rank.at_least(1.0);
                unit.budget_curvature = multiplier * (one - multiplier).at_least(LEAST_CURVATURE_FACTOR) / unit.rank;
                unit.trial.overlap = (unit.row_nats - unit.load).at_least(0.0);
                unit.trial.multiplier = multiplier;
            }
            if first {
                unit.precondition(objective, self.pair.as_ref(), m);
            }
            let (scale, mut products) = ((self.first_inverse_alpha0 / self.inverse_alpha0).times(2.0), self.products);
            let terms = objective.squares[0].entries().iter().zip(objective.squares[load].entries());
            for (((access, &load), &size), [re, im]) in terms.zip(&unit.entry_steps).zip(&mut unit.history) {
                let gradient = access.plus_scaled(load_multiplier.neg(), load).scale(scale * size);
                if first {
                    (*re, *im) = (products.begin(gradient.re), products.begin(gradient.im));
                } else {
                    self.lbfgs.record_gradient(re, gradient.re, &mut products);
                    self.lbfgs.record_gradient(im, gradient.im, &mut products);
                }
            }
            self.products = products;
        })
    }

    /// Takes in the gradient by the shares, and accepts or rejects the trial. The objective is f/t, times the first t.
    fn accept_step(&mut self, nats: V, first: bool, cuts: bool) {
        fast!({
            let zero = V::zero();
            // What a unit of RF time costs: lost access time if t is free, and the other RUs' loss if it is fixed.
            let (mut free_cost, mut fixed_cost, mut total) = (nats / self.inverse_alpha0, zero, zero);
            for unit in &self.units {
                free_cost = free_cost.minus(unit.trial.multiplier, unit.optical);
                fixed_cost = fixed_cost.plus(unit.trial.multiplier * unit.radio, unit.trial.share);
                total = total + unit.trial.share;
            }
            let cost = zero.less(self.fixed_inverse_alpha0).select(fixed_cost / total.at_least(1e-20), free_cost);
            let scale = self.first_inverse_alpha0 / self.inverse_alpha0;
            for unit in &mut self.units {
                let slope = (unit.trial.multiplier * unit.radio - cost) * self.share_scale;
                if first {
                    let leverage = (unit.radio + unit.optical) * self.share_scale * unit.trial.root.times(2.0);
                    let curvature = slope.abs().times(2.0).plus(unit.budget_curvature, leverage * leverage);
                    unit.root_step = V::splat(1e-24).less(curvature).select(curvature.sqrt().recip(), zero);
                }
                let gradient = scale * slope * unit.trial.root.times(2.0) * unit.root_step;
                if first {
                    unit.root_history = self.products.begin(gradient);
                } else {
                    self.lbfgs.record_gradient(&mut unit.root_history, gradient, &mut self.products);
                }
            }
            if first {
                let mut room = zero;
                for unit in &self.units {
                    room = room + unit.rank.times(FIRST_STEP_LIMIT);
                }
                self.lbfgs =
                    Lbfgs::new(nats * scale, if cuts { V::one() } else { self.products.first_step_length(room) });
            } else {
                self.lbfgs.accept_step(nats * scale, &self.products);
            }
            let accepted = self.lbfgs.accepted;
            for Unit { best, trial, .. } in &mut self.units {
                best.root = zero.less(accepted).select(trial.root, best.root);
                best.share = zero.less(accepted).select(trial.share, best.share);
                best.overlap = zero.less(accepted).select(trial.overlap, best.overlap);
                best.multiplier = zero.less(accepted).select(trial.multiplier, best.multiplier);
            }
            let [_, trial, best] = &mut self.weights;
            for (best, &trial) in best.iter_mut().zip(trial.iter()) {
                *best = zero.less(accepted).select(trial, *best);
            }
        })
    }
}
