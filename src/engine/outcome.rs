//! From a solver's end point to a feasible result, and the decision whether its arithmetic can be trusted.

use std::f64::consts::LN_2;

use super::Task;
use super::capacities::Capacities;
use crate::error::Result;
use crate::kernels::{Details, Job, Kernels, Link, Measured, Problem};
use crate::model::{PerUnit, Quantiser, Row, Scheme, Status};
use crate::solver::cuts::best_split;
use crate::solver::time_split::{least_inverse_alpha0, loads, needed_shares};
use crate::solver::{Instance, Solution, wyner_ziv};

/// The relative error that rounding may cause before a block is redone in f64.
const TRUSTED_ERROR: f64 = 4e-5;

/// One scheme's result for one block, in nats per sample.
#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub solution: Solution,
    pub measured: Measured,
    pub nats: f64,
    pub upper_bound: Option<f64>,
    pub alpha0: f64,
    pub alpha: PerUnit<f64>,
    pub trusted: bool,
}

/// Measures the solutions, with transforms for the blocks that need them.
pub(crate) fn evaluate(
    kernels: &mut dyn Kernels,
    problem: Problem,
    instances: &[Instance],
    solutions: Vec<Solution>,
    user_rates: bool,
    transforms: impl Fn(usize) -> bool,
) -> Result<Vec<Outcome>> {
    // Few blocks need transforms, so all are measured without unless all need them, and those few again.
    let wanting: Vec<usize> = (0..solutions.len()).filter(|&i| transforms(instances[i].block)).collect();
    let (all_want, mut measure) = (wanting.len() == solutions.len(), |transforms: bool, jobs: Vec<Job>| {
        kernels.measure(problem, Details { user_rates, transforms }, &jobs)
    });
    let mut measured = measure(all_want, solutions.iter().map(|solution| solution.job.clone()).collect())?;
    if !all_want && !wanting.is_empty() {
        let again = measure(true, wanting.iter().map(|&i| solutions[i].job.clone()).collect())?;
        wanting.into_iter().zip(again).for_each(|(place, figures)| measured[place] = figures);
    }
    let results = instances.iter().zip(solutions).zip(measured);
    Ok(results
        .map(|((instance, solution), measured)| Outcome::new(problem, instance, solution, measured, kernels.epsilon()))
        .collect())
}

impl Outcome {
    fn new(problem: Problem, instance: &Instance, solution: Solution, measured: Measured, epsilon: f64) -> Outcome {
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
        Outcome { solution, measured, nats, upper_bound, alpha0, alpha, trusted }
    }

    /// Takes a simpler scheme's result if that is no worse, since it is one of this scheme's own choices.
    pub fn improve_with(&mut self, simpler: &Outcome) {
        let trusted = self.trusted && simpler.trusted;
        if simpler.nats >= self.nats {
            let Solution { iterations, converged, .. } = self.solution;
            *self = simpler.clone();
            (self.solution.iterations, self.solution.converged) = (iterations, converged);
        }
        self.trusted = trusted;
    }

    /// The row, with all the lists that were measured.
    pub fn row(&self, task: &Task, scheme: Scheme, capacities: &Capacities, double: bool) -> Row {
        let mbps = task.parameters.rf.bandwidth_mhz / LN_2;
        let bits = |nats: &[f64]| nats.iter().map(|nats| nats / LN_2).collect();
        // Wyner-Ziv's least cut can lie a little below α0·f, and the users share that loss in proportion.
        let total: f64 = self.measured.sic_nats.iter().sum();
        let per_nat = if total > 0.0 { mbps * self.nats / total } else { 0.0 };
        let users = |nats: &[f64]| nats.iter().map(|nats| per_nat * nats.max(0.0)).collect();
        Row {
            status: if self.solution.converged { Status::Converged } else { Status::IterationLimit },
            iterations: self.solution.iterations,
            sum_rate_mbps: Some(self.nats * mbps),
            upper_bound_mbps: self.upper_bound.map(|nats| nats * mbps),
            alpha0: self.alpha0,
            alpha: self.alpha.to_vec(),
            c_fso_mbps: capacities.optical_mbps.to_vec(),
            c_rf_mbps: capacities.radio_mbps.to_vec(),
            fronthaul_bits: bits(&self.measured.loads),
            antenna_bits: if scheme.properties().has_antenna_bits() {
                bits(&self.solution.job.nats)
            } else {
                Vec::new()
            },
            user_rate_sic_mbps: users(&self.measured.sic_nats),
            user_rate_mmse_mbps: users(&self.measured.mmse_nats),
            transform_re: self.measured.transforms.iter().map(|entry| entry.re).collect(),
            transform_im: self.measured.transforms.iter().map(|entry| entry.im).collect(),
            ..failed_row(task, scheme, double)
        }
    }
}

/// A row with no result.
pub(super) fn failed_row(task: &Task, scheme: Scheme, double_precision: bool) -> Row {
    Row { double_precision, ..Row::blank(task.point, task.block, scheme) }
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
