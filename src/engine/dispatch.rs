//! Which solver serves which scheme.

use std::f64::consts::LN_2;

use smallvec::smallvec;

use super::lsfd;
use super::outcome::{Outcome, evaluate};
use super::task::{Request, Task};
use crate::error::Result;
use crate::kernels::{Kernels, Problem, antenna_slot};
use crate::model::{AcoVariant, Quantiser, Scheme, Solver};
use crate::solver::formulas::{Uniform, eigenvector_nats, equal_nats};
use crate::solver::time_split::fit;
use crate::solver::{Instance, Solution, gss_aco, joint, wyner_ziv};

/// A batch that is ready on its kernels. Each scheme is evaluated before the next starts, since they share the slots.
pub(super) struct Prepared<'a> {
    pub kernels: &'a mut dyn Kernels,
    pub request: &'a Request,
    pub tasks: &'a [&'a Task],
}

impl Prepared<'_> {
    fn problem(&self, scheme: Scheme) -> Problem {
        let parameters = &self.tasks[0].parameters;
        let goal = parameters.searched_objective().map(|objective| objective.goal);
        Problem { goal, ..Problem::new(scheme.properties().quantiser, parameters.sizes) }
    }

    /// Whether the kernels allow the scheme's longest round of ascent.
    pub fn can_solve(&self, scheme: Scheme) -> bool {
        let steps = match scheme {
            Scheme::Hybrid | Scheme::FsoVq | Scheme::HybridSq => joint::ROUND_STEPS,
            Scheme::HybridWz | Scheme::FsoWz => wyner_ziv::MOST_STEPS,
            Scheme::FsoSq
            | Scheme::FsoEvd
            | Scheme::FsoUniform
            | Scheme::CutSet
            | Scheme::Ideal
            | Scheme::Policy(_) => 0,
            Scheme::FsoLsfd => return true,
        };
        steps < self.kernels.most_evaluations(self.problem(scheme))
    }

    /// Solves some of the batch's blocks under one scheme.
    pub fn solve(&mut self, scheme: Scheme, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let (parameters, problem) = (&self.tasks[0].parameters, self.problem(scheme));
        let solutions = match scheme {
            Scheme::Hybrid | Scheme::FsoVq => {
                return match parameters.solver.method {
                    Solver::Joint => self.joint(problem, instances),
                    Solver::GssAco => self.gss_aco(problem, instances),
                };
            }
            Scheme::HybridSq => return self.joint(problem, instances),
            Scheme::FsoSq => {
                let nats = |i: &Instance, m: usize| equal_nats(i.optical[m], problem.rows, i.eigenvalues(m)[0]);
                instances.iter().map(|instance| self.on_antennas(instance, |m| nats(instance, m))).collect()
            }
            Scheme::FsoEvd => instances.iter().map(|instance| on_eigenvectors(instance, problem.rows)).collect(),
            Scheme::FsoUniform => return self.uniform(problem, instances),
            Scheme::FsoLsfd => {
                return Ok(lsfd::solve(self.request, self.tasks, problem, instances, self.kernels.epsilon()));
            }
            Scheme::HybridWz | Scheme::FsoWz => wyner_ziv::solve(self.kernels, problem, instances)?,
            Scheme::Policy(_) => unreachable!("a policy's quantisers are evaluated, and never solved for"),
            Scheme::CutSet | Scheme::Ideal => {
                instances.iter().map(|i| Solution::given(i, smallvec![0.0; i.units() * problem.rows])).collect()
            }
        };
        self.evaluate(problem, instances, solutions)
    }

    fn evaluate(&mut self, problem: Problem, instances: &[Instance], solutions: Vec<Solution>) -> Result<Vec<Outcome>> {
        let (request, tasks) = (self.request, self.tasks);
        let objective = tasks[0].parameters.searched_objective();
        let user_rates = request.user_rates && problem.quantiser != Quantiser::Lossless;
        let transforms = |block: usize| {
            let for_all = request.save_matrices || request.details || request.fronthaul_value;
            problem.quantiser.compresses() && (for_all || tasks[block].audit)
        };
        evaluate(self.kernels, (problem, objective), instances, solutions, user_rates, transforms)
    }

    fn joint(&mut self, problem: Problem, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let stages = joint::Tuning::stages(self.tasks[0].parameters.solver.effort, problem);
        let solutions = joint::solve(self.kernels, problem, instances, &stages)?;
        self.evaluate(problem, instances, fitted(solutions, true))
    }

    fn gss_aco(&mut self, problem: Problem, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let tolerances = |instance: &Instance| {
            let parameters = &self.tasks[instance.block].parameters;
            gss_aco::Tolerances {
                interval: parameters.solver.gss_tolerance,
                nats: parameters.solver.aco_tolerance_mbps * LN_2 / parameters.data_bandwidth_mhz(),
                max_steps: parameters.solver.aco_max_steps,
            }
        };
        let (tolerances, parameters): (Vec<_>, _) =
            (instances.iter().map(tolerances).collect(), &self.tasks[0].parameters);
        // The paper's start spends bits on directions with no signal too.
        let problem = Problem { rows: parameters.sizes.ru_antennas, ..problem };
        let modified = parameters.solver.aco_variant == AcoVariant::Modified;
        let solutions = gss_aco::solve(self.kernels, problem, modified, instances, &tolerances)?;
        self.evaluate(problem, instances, fitted(solutions, false))
    }

    /// A quantiser on each physical antenna. `nats` says what each of an RU's antennas gets.
    fn on_antennas(&self, instance: &Instance, nats: impl Fn(usize) -> f64) -> Solution {
        let parameters = &self.tasks[0].parameters;
        let rows = (0..instance.units()).flat_map(|m| std::iter::repeat_n(nats(m), parameters.sizes.ru_antennas));
        let mut solution = Solution::given(instance, rows.collect());
        let whitened = parameters.large_scale.as_ref().is_some_and(|drop| drop.has_correlated_noise());
        solution.job.source = whitened.then(|| antenna_slot(self.tasks.len(), instance.block));
        solution
    }

    fn uniform(&mut self, problem: Problem, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let quantiser = |instance: &Instance, m: usize| Uniform::within(instance.optical[m], problem.rows);
        let solutions = instances.iter().map(|i| self.on_antennas(i, |m| quantiser(i, m).equivalent_nats())).collect();
        let mut outcomes = self.evaluate(problem, instances, solutions)?;
        for (outcome, instance) in outcomes.iter_mut().zip(instances) {
            outcome.measured.loads = (0..instance.units()).map(|m| quantiser(instance, m).load_bits() * LN_2).collect();
        }
        Ok(outcomes)
    }
}

/// `fso-evd`. The kernels' frame has each RU's eigenvectors as its rows already.
fn on_eigenvectors(instance: &Instance, rows: usize) -> Solution {
    let nats = |m: usize| eigenvector_nats(instance.optical[m], &instance.eigenvalues(m)[..rows]);
    Solution::given(instance, (0..instance.units()).flat_map(nats).collect())
}

/// The solutions with their quantisers scaled onto the budgets: always down, and up by a little if `scale_up`.
fn fitted(mut solutions: Vec<Solution>, scale_up: bool) -> Vec<Solution> {
    solutions.iter_mut().for_each(|solution| fit(&mut solution.job, scale_up));
    solutions
}
