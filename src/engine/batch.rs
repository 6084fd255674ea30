//! One batch through every scheme, on one backend.

use std::f64::consts::LN_2;
use std::sync::Arc;

use smallvec::smallvec;

use super::blocks::{self, Capacities};
use super::outcome::{Outcome, carries, conclude, failed_row};
use super::{Request, Task};
use crate::audit;
use crate::error::Result;
use crate::kernels::{Block, Kernels, Problem, Quantiser};
use crate::model::{AcoVariant, Row, Scheme, Sizes, Solver};
use crate::solver::time_split::fit;
use crate::solver::{Instance, Solution, antennas, gss_aco, joint, wyner_ziv};

/// A fixed α0 below this leaves the users no time.
const LEAST_ALPHA0: f64 = 1e-9;

/// One block's rows.
pub(super) struct Finished {
    pub rows: Vec<Row>,
    /// Whether the arithmetic carried the block. If not, the doubtful rows are failed ones.
    pub trusted: bool,
    /// The audit's worst error, if the block was audited.
    pub audit_error: Option<f64>,
}

/// Whether two tasks can share a batch.
pub(super) fn alike(a: &Task, b: &Task) -> bool {
    let kind = |task: &Task| {
        let (given, solver) = (&task.given, &task.parameters.solver);
        let files = [given.access.is_some(), given.fronthaul.is_some(), given.optical.is_some()];
        (task.parameters.sizes, solver.method, solver.aco_variant, files)
    };
    kind(a) == kind(b)
}

/// The kernels' inputs for the tasks.
pub(crate) fn inputs(tasks: &[&Task]) -> Vec<Block> {
    let mut inputs = Vec::with_capacity(tasks.len());
    for run in tasks.chunk_by(|a, b| Arc::ptr_eq(&a.parameters, &b.parameters)) {
        let budget = blocks::budget(&run[0].parameters);
        inputs.extend(run.iter().map(|task| blocks::block(&budget, &task.parameters, task.block, &task.given)));
    }
    inputs
}

/// Solves tasks that are all `alike`.
pub(super) fn solve(kernels: &mut dyn Kernels, request: &Request, tasks: &[&Task]) -> Result<Vec<Finished>> {
    let (sizes, epsilon) = (tasks[0].parameters.sizes, kernels.epsilon());
    let double = epsilon < f64::from(f32::EPSILON);
    let links = kernels.prepare(request.seed, &inputs(tasks))?;
    let links: Vec<_> = links.chunks(sizes.radio_units).collect();
    let capacities: Vec<_> =
        tasks.iter().zip(&links).map(|(task, links)| Capacities::new(&task.parameters, links)).collect();
    let finite =
        |i: usize| links[i].iter().all(|link| (link.optical_nats + link.radio_nats + link.eigenvalues[0]).is_finite());
    let carried = |&i: &usize| finite(i) && (double || links[i].iter().all(|link| carries(link, sizes.users, epsilon)));
    let places: Vec<usize> = (0..tasks.len()).filter(carried).collect();
    let instances = places.iter().map(|&i| capacities[i].instance(&tasks[i].parameters, links[i], i)).collect();

    let mut schemes = Schemes { kernels, request, tasks, sizes, instances };
    let outcomes = if places.is_empty() { Vec::new() } else { schemes.all()? };
    let channels =
        if request.save_matrices && !places.is_empty() { schemes.kernels.channels(&places)? } else { Vec::new() };

    let mut finished = Vec::with_capacity(tasks.len());
    for (i, task) in tasks.iter().enumerate() {
        let Ok(place) = places.binary_search(&i) else {
            let rows = request.schemes.iter().map(|&scheme| failed_row(task, scheme, double)).collect();
            finished.push(Finished { rows, trusted: false, audit_error: None });
            continue;
        };
        let outcomes: Vec<&Outcome> = outcomes.iter().map(|scheme| &scheme[place]).collect();
        let row = |(&scheme, outcome): (&Scheme, &&Outcome)| match outcome.trusted {
            true => outcome.row(task, scheme, &capacities[i], double),
            false => failed_row(task, scheme, double),
        };
        let mut rows: Vec<Row> = request.schemes.iter().zip(&outcomes).map(row).collect();
        // A certificate that f32 could not close may still close in f64.
        let trusted = outcomes.iter().all(|o| o.trusted && (o.solution.converged || o.upper_bound.is_none()));
        let mut audit_error = None;
        if task.audit && (trusted || double) {
            let weights: Vec<&[f64]> = outcomes.iter().map(|outcome| &outcome.solution.job.weights[..]).collect();
            audit_error = Some(audit::check(&task.parameters, request.seed, &task.given, &rows, &weights)?);
        }
        match channels.get(place) {
            Some(normalised) => attach_channel(&mut rows, task, normalised),
            None => rows.iter_mut().for_each(|row| (row.transform_re, row.transform_im) = (Vec::new(), Vec::new())),
        }
        finished.push(Finished { rows, trusted, audit_error });
    }
    Ok(finished)
}

/// Gives each row H: as it was given, or from the kernels' G.
fn attach_channel(rows: &mut [Row], task: &Task, normalised: &[crate::model::Complex]) {
    let scales: Vec<f64> = (0..task.parameters.sizes.users).map(|k| task.parameters.user_scale(k)).collect();
    let drawn = || normalised.iter().zip(scales.iter().cycle()).map(|(entry, scale)| entry / scale).collect();
    let channel = task.given.access.clone().unwrap_or_else(drawn);
    for row in rows {
        (row.h_re, row.h_im) = channel.iter().map(|entry| (entry.re, entry.im)).unzip();
    }
}

/// A prepared batch. Each scheme is concluded before the next starts, since they share the slots.
struct Schemes<'a> {
    kernels: &'a mut dyn Kernels,
    request: &'a Request,
    tasks: &'a [&'a Task],
    sizes: Sizes,
    /// With α0 free.
    instances: Vec<Instance>,
}

impl Schemes<'_> {
    /// The outcomes of every requested scheme, for every instance.
    fn all(&mut self) -> Result<Vec<Vec<Outcome>>> {
        let wanted = |scheme| self.request.schemes.contains(&scheme);
        let (hybrid_wanted, vq_wanted) = (wanted(Scheme::Hybrid), wanted(Scheme::FsoVq));
        let shared: Vec<Instance> = self.instances.iter().map(|instance| self.with_alpha0(instance)).collect();

        let mut hybrid = if hybrid_wanted { self.vector(&shared)? } else { Vec::new() };
        // α0 = 1 is one of the hybrid's choices, but cannot win against more than the optical links carry.
        let may_lose = |i: usize| {
            shared[i].stretch.is_none_or(|t| t == 1.0 && self.alpha0(&shared[i]) == Some(1.0))
                && hybrid[i].nats <= shared[i].optical.iter().sum::<f64>() * (1.0 + 1e-4)
        };
        let rivals: Vec<usize> = (0..hybrid.len()).filter(|&i| may_lose(i)).collect();
        let places = if vq_wanted { (0..shared.len()).collect() } else { rivals.clone() };
        let chosen = self.without_radio(places.iter().copied());
        let mut vector = self.vector(&chosen)?;
        let mut scalar = None;
        if self.tasks[0].parameters.solver.method == Solver::Joint {
            let floor = self.equal_bits(&chosen)?;
            vector.iter_mut().zip(&floor).for_each(|(outcome, floor)| outcome.improve_with(floor));
            scalar = (floor.len() == shared.len()).then_some(floor);
        }
        for i in rivals {
            hybrid[i].improve_with(&vector[places.partition_point(|&place| place < i)]);
        }

        let mut all = Vec::new();
        for &scheme in &self.request.schemes {
            if scalar.is_none() && matches!(scheme, Scheme::FsoSq | Scheme::HybridSq) {
                scalar = Some(self.equal_bits(&self.without_radio(0..shared.len()))?);
            }
            let mut outcomes = match scheme {
                Scheme::Hybrid => std::mem::take(&mut hybrid),
                Scheme::FsoVq => std::mem::take(&mut vector),
                Scheme::FsoSq => scalar.clone().unwrap_or_default(),
                Scheme::HybridSq => self.per_antenna(&shared, scalar.as_deref().unwrap_or_default())?,
                Scheme::HybridWz => self.wyner_ziv(&shared)?,
                Scheme::FsoWz => self.wyner_ziv(&self.without_radio(0..shared.len()))?,
                Scheme::CutSet => self.cut_set()?,
            };
            if matches!(scheme, Scheme::Hybrid | Scheme::HybridSq | Scheme::HybridWz) {
                for (outcome, instance) in outcomes.iter_mut().zip(&shared) {
                    outcome.alpha0 = self.alpha0(instance).unwrap_or(outcome.alpha0);
                }
            }
            all.push(outcomes);
        }
        Ok(all)
    }

    fn alpha0(&self, instance: &Instance) -> Option<f64> {
        self.tasks[instance.block].parameters.solver.alpha0
    }

    /// The instances at some places, with α0 = 1.
    fn without_radio(&self, places: impl Iterator<Item = usize>) -> Vec<Instance> {
        places.map(|place| Instance { stretch: Some(1.0), ..self.instances[place].clone() }).collect()
    }

    /// The instance under its scenario's α0. No access time is posed as no fronthaul, which has the same rate.
    fn with_alpha0(&self, instance: &Instance) -> Instance {
        match self.alpha0(instance) {
            Some(alpha0) if alpha0 < LEAST_ALPHA0 => {
                Instance { stretch: Some(1.0), optical: smallvec![0.0; instance.units()], ..instance.clone() }
            }
            alpha0 => Instance { stretch: alpha0.map(f64::recip), ..instance.clone() },
        }
    }

    fn conclude(&mut self, problem: Problem, instances: &[Instance], solutions: Vec<Solution>) -> Result<Vec<Outcome>> {
        let (request, tasks) = (self.request, self.tasks);
        let quantised = problem.quantiser != Quantiser::Lossless;
        let transforms = |block: usize| quantised && (request.save_matrices || tasks[block].audit);
        conclude(self.kernels, problem, instances, solutions, quantised && request.user_rates, transforms)
    }

    fn vector(&mut self, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let settings = &self.tasks[0].parameters.solver;
        let mut problem = Problem::new(Quantiser::Vector, self.sizes);
        let mut solutions = match settings.method {
            Solver::Joint => joint::solve(self.kernels, problem, self.sizes, instances)?,
            Solver::GssAco => {
                // The paper's start spends bits on directions with no signal too.
                problem.rows = self.sizes.ru_antennas;
                let tolerances = |instance: &Instance| {
                    let parameters = &self.tasks[instance.block].parameters;
                    gss_aco::Tolerances {
                        interval: parameters.solver.gss_tolerance,
                        nats: parameters.solver.aco_tolerance_mbps * LN_2 / parameters.rf.bandwidth_mhz,
                        max_steps: parameters.solver.aco_max_steps,
                    }
                };
                let tolerances: Vec<_> = instances.iter().map(tolerances).collect();
                gss_aco::solve(
                    self.kernels,
                    problem,
                    settings.aco_variant == AcoVariant::Modified,
                    instances,
                    &tolerances,
                )?
            }
        };
        solutions.iter_mut().for_each(|solution| fit(&mut solution.job, settings.method == Solver::Joint));
        self.conclude(problem, instances, solutions)
    }

    /// `fso-sq`: o/N nats for every antenna, up to what leaves the quantisation noise 87 dB below the thermal noise.
    fn equal_bits(&mut self, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let antennas = self.sizes.ru_antennas;
        let solutions = instances.iter().map(|instance| {
            let nats =
                |m: usize| (instance.optical[m] / antennas as f64).min(instance.eigenvalues(m)[0].ln_1p() + 20.0);
            Solution::given(instance, (0..instance.units() * antennas).map(|row| nats(row / antennas)).collect())
        });
        self.conclude(Problem::new(Quantiser::Scalar, self.sizes), instances, solutions.collect())
    }

    fn per_antenna(&mut self, instances: &[Instance], equal_bits: &[Outcome]) -> Result<Vec<Outcome>> {
        let problem = Problem::new(Quantiser::Scalar, self.sizes);
        let mut solutions = antennas::solve(self.kernels, problem, self.sizes, instances)?;
        solutions.iter_mut().for_each(|solution| fit(&mut solution.job, true));
        let mut outcomes = self.conclude(problem, instances, solutions)?;
        for ((outcome, floor), instance) in outcomes.iter_mut().zip(equal_bits).zip(instances) {
            if self.alpha0(instance).is_none_or(|alpha0| alpha0 == 1.0) {
                outcome.improve_with(floor);
            }
        }
        Ok(outcomes)
    }

    fn wyner_ziv(&mut self, instances: &[Instance]) -> Result<Vec<Outcome>> {
        let problem = Problem::new(Quantiser::WynerZiv, self.sizes);
        let solutions = wyner_ziv::solve(self.kernels, problem, self.sizes, instances)?;
        self.conclude(problem, instances, solutions)
    }

    fn cut_set(&mut self) -> Result<Vec<Outcome>> {
        let (problem, instances) = (Problem::new(Quantiser::Lossless, self.sizes), self.instances.clone());
        let solutions =
            instances.iter().map(|instance| Solution::given(instance, smallvec![0.0; instance.units() * problem.rows]));
        self.conclude(problem, &instances, solutions.collect())
    }
}
