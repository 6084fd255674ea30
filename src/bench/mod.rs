//! The benchmark of a device: solvers, batch sizes and kernels.

mod flops;
mod kernels;
mod report;
mod throughput;

use std::sync::Arc;
use std::time::Duration;

use crate::Scenario;
use crate::engine::{Engine, EngineOptions, Request, Task};
use crate::error::Result;
use crate::model::{Given, Parameters, Scheme, Solver};
pub(crate) use report::Report;

/// A part of the benchmark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Section {
    /// Blocks a second for each solver and scheme
    #[default]
    Solver,
    /// Blocks a second against the batch size
    Scan,
    /// Time and useful GFLOP/s of each kernel
    Kernel,
}

/// One line of the results.
#[derive(Clone, Debug, Default)]
struct Figure {
    section: Section,
    name: String,
    batch: Option<f64>,
    blocks_per_s: Option<f64>,
    mean_mbps: Option<f64>,
    compile_seconds: Option<f64>,
    /// For one batch.
    dispatches: Option<f64>,
    waits: Option<f64>,
    bytes_up: Option<f64>,
    bytes_down: Option<f64>,
    /// For one job.
    seconds: Option<f64>,
    gflops: Option<f64>,
    of_peak: Option<f64>,
}

impl Figure {
    fn new(section: Section, name: &str) -> Figure {
        Figure { section, name: name.into(), ..Figure::default() }
    }
}

/// What is timed, and for how long.
#[derive(Clone)]
struct Workload {
    parameters: Arc<Parameters>,
    seed: u64,
    duration: Duration,
}

impl Workload {
    fn under(&self, solver: Solver) -> Workload {
        let mut parameters = Parameters::clone(&self.parameters);
        parameters.solver.method = solver;
        Workload { parameters: Arc::new(parameters), ..self.clone() }
    }

    fn request(&self, scheme: Scheme) -> Request {
        Request { seed: self.seed, schemes: vec![scheme], save_matrices: false, user_rates: false }
    }

    fn tasks(&self, first: usize, count: usize) -> Vec<Task> {
        let task = |block| Task {
            point: 0,
            block,
            parameters: self.parameters.clone(),
            given: Given::default(),
            audit: false,
        };
        (first as u64..).take(count).map(task).collect()
    }
}

/// Times the scenario's first point, for about `duration` a line, and passes each section's text to `show`.
pub(crate) fn run(
    scenario: &Scenario,
    options: &EngineOptions,
    sections: &[Section],
    duration: Duration,
    mut show: impl FnMut(&str) -> Result<()>,
) -> Result<Report> {
    let engine = Engine::new(options)?;
    let workload = Workload { parameters: scenario.parameters(0, 0), seed: scenario.seed(), duration };
    let timestamps = engine.accelerator().map(|accelerator| accelerator.has_timestamps());
    let mut report =
        Report::new(engine.device(), engine.workers(), timestamps, workload.parameters.sizes, scenario.to_toml());
    engine.take_warnings().iter().try_for_each(|warning| show(&format!("{warning}\n")))?;
    show(&report.heading())?;
    for &section in sections {
        report.figures.extend(match section {
            Section::Solver => throughput::solvers(&engine, &workload, scenario.schemes())?,
            Section::Scan => throughput::scan(&engine, &workload)?,
            Section::Kernel => kernels::measure(&engine, options, &workload)?,
        });
        if engine.device().backend != report.device.backend {
            return Err(crate::Error::Device(
                "the GPU failed during the benchmark, so its figures would be the CPU's".into(),
            ));
        }
        show(&report.text(section))?;
    }
    Ok(report)
}
