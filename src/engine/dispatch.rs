//! Which solver serves which scheme.

use std::f64::consts::LN_2;

use smallvec::smallvec;

use super::outcome::{Outcome, evaluate};
use super::task::{Request, Task};
use crate::error::Result;
use crate::kernels::{Kernels, Problem, antenna_slot};
use crate::model::{AcoVariant, Quantiser, Scheme, Solver};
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
            Scheme::FsoSq | Scheme::CutSet | Scheme::Ideal | Scheme::Policy(_) => 0,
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
            Scheme::FsoSq => instances.iter().map(|instance| self.equal_bits(instance)).collect(),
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

    /// `fso-sq`: o/N nats for every antenna, up to what leaves the quantisation noise 87 dB below the thermal noise.
    fn equal_bits(&self, instance: &Instance) -> Solution {
        let parameters = &self.tasks[0].parameters;
        let antennas = parameters.sizes.ru_antennas;
        let nats = |m: usize| (instance.optical[m] / antennas as f64).min(instance.eigenvalues(m)[0].ln_1p() + 20.0);
        let mut solution =
            Solution::given(instance, (0..instance.units() * antennas).map(|row| nats(row / antennas)).collect());
        let whitened = parameters.large_scale.as_ref().is_some_and(|drop| drop.has_correlated_noise());
        solution.job.source = whitened.then(|| antenna_slot(self.tasks.len(), instance.block));
        solution
    }
}

/// The solutions with their quantisers scaled onto the budgets: always down, and up by a little if `scale_up`.
fn fitted(mut solutions: Vec<Solution>, scale_up: bool) -> Vec<Solution> {
    solutions.iter_mut().for_each(|solution| fit(&mut solution.job, scale_up));
    solutions
}
