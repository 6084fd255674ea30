//! The search of `hybrid-sq`. Its local optima differ in which antennas serve, so it ascends from an even spread and
//! then switches single antennas on or off for as long as that pays.

use super::starts::Model;
use super::time_split::scale_to;
use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::{Job, Kernels, Problem};
use crate::model::Sizes;

const STEPS: u32 = 10;
/// The rounds that the even spread gets, and that polish the end.
const LONG_ROUNDS: usize = 3;
const MAX_SWEEPS: usize = 8;
/// The switches of a sweep that get a second round.
const FINALISTS: usize = 3;
/// The least relative gain that counts.
const TOLERANCE: f64 = 3e-4;

/// Optimises each antenna's bits, and the time split where it is free.
pub(crate) fn solve(
    kernels: &mut dyn Kernels,
    problem: Problem,
    sizes: Sizes,
    instances: &[Instance],
) -> Result<Vec<Solution>> {
    let start = |instance| Solution { job: even_spread(instance, sizes), iterations: 0, converged: false };
    let mut best: Vec<Solution> = instances.iter().map(start).collect();
    polish(kernels, problem, &mut best)?;
    let switches = sizes.radio_units * sizes.ru_antennas;
    for _ in 0..MAX_SWEEPS {
        let mut open: Vec<&mut Solution> = best.iter_mut().filter(|solution| !solution.converged).collect();
        if open.is_empty() {
            break;
        }
        let mut jobs: Vec<Job> =
            open.iter().flat_map(|s| (0..switches).map(|antenna| switched(&s.job, antenna))).collect();
        kernels.ascend(problem, STEPS, &mut jobs)?;
        let kept = FINALISTS.min(switches);
        let mut finalists = Vec::new();
        for (group, solution) in jobs.chunks_mut(switches).zip(&open) {
            // A switch that only fell back to the same optimum would crowd out the others.
            let promise = |job: &Job| if same_antennas(job, &solution.job) { 0.0 } else { job.value.max(0.0) };
            group.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
            finalists.extend_from_slice(&group[..kept]);
        }
        kernels.ascend(problem, STEPS, &mut finalists)?;
        for (group, solution) in finalists.chunks(kept).zip(&mut open) {
            let before = solution.job.value;
            group.iter().for_each(|job| solution.offer(job));
            solution.iterations += (STEPS + 1) * (switches + kept) as u32;
            solution.converged = solution.job.value <= before * (1.0 + TOLERANCE);
        }
    }
    polish(kernels, problem, &mut best)?;
    Ok(best)
}

fn polish(kernels: &mut dyn Kernels, problem: Problem, best: &mut [Solution]) -> Result<()> {
    for _ in 0..LONG_ROUNDS {
        let mut jobs: Vec<Job> = best.iter().map(|solution| solution.job.clone()).collect();
        kernels.ascend(problem, STEPS, &mut jobs)?;
        for (solution, job) in best.iter_mut().zip(&jobs) {
            solution.offer(job);
            solution.iterations += STEPS + 1;
        }
    }
    Ok(())
}

/// The vector quantiser's best start, with each RU's load spread evenly over its antennas.
fn even_spread(instance: &Instance, sizes: Sizes) -> Job {
    let model = Model::new(instance, sizes.ru_antennas, sizes.users);
    let mut job = model.job(&model.best_split());
    for nats in job.nats.chunks_mut(sizes.ru_antennas) {
        nats.fill(nats.iter().sum::<f64>() / sizes.ru_antennas as f64);
    }
    job
}

/// The nats of a typical serving antenna.
fn typical_nats(job: &Job) -> f64 {
    job.nats.iter().map(|nats| nats * nats).sum::<f64>() / job.nats.iter().sum::<f64>().max(1e-30)
}

fn serving(job: &Job) -> impl Iterator<Item = bool> {
    let threshold = 0.2 * typical_nats(job);
    job.nats.iter().map(move |&nats| nats > threshold)
}

fn same_antennas(a: &Job, b: &Job) -> bool {
    serving(a).eq(serving(b))
}

/// `job` with one antenna switched, and its RU's load kept if that is held by the optical link.
fn switched(job: &Job, antenna: usize) -> Job {
    let (mut changed, antennas) = (job.clone(), job.nats.len() / job.units.len());
    let unit = antenna / antennas;
    changed.nats[antenna] = if serving(job).nth(antenna) == Some(true) { 1e-9 } else { 1.5 * typical_nats(job) };
    if job.units[unit].share < 1e-4 {
        let rows = unit * antennas..(unit + 1) * antennas;
        scale_to(&mut changed.nats[rows.clone()], job.nats[rows].iter().sum());
    }
    changed
}
