//! From tasks to audited rows: picks a backend, and redoes in f64 what f32 could not carry.

pub(crate) mod accelerator;
pub(crate) mod batch;
pub(crate) mod blocks;
pub(crate) mod outcome;
pub(crate) mod pace;
pub(crate) mod trace;
mod worker;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crate::cpu::InstructionSet;
use crate::error::{Error, Result};
use crate::gpu::{Settings, adapters, lock};
use crate::model::{Given, Parameters, Row, Scheme, Sizes, Solver};
use accelerator::Accelerator;
pub(crate) use worker::Worker;

const NO_ADAPTER: &str = "no GPU adapter was found: install a Vulkan, Metal or DirectX 12 driver, check that \
                          CUDA_VISIBLE_DEVICES does not hide the card, or use --backend cpu";

/// Where the kernels run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU for a short run, and for a long one the faster of the CPU and a hardware GPU.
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
    pub instructions: InstructionSet,
    accelerator: Option<Accelerator>,
    /// Whether the GPU has failed for good, and the CPU has taken over.
    abandoned: AtomicBool,
    /// Warnings about the choice of device that no one has passed on yet.
    warnings: Mutex<Vec<String>>,
}

impl Engine {
    /// Under `auto` this opens a hardware GPU if there is one. A run decides first whether it wants one.
    pub fn new(options: &EngineOptions) -> Result<Engine> {
        Engine::with_settings(options, Settings::default())
    }

    pub fn with_settings(options: &EngineOptions, settings: Settings) -> Result<Engine> {
        let double = options.precision == Precision::F64;
        if double && (options.backend == Backend::Gpu || options.adapter.is_some()) {
            return Err(Error::Input("--precision f64 runs on the CPU: drop --backend gpu and --adapter".into()));
        }
        let (adapter, warning) = match (options.backend, &options.adapter) {
            (Backend::Cpu, Some(_)) => return Err(Error::Input("--adapter picks a GPU: drop --backend cpu".into())),
            (_, Some(wanted)) => (Some(adapters::choose(wanted)?), None),
            (Backend::Gpu, None) => {
                let (adapter, warning) = adapters::default_choice().ok_or_else(|| Error::Device(NO_ADAPTER.into()))?;
                (Some(adapter), warning)
            }
            (Backend::Auto, None) if !double => {
                let (adapter, warning) = adapters::default_hardware().unzip();
                (adapter, warning.flatten())
            }
            _ => (None, None),
        };
        let mut engine = Engine {
            options: options.clone(),
            instructions: InstructionSet::best(double),
            accelerator: None,
            abandoned: false.into(),
            warnings: Mutex::new(warning.into_iter().collect()),
        };
        match adapter.map(|adapter| Accelerator::open(adapter, settings)).transpose() {
            Ok(accelerator) => engine.accelerator = accelerator,
            Err(cause) => engine.fall_back(cause)?,
        }
        Ok(engine)
    }

    /// Under `auto`, leaves the GPU for good because of `cause`. Under any other backend `cause` is final.
    pub fn fall_back(&self, cause: Error) -> Result<()> {
        if self.options.backend != Backend::Auto {
            return Err(cause);
        }
        if !self.abandoned.swap(true, Ordering::Relaxed) {
            lock(&self.warnings).push(format!("warning: {cause}; going on with the CPU"));
        }
        Ok(())
    }

    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.warnings))
    }

    /// The GPU, while it is in use.
    pub fn accelerator(&self) -> Option<&Accelerator> {
        self.accelerator.as_ref().filter(|_| !self.abandoned.load(Ordering::Relaxed))
    }

    pub fn device(&self) -> Device {
        self.accelerator().map_or_else(|| self.cpu(), Accelerator::describe)
    }

    fn cpu(&self) -> Device {
        let driver = format!("{} {}", self.instructions.name, if self.instructions.double { "f64" } else { "f32" });
        Device { backend: "cpu", name: crate::cpu::processor().into(), driver, software: false }
    }

    /// How many threads should each run a [`Worker`].
    pub fn workers(&self) -> usize {
        let threads =
            self.options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.accelerator().map_or(threads, |accelerator| accelerator.workers(threads))
    }

    /// How many tasks one call should get: enough to fill the device, and at most about a second of work.
    pub fn batch_size(&self, parameters: &Parameters, request: &Request) -> usize {
        let cost = relative_cost(parameters, request);
        let (most, fewest, affordable) = match self.accelerator().map(Accelerator::batch_sizes) {
            Some((most, fewest)) => (most, fewest, 2.5 * most as f64),
            None => (512, 16, 10_000.0),
        };
        self.options.batch.unwrap_or(((affordable / cost) as usize).clamp(fewest, most).next_multiple_of(fewest))
    }

    pub fn worker(&self) -> Worker<'_> {
        Worker::new(self)
    }
}

/// A block's work, roughly, in units of `hybrid` under `joint` at Table I's sizes.
pub(crate) fn relative_cost(parameters: &Parameters, request: &Request) -> f64 {
    let Sizes { users, radio_units, ru_antennas, .. } = parameters.sizes;
    let units = radio_units as f64 / 2.0;
    let scheme = |scheme: &Scheme| match scheme {
        Scheme::Hybrid | Scheme::FsoVq if parameters.solver.method == Solver::GssAco => 100.0,
        Scheme::Hybrid | Scheme::FsoVq => units,
        Scheme::HybridWz | Scheme::FsoWz => 2f64.powi(radio_units as i32),
        Scheme::HybridSq => 4.0 * units * ru_antennas as f64,
        Scheme::FsoSq | Scheme::CutSet => 0.2,
    };
    request.schemes.iter().map(scheme).sum::<f64>() * units * (users.max(ru_antennas) as f64 / 8.0).powi(3)
}
