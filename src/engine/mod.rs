//! From tasks to audited rows: picks a backend, and redoes in f64 the blocks that need more digits.

#[cfg_attr(not(feature = "gpu"), path = "no_accelerator.rs")]
pub(crate) mod accelerator;
mod batch;
mod capacities;
mod cost;
mod cross_check;
mod dispatch;
mod evaluation;
mod fronthaul_value;
mod lsfd;
mod options;
pub(crate) mod outcome;
pub(crate) mod pace;
mod schemes;
mod task;
#[cfg(feature = "gpu")]
pub(crate) mod trace;
mod worker;

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use accelerator::{Accelerator, Settings};
pub(crate) use batch::{Drawn, attach_channel};
pub(crate) use cost::relative_cost;
use cross_check::CrossCheck;
pub(crate) use evaluation::Trial;
pub(crate) use options::EngineOptions;
pub use options::{Backend, Precision};
pub(crate) use task::{AuditTotals, Detail, Device, Request, Solved, Task, inputs};
pub(crate) use worker::Worker;

use crate::backend::cpu::InstructionSet;
use crate::error::{Error, Result};
use crate::model::Parameters;
use crate::sync::lock;

/// A batch of larger blocks than this has fewer of them.
const BYTES_A_BLOCK: usize = 32 << 10;

/// A backend, shared by the threads of a run.
pub(crate) struct Engine {
    options: EngineOptions,
    pub instructions: InstructionSet,
    accelerator: Option<Accelerator>,
    cross_check: CrossCheck,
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
        if options.backend == Backend::Cpu && options.adapter.is_some() {
            return Err(Error::Input("--adapter picks a GPU: drop --backend cpu".into()));
        }
        let wants_gpu = options.backend != Backend::Cpu && !double;
        let choice = if wants_gpu { accelerator::choose_adapter(options)? } else { None };
        let (adapter, warning) = choice.unzip();
        let mut engine = Engine {
            options: options.clone(),
            instructions: InstructionSet::best(double),
            accelerator: None,
            cross_check: CrossCheck::default(),
            abandoned: false.into(),
            warnings: Mutex::new(warning.flatten().into_iter().collect()),
        };
        match adapter.map(|adapter| Accelerator::open(adapter, settings)).transpose() {
            Ok(accelerator) => engine.accelerator = accelerator,
            Err(cause) => engine.fall_back(cause)?,
        }
        Ok(engine)
    }

    /// The CPU backend, with the same threads.
    pub fn cpu_only(&self) -> Result<Engine> {
        Engine::new(&EngineOptions { backend: Backend::Cpu, adapter: None, batch: None, ..self.options.clone() })
    }

    /// Under `auto`, leaves the GPU for good because of `cause`. Under any other backend `cause` is final.
    pub fn fall_back(&self, cause: Error) -> Result<()> {
        if self.options.backend != Backend::Auto {
            return Err(cause);
        }
        if !self.abandoned.swap(true, Ordering::Relaxed) {
            self.warn(format!("warning: {cause}; going on with the CPU"));
        }
        Ok(())
    }

    /// What a failed audit means on this engine, and what is left to try.
    pub fn audit_advice(&self) -> &'static str {
        match (self.accelerator(), self.instructions.double) {
            (Some(_), _) => {
                "Results from this GPU and driver cannot be trusted, earlier parts included; try --backend cpu"
            }
            (None, false) => {
                "Results in f32 cannot be trusted for this scenario, earlier parts included; try --precision f64"
            }
            (None, true) => {
                "The run was in f64 already, so the scenario's SNRs may be beyond what f64 resolves; check its powers and \
                 gains with `foghaul explain`"
            }
        }
    }

    /// Keeps a message for the next `take_warnings`.
    pub fn warn(&self, message: String) {
        lock(&self.warnings).push(message);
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
        Device { backend: "cpu", name: crate::backend::cpu::processor().into(), driver, software: false }
    }

    /// How many threads should each run a worker.
    pub fn workers(&self) -> usize {
        let threads =
            self.options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        self.accelerator().map_or(threads, |accelerator| accelerator.workers(threads))
    }

    /// How many tasks one call should get: enough to fill the device, and at most about a second of work.
    pub fn batch_size(&self, parameters: &Parameters, request: &Request) -> usize {
        let cost = relative_cost(parameters, request);
        let (most, fewest, affordable) = match self.accelerator().map(Accelerator::batch_sizes) {
            Some((most, fewest)) => (most, fewest, 4.0 * most as f64),
            None => (512, 16, 10_000.0),
        };
        let blocks = ((affordable / cost) as usize).min(most * BYTES_A_BLOCK / cost::block_bytes(parameters));
        self.options.batch.unwrap_or(blocks.clamp(fewest, most).next_multiple_of(fewest))
    }
}
