//! From tasks to audited rows: picks a backend, and redoes in f64 what f32 could not carry.

pub(crate) mod batch;
pub(crate) mod blocks;
mod outcome;

use std::sync::Arc;

use crate::cpu::InstructionSet;
use crate::error::{Error, Result};
use crate::model::{Given, Parameters, Row, Scheme, Sizes, Solver};
use batch::Finished;

/// Where the kernels run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, and else the CPU.
    #[default]
    Auto,
    /// Any adapter, software ones too. Never falls back.
    Gpu,
    /// SIMD on every core.
    Cpu,
}

/// The arithmetic of the kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Precision {
    /// f32, with the blocks that it cannot carry redone in f64.
    #[default]
    F32,
    /// f64 throughout, on the CPU.
    F64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct EngineOptions {
    pub backend: Backend,
    /// An index from `foghaul devices`, or part of a name.
    pub adapter: Option<String>,
    pub threads: Option<usize>,
    pub batch: Option<usize>,
    pub precision: Precision,
}

/// What computes.
#[derive(Clone, Debug)]
pub(crate) struct Device {
    /// `cpu` or `gpu`.
    pub backend: &'static str,
    pub name: String,
    pub driver: String,
    /// Whether this is a GPU adapter that runs on the CPU.
    pub software: bool,
}

/// What all tasks of a run share.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub seed: u64,
    pub schemes: Vec<Scheme>,
    pub save_matrices: bool,
    pub user_rates: bool,
}

/// One block of one point.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub point: u32,
    pub block: u64,
    pub parameters: Arc<Parameters>,
    pub given: Given,
    /// Whether the block is recomputed in f64 and compared.
    pub audit: bool,
}

/// What the audit has seen.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AuditTally {
    pub blocks: u64,
    /// Relative to the true figure, or to 1 Mbps if that is more.
    pub worst_error: f64,
}

impl AuditTally {
    pub fn merge(&mut self, other: AuditTally) {
        self.blocks += other.blocks;
        self.worst_error = self.worst_error.max(other.worst_error);
    }
}

/// A batch's results.
pub(crate) struct Solved {
    /// In the order of the tasks, and then of the schemes.
    pub rows: Vec<Row>,
    pub audit: AuditTally,
    pub device: Device,
    /// For standard error.
    pub notices: Vec<String>,
}

/// A backend, shared by the threads of a run.
pub(crate) struct Engine {
    options: EngineOptions,
    instructions: InstructionSet,
}

impl Engine {
    pub fn new(options: &EngineOptions) -> Result<Engine> {
        if options.backend == Backend::Gpu {
            return Err(Error::Device("no GPU adapter was found".into()));
        }
        Ok(Engine { options: options.clone(), instructions: InstructionSet::best(options.precision == Precision::F64) })
    }

    pub fn device(&self) -> Device {
        Device { backend: "cpu", name: "CPU".into(), driver: self.instructions.name.into(), software: false }
    }

    /// How many threads should each run a [`Worker`].
    pub fn workers(&self) -> usize {
        self.options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// How many tasks one call should get: enough to fill the lanes, and at most about a second of work.
    pub fn batch_size(&self, parameters: &Parameters, request: &Request) -> usize {
        let blocks = (5000.0 / relative_cost(parameters, request)) as usize;
        self.options.batch.unwrap_or(blocks.clamp(16, 256).next_multiple_of(16))
    }

    pub fn worker(&self) -> Worker<'_> {
        Worker { engine: self }
    }
}

/// A block's work, roughly, in units of `hybrid` under `joint` at Table I's sizes.
fn relative_cost(parameters: &Parameters, request: &Request) -> f64 {
    let Sizes { users, radio_units, ru_antennas, .. } = parameters.sizes;
    let units = radio_units as f64 / 2.0;
    let scheme = |scheme: &Scheme| match scheme {
        Scheme::Hybrid | Scheme::FsoVq if parameters.solver.method == Solver::GssAco => 100.0,
        Scheme::Hybrid | Scheme::FsoVq => units,
        Scheme::HybridWz | Scheme::FsoWz => 2f64.powi(radio_units as i32),
        Scheme::HybridSq => 2.0 * units * ru_antennas as f64,
        Scheme::FsoSq | Scheme::CutSet => 0.2,
    };
    request.schemes.iter().map(scheme).sum::<f64>() * units * (users.max(ru_antennas) as f64 / 8.0).powi(3)
}

/// One thread's share of an engine.
pub(crate) struct Worker<'a> {
    engine: &'a Engine,
}

impl Worker<'_> {
    /// Solves tasks of any points and sizes. A row's bits depend on its own task alone.
    pub fn solve(&mut self, request: &Request, tasks: &[Task]) -> Result<Solved> {
        let mut finished: Vec<Option<Finished>> = tasks.iter().map(|_| None).collect();
        while let Some(first) = finished.iter().position(Option::is_none) {
            let places: Vec<usize> = (first..tasks.len()).filter(|&i| batch::alike(&tasks[first], &tasks[i])).collect();
            let group: Vec<&Task> = places.iter().map(|&i| &tasks[i]).collect();
            for (place, block) in places.into_iter().zip(self.solve_alike(request, &group)?) {
                finished[place] = Some(block);
            }
        }
        let mut solved = Solved {
            rows: Vec::new(),
            audit: AuditTally::default(),
            device: self.engine.device(),
            notices: Vec::new(),
        };
        for block in finished.into_iter().flatten() {
            solved.rows.extend(block.rows);
            solved
                .audit
                .merge(block.audit_error.map(|worst_error| AuditTally { blocks: 1, worst_error }).unwrap_or_default());
        }
        Ok(solved)
    }

    fn solve_alike(&mut self, request: &Request, tasks: &[&Task]) -> Result<Vec<Finished>> {
        let sizes = tasks[0].parameters.sizes;
        let mut finished = batch::solve(&mut *self.engine.instructions.open(sizes), request, tasks)?;
        let doubtful: Vec<&Task> =
            tasks.iter().zip(&finished).filter(|(_, block)| !block.trusted).map(|(task, _)| *task).collect();
        if !doubtful.is_empty() && !self.engine.instructions.double {
            let redone = batch::solve(&mut *InstructionSet::best(true).open(sizes), request, &doubtful)?;
            finished.iter_mut().filter(|block| !block.trusted).zip(redone).for_each(|(block, redone)| *block = redone);
        }
        Ok(finished)
    }
}
