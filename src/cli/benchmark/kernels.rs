//! Each kernel's time on one core or one device, beside the peak there.

use std::time::{Duration, Instant};

use super::{Figure, Section, Workload, flops};
use crate::channel::Block;
use crate::engine::accelerator::Accelerator;
use crate::engine::{Engine, Task, inputs};
use crate::error::Result;
use crate::kernels::{ConvexStep, Details, Job, Kernels, Problem, Stop};
use crate::model::{Capacities, PerRow, Quantiser, Scheme};
use crate::solver::{Instance, gss_aco};

/// The L-BFGS steps of the timed round.
const STEPS: u32 = 7;

const OBJECTIVE: &str = "objective and gradient";

/// One batch's inputs to every kernel.
struct Inputs {
    blocks: Vec<Block>,
    problem: Problem,
    /// With enough fronthaul for every row, so that the operation counts hold.
    jobs: Vec<Job>,
    /// The paper's start at α0 = ½.
    cold_jobs: Vec<Job>,
}

impl Inputs {
    fn new(workload: &Workload, kernels: &mut dyn Kernels, count: usize) -> Result<Inputs> {
        let (tasks, sizes) = (workload.tasks(0, count), workload.parameters.sizes);
        let blocks = inputs(&tasks.iter().collect::<Vec<&Task>>());
        let links = kernels.prepare(workload.seed, &blocks)?;
        let instance =
            |(i, links)| Capacities::new(&workload.parameters, links).instance(&workload.parameters, links, i);
        let instances: Vec<Instance> = links.chunks(sizes.radio_units).enumerate().map(instance).collect();
        let problem = Problem::new(Quantiser::Vector, sizes);
        let rich = |instance: &Instance| {
            let rows = (0..sizes.radio_units).flat_map(|m| &instance.eigenvalues(m)[..problem.rows]);
            let nats: PerRow = rows.map(|eigenvalue| eigenvalue.ln_1p() + 1.0).collect();
            let optical = nats.chunks(problem.rows).map(|rows| rows.iter().sum()).collect();
            Instance { optical, inverse_alpha0: Some(1.0), ..instance.clone() }.job(nats)
        };
        let cold_jobs = instances.iter().map(|instance| gss_aco::cold_start(instance, 2.0)).collect();
        Ok(Inputs { blocks, problem, jobs: instances.iter().map(rich).collect(), cold_jobs })
    }

    /// Each kernel's seconds for one job, with the transfers.
    fn time(&self, workload: &Workload, kernels: &mut dyn Kernels) -> Result<Vec<(&'static str, f64)>> {
        let whole = Problem { rows: workload.parameters.sizes.ru_antennas, ..self.problem };
        let step = ConvexStep { modified: true, iterations: 6, keep_unsolved: true };
        let per_job =
            |call: &mut dyn FnMut() -> Result<()>| Ok(fastest(workload.duration / 4, call)? / self.jobs.len() as f64);
        let mut times = vec![
            ("prepare", per_job(&mut || kernels.prepare(workload.seed, &self.blocks).map(drop))?),
            ("ascend", per_job(&mut || kernels.ascend(self.problem, every_step(STEPS), &mut self.jobs.clone()))?),
            ("measure", per_job(&mut || kernels.measure(self.problem, Details::default(), &self.jobs).map(drop))?),
        ];
        if workload.takes_gss_aco() {
            times
                .push(("convex step", per_job(&mut || kernels.convex_step(whole, step, &mut self.cold_jobs.clone()))?));
        }
        Ok(times)
    }

    /// One job's seconds for an L-BFGS step with its objective and gradient, from rounds with steps and with none.
    fn time_a_step(&self, workload: &Workload, kernels: &mut dyn Kernels) -> Result<f64> {
        let mut round = |steps: u32| {
            fastest(workload.duration / 4, &mut || {
                kernels.ascend(self.problem, every_step(steps), &mut self.jobs.clone())
            })
        };
        Ok((round(STEPS)? - round(0)?).max(1e-9) / f64::from(STEPS) / self.jobs.len() as f64)
    }
}

/// An ascent that never counts as converged.
fn every_step(steps: u32) -> Stop {
    Stop { steps, tolerance: -1e6 }
}

/// The seconds of the fastest call that fits in `duration`, after one to warm up.
fn fastest(duration: Duration, call: &mut dyn FnMut() -> Result<()>) -> Result<f64> {
    call()?;
    let (start, mut best) = (Instant::now(), Duration::MAX);
    while best == Duration::MAX || start.elapsed() < duration {
        let one = Instant::now();
        call()?;
        best = best.min(one.elapsed());
    }
    Ok(best.as_secs_f64())
}

pub(super) fn measure(engine: &Engine, workload: &Workload) -> Result<Vec<Figure>> {
    time_kernels(engine, workload, true)
}

/// The figure of the objective and its gradient alone.
pub(super) fn objective(engine: &Engine, workload: &Workload) -> Result<Figure> {
    let found = time_kernels(engine, workload, false)?.into_iter().find(|figure| figure.name == OBJECTIVE);
    Ok(found.expect("both backends time it"))
}

/// The measured operations a second of multiply-adds alone.
pub(super) fn gpu_peak_flops(accelerator: &Accelerator, workload: &Workload) -> Result<f64> {
    let (mut kernels, mut flops) = (accelerator.kernels(workload.parameters.sizes)?, 0.0);
    let seconds = fastest(workload.duration / 4, &mut || {
        flops = kernels.multiply_add(accelerator.batch_sizes().0 / 4)?;
        Ok(())
    })?;
    Ok(flops / seconds)
}

/// The peak, the inner stages, and if asked the `whole_calls`.
fn time_kernels(engine: &Engine, workload: &Workload, whole_calls: bool) -> Result<Vec<Figure>> {
    let sizes = workload.parameters.sizes;
    let count = engine.batch_size(&workload.parameters, &workload.request(Scheme::Hybrid));
    let (peak, times) = match engine.accelerator() {
        None => {
            let mut kernels = engine.instructions.open(sizes);
            let inputs = Inputs::new(workload, &mut *kernels, count)?;
            let mut times = (engine.instructions.stage_seconds)(
                sizes,
                &inputs.blocks,
                inputs.problem,
                &inputs.jobs,
                workload.duration / 4,
            )?;
            if whole_calls {
                times.extend(inputs.time(workload, &mut *kernels)?);
            }
            ((engine.instructions.peak_flops)(workload.duration / 4), times)
        }
        Some(accelerator) => {
            let mut kernels = accelerator.kernels(sizes)?;
            let drops =
                workload.tasks(0, 1)[0].parameters.large_scale.as_deref().map(|drop| kernels.drop_capacity(drop));
            let count = count.min(kernels.capacity()).min(drops.unwrap_or(count));
            let inputs = Inputs::new(workload, &mut kernels, count)?;
            let mut times = if whole_calls { inputs.time(workload, &mut kernels)? } else { Vec::new() };
            times.insert(0, (OBJECTIVE, inputs.time_a_step(workload, &mut kernels)?));
            (gpu_peak_flops(accelerator, workload)?, times)
        }
    };
    let figure = |(name, seconds): (&str, f64)| {
        let flops = flops::useful(name, sizes, STEPS).map(|count| count / seconds);
        Figure {
            seconds: Some(seconds),
            gflops: flops.map(|f| f * 1e-9),
            of_peak: flops.map(|f| f / peak),
            ..Figure::new(Section::Kernel, name)
        }
    };
    let peak = Figure { gflops: Some(peak * 1e-9), of_peak: Some(1.0), ..Figure::new(Section::Kernel, "FMA peak") };
    Ok(std::iter::once(peak).chain(times.into_iter().map(figure)).collect())
}
