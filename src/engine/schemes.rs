//! Which solver serves which scheme, and the order that the schemes keep among themselves.

use std::f64::consts::LN_2;

use smallvec::smallvec;

use super::outcome::{Outcome, evaluate};
use super::task::{Request, Task};
use crate::error::Result;
use crate::kernels::{Kernels, Problem, antenna_slot};
use crate::model::{AcoVariant, Quantiser, Scheme, Sizes, Solver};
use crate::solver::time_split::fit;
use crate::solver::{Instance, Solution, antennas, gss_aco, joint, wyner_ziv};

/// A fixed α0 below this leaves the users no time.
const LEAST_ALPHA0: f64 = 1e-9;

/// A prepared batch. Each scheme is evaluated before the next starts, since they share the slots.
pub(super) struct Schemes<'a> {
    pub kernels: &'a mut dyn Kernels,
    pub request: &'a Request,
    pub tasks: &'a [&'a Task],
    pub sizes: Sizes,
    /// With α0 free.
    pub instances: Vec<Instance>,
}

impl Schemes<'_> {
    /// The outcomes of every requested scheme, for every instance.
    pub fn all(&mut self) -> Result<Vec<Vec<Outcome>>> {
        let everywhere: Vec<usize> = (0..self.instances.len()).collect();
        let mut done: Vec<(Scheme, Vec<Outcome>)> = Vec::new();
        // A scheme's special cases come first, so that each is solved once.
        let mut order = self.request.schemes.clone();
        order.sort_by_key(|&scheme| std::iter::successors(Some(scheme), |&s| self.special_case(s)).count());
        for scheme in order {
            let outcomes = self.best(scheme, &everywhere, &done)?;
            done.push((scheme, outcomes));
        }
        done.sort_by_key(|(scheme, _)| self.request.schemes.iter().position(|requested| requested == scheme));
        Ok(done.into_iter().map(|(_, outcomes)| outcomes).collect())
    }

    /// The simpler scheme whose result is among this one's choices at α0 = 1.
    fn special_case(&self, scheme: Scheme) -> Option<Scheme> {
        match scheme {
            Scheme::Hybrid => Some(Scheme::FsoVq),
            // The paper's solver is reported as it is.
            Scheme::FsoVq if self.tasks[0].parameters.solver.method == Solver::GssAco => None,
            Scheme::FsoVq | Scheme::HybridSq => Some(Scheme::FsoSq),
            Scheme::FsoSq | Scheme::HybridWz | Scheme::FsoWz | Scheme::CutSet | Scheme::Ideal => None,
        }
    }

    /// The scheme's outcomes at some places, or those of its special case where they are better.
    fn best(&mut self, scheme: Scheme, places: &[usize], done: &[(Scheme, Vec<Outcome>)]) -> Result<Vec<Outcome>> {
        if places.is_empty() {
            return Ok(Vec::new());
        }
        let fixed: Vec<Option<f64>> = places.iter().map(|&place| self.fixed_alpha0(scheme, place)).collect();
        let instances: Vec<Instance> =
            places.iter().zip(&fixed).map(|(&i, &a)| self.instances[i].at_alpha0(a)).collect();
        let mut outcomes = self.solve(scheme, &instances)?;
        if let Some(simpler) = self.special_case(scheme) {
            // At α0 = 1 the rate, and so any utility, is at most what the optical links carry.
            let may_lose = |&i: &usize| {
                fixed[i].is_none_or(|alpha0| alpha0 == 1.0)
                    && (outcomes[i].utility.is_nan()
                        || outcomes[i].utility <= instances[i].optical.iter().sum::<f64>() * (1.0 + 1e-4))
            };
            let open: Vec<usize> = (0..places.len()).filter(may_lose).collect();
            if let Some((_, floors)) = done.iter().find(|(other, _)| *other == simpler) {
                open.iter().for_each(|&i| outcomes[i].improve_with(&floors[places[i]]));
            } else {
                let floors = self.best(simpler, &open.iter().map(|&i| places[i]).collect::<Vec<_>>(), done)?;
                open.iter().zip(&floors).for_each(|(&i, floor)| outcomes[i].improve_with(floor));
            }
        }
        for (outcome, alpha0) in outcomes.iter_mut().zip(fixed) {
            outcome.alpha0 = alpha0.unwrap_or(outcome.alpha0);
        }
        Ok(outcomes)
    }

    fn fixed_alpha0(&self, scheme: Scheme, place: usize) -> Option<f64> {
        scheme.properties().fixed_alpha0(self.tasks[self.instances[place].block].parameters.solver.alpha0)
    }

    fn solve(&mut self, scheme: Scheme, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let (properties, sizes) = (scheme.properties(), self.sizes);
        let parameters = &self.tasks[0].parameters;
        let objective = parameters.searched_objective();
        let mut problem = Problem { goal: objective.map(|o| o.goal), ..Problem::new(properties.quantiser, sizes) };
        let by_gss_aco = properties.quantiser == Quantiser::Vector && parameters.solver.method == Solver::GssAco;
        let mut solutions = match properties.quantiser {
            Quantiser::Vector if by_gss_aco => {
                // The paper's start spends bits on directions with no signal too.
                problem.rows = sizes.ru_antennas;
                self.gss_aco(problem, instances)?
            }
            Quantiser::Vector => joint::solve(
                self.kernels,
                problem,
                instances,
                &joint::Tuning::new(parameters.solver.effort, problem.goal),
            )?,
            Quantiser::Scalar if properties.searched => antennas::solve(self.kernels, problem, instances)?,
            Quantiser::Scalar => {
                instances.iter().map(|instance| self.equal_bits(instance, properties.unlimited)).collect()
            }
            Quantiser::WynerZiv => wyner_ziv::solve(self.kernels, problem, instances)?,
            Quantiser::Lossless => {
                instances.iter().map(|i| Solution::given(i, smallvec![0.0; i.units() * problem.rows])).collect()
            }
        };
        if properties.searched && !problem.all_subsets() {
            solutions.iter_mut().for_each(|solution| fit(&mut solution.job, !by_gss_aco));
        }
        let (request, tasks, quantised) = (self.request, self.tasks, problem.quantiser != Quantiser::Lossless);
        let transforms = |block: usize| quantised && (request.save_matrices || tasks[block].audit);
        evaluate(self.kernels, (problem, objective), instances, solutions, quantised && request.user_rates, transforms)
    }

    /// `fso-sq`: o/N nats for every antenna, up to what leaves the quantisation noise 87 dB below the thermal noise. An
    /// `unlimited` fronthaul always has that much.
    fn equal_bits(&self, instance: &Instance, unlimited: bool) -> Solution {
        let antennas = self.sizes.ru_antennas;
        let budget = |m: usize| if unlimited { f64::INFINITY } else { instance.optical[m] / antennas as f64 };
        let nats = |m: usize| budget(m).min(instance.eigenvalues(m)[0].ln_1p() + 20.0);
        let mut solution =
            Solution::given(instance, (0..instance.units() * antennas).map(|row| nats(row / antennas)).collect());
        let whitened = self.tasks[0].parameters.large_scale.as_ref().is_some_and(|drop| !drop.noise_roots.is_empty());
        solution.job.source = (whitened && !unlimited).then(|| antenna_slot(self.tasks.len(), instance.block));
        solution
    }

    fn gss_aco(&mut self, problem: Problem, instances: &[Instance]) -> Result<Vec<Solution>> {
        let tolerances = |instance: &Instance| {
            let parameters = &self.tasks[instance.block].parameters;
            gss_aco::Tolerances {
                interval: parameters.solver.gss_tolerance,
                nats: parameters.solver.aco_tolerance_mbps * LN_2 / parameters.data_bandwidth_mhz(),
                max_steps: parameters.solver.aco_max_steps,
            }
        };
        let tolerances: Vec<_> = instances.iter().map(tolerances).collect();
        let modified = self.tasks[0].parameters.solver.aco_variant == AcoVariant::Modified;
        gss_aco::solve(self.kernels, problem, modified, instances, &tolerances)
    }
}

impl Instance {
    /// The instance with α0 fixed or free. No access time is posed as no fronthaul, which has the same rate.
    fn at_alpha0(&self, alpha0: Option<f64>) -> Instance {
        match alpha0 {
            Some(alpha0) if alpha0 < LEAST_ALPHA0 => {
                Instance { inverse_alpha0: Some(1.0), optical: smallvec![0.0; self.units()], ..self.clone() }
            }
            alpha0 => Instance { inverse_alpha0: alpha0.map(f64::recip), ..self.clone() },
        }
    }
}
