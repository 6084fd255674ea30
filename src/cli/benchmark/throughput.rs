//! Blocks a second through the whole engine, on all its workers, without the disk.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::{Figure, Section, Workload, flops, kernels};
use crate::backend::gpu::Traffic;
use crate::engine::Engine;
use crate::error::Result;
use crate::model::{Scheme, Solver};
use crate::sync::lock;

/// The scan runs from a sixteenth of the default batch to four times that.
const SCAN: [f64; 4] = [0.0625, 0.25, 1.0, 4.0];

/// Each solver on `hybrid`, then the scenario's other schemes, with the time to compile their shaders apart.
pub(super) fn solvers(engine: &Engine, workload: &Workload, schemes: &[Scheme]) -> Result<Vec<Figure>> {
    let others = schemes
        .iter()
        .filter(|&&scheme| scheme != Scheme::Hybrid && !scheme.is_policy())
        .map(|&scheme| (Solver::Joint, scheme));
    let gss_aco = workload.takes_gss_aco().then_some((Solver::GssAco, Scheme::Hybrid));
    let line = |(solver, scheme): (Solver, Scheme)| {
        let name = if solver == Solver::Joint { "joint" } else { "gss-aco" };
        let name = if scheme == Scheme::Hybrid { format!("hybrid, {name}") } else { scheme.name().into() };
        one_scheme(engine, &workload.under(solver), scheme, Figure::new(Section::Solver, &name))
    };
    [(Solver::Joint, Scheme::Hybrid)].into_iter().chain(gss_aco).chain(others).map(line).collect()
}

/// Fills in `figure` for one scheme at its usual batch size.
pub(super) fn one_scheme(engine: &Engine, workload: &Workload, scheme: Scheme, figure: Figure) -> Result<Figure> {
    let mut figure = Figure { compile_seconds: compile(engine, workload, scheme)?, ..figure };
    if engine.accelerator().is_some() {
        figure.cpu_blocks_per_s = one_scheme(&engine.cpu_only()?, workload, scheme, Figure::default())?.blocks_per_s;
    }
    let batch = engine.batch_size(&workload.parameters, &workload.request(scheme));
    let mut figure = without_compiling(|| run(engine, workload, scheme, batch, figure.clone()))?;
    if let Some((accelerator, gflops)) = engine.accelerator().zip(figure.gflops) {
        figure.of_peak = Some(1e9 * gflops / kernels::gpu_peak_flops(accelerator, workload)?);
    }
    Ok(figure)
}

/// `joint` on `hybrid` at several batch sizes.
pub(super) fn scan(engine: &Engine, workload: &Workload) -> Result<Vec<Figure>> {
    let workload = workload.under(Solver::Joint);
    compile(engine, &workload, Scheme::Hybrid)?;
    let usual = engine.batch_size(&workload.parameters, &workload.request(Scheme::Hybrid)) as f64;
    let figure = Figure::new(Section::Scan, "hybrid, joint");
    let at = |factor: &f64| {
        without_compiling(|| run(engine, &workload, Scheme::Hybrid, (usual * factor).ceil() as usize, figure.clone()))
    };
    SCAN.iter().map(at).collect()
}

/// How much longer a few blocks take the first time than the second. Some drivers compile only at the first dispatch.
fn compile(engine: &Engine, workload: &Workload, scheme: Scheme) -> Result<Option<f64>> {
    if engine.accelerator().is_none() {
        return Ok(None);
    }
    let (mut worker, count) =
        (engine.worker(), engine.batch_size(&workload.parameters, &workload.request(scheme)).min(8));
    let mut once = || {
        let start = Instant::now();
        worker.solve(&workload.request(scheme), &workload.tasks(0, count))?;
        Ok::<_, crate::error::Error>(start.elapsed().as_secs_f64())
    };
    Ok(Some((once()? - once()?).max(0.0)))
}

/// One timed run.
struct Timing {
    figure: Figure,
    seconds: f64,
    /// Whether it used a stage for the first time.
    compiled: bool,
}

/// Some stages serve only rare blocks. A run that meets one is timed again, and the time that it lost counts as compiling.
fn without_compiling(mut run: impl FnMut() -> Result<Timing>) -> Result<Figure> {
    let (mut spoilt, mut timing) = (Vec::new(), run()?);
    while timing.compiled {
        spoilt.push(std::mem::replace(&mut timing, run()?));
    }
    let rate = |timing: &Timing| timing.figure.blocks_per_s.unwrap_or(0.0);
    let lost: f64 = spoilt.iter().map(|slow| slow.seconds * (1.0 - rate(slow) / rate(&timing)).max(0.0)).sum();
    Ok(Figure { compile_seconds: timing.figure.compile_seconds.map(|seconds| seconds + lost), ..timing.figure })
}

fn run(engine: &Engine, workload: &Workload, scheme: Scheme, batch: usize, figure: Figure) -> Result<Timing> {
    let traffic = || {
        engine
            .accelerator()
            .map(|gpu| Ok::<_, crate::error::Error>(std::mem::take(&mut *lock(&gpu.gpu()?.traffic))))
            .transpose()
    };
    traffic()?;
    let (start, next, request) = (Instant::now(), AtomicUsize::new(0), workload.request(scheme));
    // Each worker is timed to its own last batch, so that none is charged for waiting on the others.
    let work = || {
        let (mut worker, mut blocks, mut total_mbps, mut evaluations) = (engine.worker(), 0.0, 0.0, 0.0);
        while blocks == 0.0 || start.elapsed() < workload.duration {
            let tasks = workload.tasks(next.fetch_add(batch, Ordering::Relaxed), batch);
            for row in worker.solve(&request, &tasks)?.rows {
                total_mbps += row.sum_rate_mbps.unwrap_or(0.0);
                evaluations += f64::from(row.iterations);
            }
            blocks += batch as f64;
        }
        Ok([blocks / start.elapsed().as_secs_f64(), blocks, total_mbps, evaluations, start.elapsed().as_secs_f64()])
    };
    let results: Result<Vec<[f64; 5]>> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..engine.workers()).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    let (results, seconds) = (results?, start.elapsed().as_secs_f64());
    let [rate, blocks, total_mbps, evaluations, worked] =
        std::array::from_fn(|i| results.iter().map(|result| result[i]).sum::<f64>());
    let traffic = traffic()?;
    let per_batch = |count: fn(&Traffic) -> u64| {
        traffic.as_ref().map(|traffic| count(traffic) as f64 / traffic.batches.max(1) as f64)
    };
    let steering = traffic.as_ref().map(|traffic| (worked - traffic.waited.as_secs_f64()).max(0.0));
    let flops_a_block = traffic.as_ref().filter(|traffic| traffic.evaluations > 0).map(|traffic| {
        let count = traffic.evaluations as f64;
        count * flops::evaluation(workload.parameters.sizes, traffic.evaluated_rows as f64 / count) / blocks
    });
    let figure = Figure {
        gflops: flops_a_block.map(|flops| 1e-9 * flops * rate),
        jobs: traffic.as_ref().map(|traffic| traffic.jobs as f64 / traffic.dispatches as f64),
        host_seconds: steering.map(|seconds| seconds / blocks),
        host_share: steering.map(|seconds| seconds / worked),
        batch: Some(batch as f64),
        blocks_per_s: Some(rate),
        mean_mbps: Some(total_mbps / blocks),
        evaluations: Some(evaluations / blocks),
        dispatches: per_batch(|traffic| traffic.dispatches),
        waits: per_batch(|traffic| traffic.waits),
        bytes_up: per_batch(|traffic| traffic.bytes_up),
        bytes_down: per_batch(|traffic| traffic.bytes_down),
        ..figure
    };
    Ok(Timing { figure, seconds, compiled: traffic.is_some_and(|traffic| traffic.compiled > 0) })
}

#[cfg(test)]
#[path = "../../../tests/unit/cli/benchmark/throughput.rs"]
mod tests;
