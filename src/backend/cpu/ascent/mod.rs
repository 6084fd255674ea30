//! An ascent of f/t, over the quantisers and the RF time split together.
//!
//! It joins three things that do not know each other: the objective in `objective`, the fronthaul's [`Constraint`], which
//! is either [`Budgets`] or [`Cuts`], and the optimiser in `lbfgs`. The optimiser's variables are the entries of the
//! stacked quantisers, and then the roots of `time_split`.

mod budgets;
mod cuts;
mod lbfgs;
mod time_split;

pub(super) use budgets::Budgets;
pub(super) use cuts::Cuts;
use lbfgs::{Lbfgs, Trial};
use time_split::TimeSplit;

use super::group::{Group, Packing};
use super::lanes::{Lanes, Mask, Math, fast};
use super::linalg::Cx;
use super::store::Batch;
use crate::kernels::{Job, Stop};

/// The quantisers' part of a trial.
pub(super) struct Variables<'a, V> {
    quantisers: &'a mut [Cx<V>],
    gradient: &'a mut [Cx<V>],
    preconditioner: &'a mut [V],
}

/// How the fronthaul limits the quantisers.
pub(super) trait Constraint<V: Lanes> {
    const PACKING: Packing;

    /// Takes in a new group of jobs.
    fn begin(&mut self, group: &Group<V>, jobs: &[Job]);

    /// Makes the quantisers meet the constraint at the budgets of `time_split`, and returns their f. Sets the gradient of
    /// f/t by them and its preconditioner, and each link's multiplier and stiffness.
    fn evaluate(&mut self, group: &Group<V>, time_split: &mut TimeSplit<V>, variables: Variables<V>) -> V;

    /// The multipliers of the network's cuts at the last evaluation, if the constraint has any.
    fn cut_weights(&self) -> &[V] {
        &[]
    }
}

pub(super) struct Ascent<V: Lanes, C, const MEMORY: usize> {
    group: Group<V>,
    constraint: C,
    time_split: TimeSplit<V>,
    optimiser: Lbfgs<V, MEMORY>,
    trial: Trial<V>,
    /// At the best point: each RU's share and multiplier, and each cut's weight.
    best_links: Vec<[V; 2]>,
    best_weights: Vec<V>,
}

impl<V: Lanes, C: Constraint<V>, const MEMORY: usize> Ascent<V, C, MEMORY> {
    pub fn new(group: Group<V>, constraint: C) -> Self {
        Ascent {
            best_links: vec![[V::zero(); 2]; group.units.len()],
            best_weights: constraint.cut_weights().to_vec(),
            group,
            constraint,
            time_split: TimeSplit::new(),
            optimiser: Lbfgs::new(),
            trial: Trial::new(),
        }
    }

    /// Ascends any number of jobs. Those with like numbers of rows in use share a vector.
    pub fn run(&mut self, batch: &mut Batch<V>, stop: Stop, jobs: &mut [Job]) {
        let mut order: Vec<(usize, usize)> = jobs.iter().map(Job::rank_key).zip(0..).collect();
        order.sort_unstable();
        let mut gathered = vec![Job::default(); V::WIDTH];
        for members in order.chunks(V::WIDTH) {
            let gathered = &mut gathered[..members.len()];
            let mut swap = |gathered: &mut [Job]| {
                gathered.iter_mut().zip(members).for_each(|(job, &(_, place))| std::mem::swap(job, &mut jobs[place]));
            };
            swap(gathered);
            self.group.load(batch, gathered, C::PACKING);
            self.ascend(stop, gathered);
            self.group.save(batch, gathered, |_| true);
            swap(gathered);
        }
    }

    /// Ascends from the group's quantisers, and leaves the best ones there.
    pub fn ascend(&mut self, stop: Stop, jobs: &mut [Job]) {
        let entries = self.group.quantisers.entries().len();
        self.trial.resize(entries + self.group.units.len());
        self.trial.point[..entries].copy_from_slice(self.group.quantisers.entries());
        self.constraint.begin(&self.group, jobs);
        fast!({
            self.time_split.begin(&self.group.units, jobs, &mut self.trial.point[entries..]);
            self.evaluate();
            self.optimiser.begin(&self.trial);
            self.keep_multipliers(Mask::splat(true));
            let (mut evaluations, mut running) = (V::one(), self.is_gaining(stop));
            for _ in 0..stop.steps {
                if !running.any() {
                    break;
                }
                self.optimiser.step(&mut self.trial);
                self.evaluate();
                let accepted = self.optimiser.update(&self.trial, running);
                self.keep_multipliers(accepted);
                (evaluations, running) = (evaluations + running.or_zero(V::one()), running & self.is_gaining(stop));
            }
            for (lane, job) in jobs.iter_mut().enumerate() {
                (job.evaluations, job.converged) = (evaluations.lane(lane) as u32, !running.lane(lane));
            }
        });
        self.report(jobs);
    }

    /// Evaluates f/t at the trial's point, which moves onto the constraint.
    fn evaluate(&mut self) {
        let entries = self.group.quantisers.entries().len();
        let (quantisers, roots) = self.trial.point.split_at_mut(entries);
        let (gradient, root_gradient) = self.trial.gradient.split_at_mut(entries);
        let (preconditioner, root_preconditioner) = self.trial.preconditioner.split_at_mut(entries);
        fast!({
            self.time_split.set(roots);
            let variables = Variables { quantisers, gradient, preconditioner };
            let nats = self.constraint.evaluate(&self.group, &mut self.time_split, variables);
            self.time_split.differentiate(nats, roots, root_gradient, root_preconditioner);
            self.trial.value = nats / self.time_split.inverse_alpha0;
        })
    }

    #[inline(always)]
    fn is_gaining(&self, stop: Stop) -> Mask<V> {
        self.optimiser.value.abs().times(stop.tolerance).less(self.optimiser.expected_gain)
    }

    #[inline(always)]
    fn keep_multipliers(&mut self, accepted: Mask<V>) {
        for ([share, multiplier], link) in self.best_links.iter_mut().zip(&self.time_split.links) {
            (*share, *multiplier) =
                (accepted.select(link.share, *share), accepted.select(link.multiplier, *multiplier));
        }
        for (best, &weight) in self.best_weights.iter_mut().zip(self.constraint.cut_weights()) {
            *best = accepted.select(weight, *best);
        }
    }

    /// Writes the best point to the group and the jobs.
    fn report(&mut self, jobs: &mut [Job]) {
        for (entry, best) in self.group.quantisers.entries_mut().iter_mut().zip(self.optimiser.best_point()) {
            *entry = best;
        }
        for (lane, job) in jobs.iter_mut().enumerate() {
            (job.value, job.expected_gain) = (self.optimiser.value.lane(lane), self.optimiser.expected_gain.lane(lane));
            for (unit, [share, multiplier]) in self.group.units.iter().zip(&self.best_links) {
                let state = &mut job.units[unit.indices[lane]];
                (state.share, state.multiplier) = (share.lane(lane), multiplier.lane(lane));
            }
            for (weight, best) in job.weights.iter_mut().zip(&self.best_weights) {
                *weight = best.lane(lane);
            }
        }
    }
}

#[cfg(test)]
#[path = "../../../../tests/unit/backend/cpu/ascent.rs"]
mod tests;
