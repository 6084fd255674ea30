//! From a solver's end point to a feasible result, and the decision whether its arithmetic can be trusted.

use std::f64::consts::LN_2;

use super::task::{Detail, Task};
use crate::error::Result;
use crate::kernels::constants::LEAST_USER_NATS;
use crate::kernels::{Details, Kernels, Link, Measured, Problem, is_double};
use crate::model::{Capacities, Goal, Objective, Parameters, PerUnit, Quantiser, Row, Scheme, Status};
use crate::solver::cuts::best_split;
use crate::solver::time_split::{least_inverse_alpha0, loads, needed_shares};
use crate::solver::{Instance, Solution, wyner_ziv};

/// The relative error that rounding may cause before a block is redone in f64.
const TRUSTED_ERROR: f64 = 4e-5;

/// One scheme's result for one block, in nats per sample.
#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub solution: Solution,
    /// With the users' rates in the order of their indices.
    pub measured: Measured,
    /// The sum rate.
    pub nats: f64,
    /// The objective with its relative weights, or else the sum rate.
    pub utility: f64,
    pub upper_bound: Option<f64>,
    pub alpha0: f64,
    pub alpha: PerUnit<f64>,
    /// Whether the estimated rounding error is small enough for a row.
    pub trusted: bool,
    /// Whether it was computed in f64.
    pub double: bool,
}

/// Measures the solutions, with transforms for the blocks that need them. `objective` is the one of the problem's goal.
pub(crate) fn evaluate(
    kernels: &mut dyn Kernels,
    (problem, objective): (Problem, Option<&Objective>),
    instances: &[Instance],
    solutions: Vec<Solution>,
    user_rates: bool,
    wants_transforms: impl Fn(usize) -> bool,
) -> Result<Vec<Outcome>> {
    let (mut jobs, mut ends) = ([Vec::with_capacity(solutions.len()), Vec::new()], Vec::with_capacity(solutions.len()));
    for (instance, Solution { job, iterations, converged }) in instances.iter().zip(solutions) {
        let list = usize::from(wants_transforms(instance.block));
        jobs[list].push(job);
        ends.push((list, iterations, converged));
    }
    let mut lists = Vec::new();
    for (jobs, transforms) in jobs.into_iter().zip([false, true]) {
        let details = Details { user_rates: user_rates || objective.is_some(), transforms, gradients: false };
        let measured = if jobs.is_empty() { Vec::new() } else { kernels.measure(problem, details, &jobs)? };
        lists.push(jobs.into_iter().zip(measured));
    }
    let outcome = |(instance, (list, iterations, converged)): (&Instance, (usize, u32, bool))| {
        let (job, measured) = lists[list].next().expect("each job was measured");
        let solution = Solution { job, iterations, converged };
        let mut outcome = Outcome::new(problem, instance, solution, measured, kernels.epsilon());
        objective.inspect(|objective| outcome.apply(objective, kernels.epsilon()));
        outcome
    };
    Ok(instances.iter().zip(ends).map(outcome).collect())
}

impl Outcome {
    pub(super) fn new(
        problem: Problem,
        instance: &Instance,
        solution: Solution,
        measured: Measured,
        epsilon: f64,
    ) -> Outcome {
        let access = measured.access_nats[measured.access_nats.len() - 1];
        let (nats, alpha0, alpha) = if problem.all_subsets() {
            let free = vec![0.0; instance.units()];
            let overheads = if problem.quantiser == Quantiser::Lossless { &free[..] } else { &measured.noise_loads };
            let split = best_split(instance, &measured.access_nats, overheads);
            (split.nats, split.alpha0, split.alpha.into())
        } else {
            // The rows' nats are the load of a scalar quantiser, and by Hadamard's inequality bound any other's.
            let loads = loads(&solution.job);
            let inverse_alpha0 = instance
                .inverse_alpha0
                .unwrap_or_else(|| least_inverse_alpha0(&loads, &instance.optical, &instance.radio));
            let mut alpha = needed_shares(&loads, &instance.optical, &instance.radio, inverse_alpha0);
            let needed: f64 = alpha.iter().sum();
            let scale = if needed > inverse_alpha0 - 1.0 { (inverse_alpha0 - 1.0) / needed } else { 1.0 };
            alpha.iter_mut().for_each(|share| *share *= scale / inverse_alpha0);
            (access / inverse_alpha0, 1.0 / inverse_alpha0, alpha)
        };
        // The margin covers the rounding in the bound's own terms.
        let upper_bound = (problem.quantiser == Quantiser::WynerZiv)
            .then(|| wyner_ziv::upper_bound(instance, &solution.job.weights, &measured) * (1.0 + 256.0 * epsilon));
        let trusted = (nats + solution.job.value + upper_bound.unwrap_or(0.0)).is_finite()
            && epsilon * measured.access_sensitivity <= TRUSTED_ERROR * access
            && epsilon * measured.load_sensitivity <= TRUSTED_ERROR * measured.loads.iter().sum::<f64>();
        let double = is_double(epsilon);
        Outcome { solution, measured, nats, utility: nats, upper_bound, alpha0, alpha, trusted, double }
    }

    /// Whether f64 would do better. A certificate that f32 could not close may still close there.
    pub fn needs_more_digits(&self) -> bool {
        !self.double && (!self.trusted || self.upper_bound.is_some() && !self.solution.converged)
    }

    /// Takes the rates of the objective's receiver.
    pub(super) fn apply(&mut self, objective: &Objective, epsilon: f64) {
        let (measured, order) = (&mut self.measured, objective.decoding_order());
        for nats in [&mut measured.sic_nats, &mut measured.mmse_nats] {
            order.iter().zip(nats.clone()).for_each(|(&user, rate)| nats[user] = if rate < 0.0 { 0.0 } else { rate });
        }
        let rates = if objective.goal.is_linear() { &measured.mmse_nats } else { &measured.sic_nats };
        let sum: f64 = rates.iter().sum();
        (self.nats, self.utility) = (self.alpha0 * sum, self.alpha0 * objective.relative_utility(rates));
        // The geometric mean depends on the order of magnitude of the weakest rate, which f32 may not reach.
        let underflows = objective.goal == Goal::MmseProportional
            && !self.double
            && sum > 0.0
            && rates.iter().any(|&rate| rate < LEAST_USER_NATS);
        self.trusted &= self.utility.is_finite()
            && !underflows
            && epsilon * measured.utility_sensitivity <= TRUSTED_ERROR * measured.utility
            && epsilon * measured.access_sensitivity <= TRUSTED_ERROR * sum;
    }

    /// Takes a simpler scheme's result if that is no worse, since it is one of this scheme's own choices.
    pub fn improve_with(&mut self, simpler: &Outcome) {
        let trusted = self.trusted && simpler.trusted;
        if (simpler.utility, simpler.nats) >= (self.utility, self.nats) {
            let Solution { job: searched, iterations, converged } = std::mem::replace(self, simpler.clone()).solution;
            (self.solution.iterations, self.solution.converged) = (iterations, converged);
            // A formula has no multipliers, so those of the search stay.
            let job = &mut self.solution.job;
            for (unit, searched) in
                job.units.iter_mut().zip(&searched.units).filter(|(unit, _)| unit.multiplier.is_nan())
            {
                unit.multiplier = searched.multiplier;
            }
            job.value = job.value.max(searched.value.min(simpler.utility));
        }
        self.trusted = trusted;
    }

    /// Without gradients.
    pub(super) fn detail(&self, parameters: &Parameters) -> Detail {
        let Measured { access_nats, sic_nats, mmse_nats, .. } = &self.measured;
        let nats = match parameters.searched_objective() {
            Some(objective) => {
                objective.relative_utility(if objective.goal.is_linear() { mmse_nats } else { sic_nats })
            }
            None => access_nats[access_nats.len() - 1],
        };
        let weight = parameters.largest_weight();
        let multipliers = self.solution.job.units.iter().map(|unit| weight * unit.multiplier).collect();
        Detail { access_bits: weight * nats / LN_2, multipliers, ..Detail::default() }
    }

    /// Fills in a row without a result, with all the lists that were measured.
    pub fn row(&self, blank: Row, parameters: &Parameters, capacities: &Capacities) -> Row {
        let mbps = parameters.data_bandwidth_mhz() / LN_2;
        let objective = parameters.objective.as_ref();
        let bits = |nats: &[f64]| nats.iter().map(|nats| nats / LN_2).collect();
        // Wyner-Ziv's least cut can lie a little below α0·f, and the users share that loss in proportion.
        let linear = objective.is_some_and(|objective| objective.goal.is_linear());
        let total: f64 = if linear { &self.measured.mmse_nats } else { &self.measured.sic_nats }.iter().sum();
        let per_nat = if total > 0.0 { mbps * self.nats / total } else { 0.0 };
        let users = |nats: &[f64]| nats.iter().map(|nats| per_nat * nats.max(0.0)).collect();
        Row {
            status: if self.solution.converged { Status::Converged } else { Status::IterationLimit },
            iterations: self.solution.iterations,
            sum_rate_mbps: Some(self.nats * mbps),
            objective_mbps: objective.map(|objective| objective.largest_weight() * self.utility * mbps),
            upper_bound_mbps: self.upper_bound.map(|nats| nats * mbps),
            alpha0: self.alpha0,
            // An RU without an RF link has no use for any time that is left.
            alpha: (self.alpha.iter().zip(&capacities.radio_mbps))
                .map(|(&share, &mbps)| if mbps > 0.0 { share } else { 0.0 })
                .collect(),
            c_fso_mbps: capacities.optical_mbps.to_vec(),
            c_rf_mbps: capacities.radio_mbps.to_vec(),
            c_mmwave_mbps: capacities.mmwave_mbps.clone(),
            c_fibre_mbps: capacities.fibre_mbps.clone(),
            fronthaul_bits: bits(&self.measured.loads),
            antenna_bits: if blank.scheme.properties().has_antenna_bits() {
                bits(&self.solution.job.nats)
            } else {
                Vec::new()
            },
            user_rate_sic_mbps: users(&self.measured.sic_nats),
            user_rate_mmse_mbps: users(&self.measured.mmse_nats),
            transform_re: self.measured.transforms.iter().map(|entry| entry.re).collect(),
            transform_im: self.measured.transforms.iter().map(|entry| entry.im).collect(),
            double_precision: self.double,
            ..blank
        }
    }
}

/// A row with no result.
pub(crate) fn failed_row(task: &Task, scheme: Scheme, double_precision: bool) -> Row {
    Row { double_precision, drop: task.parameters.drop_of(task.block), ..Row::blank(task.point, task.block, scheme) }
}

/// Whether arithmetic with this rounding error resolves an RU's channels.
pub(super) fn is_well_conditioned(link: &Link, users: usize, epsilon: f64) -> bool {
    // Rounding moves every singular value of G by about ε times the largest, which must stay below the weakest that
    // can hold signal, and below the noise where there is none.
    let (largest, weakest) = (link.eigenvalues[0], link.eigenvalues[users.min(link.eigenvalues.len()) - 1]);
    let spread = (largest / (1.0 + weakest)).sqrt();
    link.optical_nats.is_finite()
        && epsilon * link.radio_sensitivity <= TRUSTED_ERROR * link.radio_nats
        && epsilon * spread <= 5.0 * TRUSTED_ERROR
        && epsilon * largest.sqrt() <= 0.005
        && (largest == 0.0 || largest > epsilon * epsilon)
}
