//! The search of `hybrid-sq`. Its local optima differ in which antennas serve, so it ascends from an even spread and
//! then switches antennas on or off, or swaps two, for as long as that pays.

use super::starts::Model;
use super::time_split::scale_to;
use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::{Job, Kernels, Problem};
use crate::model::Sizes;

const STEPS: u32 = 10;
/// The rounds that the even spread gets, and that polish the end.
const LONG_ROUNDS: usize = 3;
const MAX_SWEEPS: usize = 12;
/// The steps that a sweep's moves get, heat after heat, and how many of them go on.
const HEATS: [(u32, usize); 3] = [(3, 10), (STEPS, 3), (STEPS, 3)];
/// The most swaps of a sweep, for each antenna.
const SWAPS: usize = 4;
/// The least relative gain that counts.
const TOLERANCE: f64 = 3e-4;
/// The nats of an antenna that is switched off.
const IDLE: f64 = 1e-9;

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
    for sweep in 0..MAX_SWEEPS {
        let mut open: Vec<&mut Solution> = best.iter_mut().filter(|solution| !solution.converged).collect();
        if open.is_empty() {
            break;
        }
        let mut groups: Vec<Vec<Job>> = open.iter().map(|solution| moves(&solution.job, sweep)).collect();
        for (steps, kept) in HEATS {
            let mut jobs = groups.concat();
            kernels.ascend(problem, steps, &mut jobs)?;
            let mut results = jobs.into_iter();
            for (group, solution) in groups.iter_mut().zip(&mut open) {
                *group = results.by_ref().take(group.len()).collect();
                solution.iterations += (steps + 1) * group.len() as u32;
                // A move that only fell back to the same optimum would crowd out the others.
                let promise = |job: &Job| if same_antennas(job, &solution.job) { 0.0 } else { job.value.max(0.0) };
                let mut ranked: Vec<(f64, Job)> = group.drain(..).map(|job| (promise(&job), job)).collect();
                ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
                group.extend(ranked.into_iter().take(kept).map(|(_, job)| job));
            }
        }
        for (group, solution) in groups.iter().zip(&mut open) {
            let before = solution.job.value;
            group.iter().for_each(|job| solution.offer(job));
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
    let mut job = model.job(&model.summit().0);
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

/// Every switch of one antenna, and every swap of a serving antenna with an idle one. If those are too many, each
/// sweep takes another even share of them.
fn moves(job: &Job, sweep: usize) -> Vec<Job> {
    let serves: Vec<bool> = serving(job).collect();
    let antennas = |wanted: bool| serves.iter().enumerate().filter(move |(_, s)| **s == wanted).map(|(i, _)| i);
    let swaps: Vec<_> = antennas(true).flat_map(|off| antennas(false).map(move |on| (off, on))).collect();
    let stride = swaps.len().div_ceil(SWAPS * serves.len()).max(1);
    let swaps = swaps.into_iter().skip(sweep % stride).step_by(stride);
    let switch = |antenna: usize| (antenna, if serves[antenna] { IDLE } else { 1.5 * typical_nats(job) });
    let switches = (0..serves.len()).map(|antenna| changed(job, &[switch(antenna)]));
    switches.chain(swaps.map(|(off, on)| changed(job, &[(off, IDLE), (on, job.nats[off])]))).collect()
}

/// `job` with new nats for some antennas. An RU that is held by its optical link keeps its load.
fn changed(job: &Job, changes: &[(usize, f64)]) -> Job {
    let (mut changed, antennas) = (job.clone(), job.nats.len() / job.units.len());
    changes.iter().for_each(|&(antenna, nats)| changed.nats[antenna] = nats);
    if let [(antenna, _)] = changes
        && job.units[antenna / antennas].share < 1e-4
    {
        let rows = antenna / antennas * antennas..(antenna / antennas + 1) * antennas;
        scale_to(&mut changed.nats[rows.clone()], job.nats[rows].iter().sum());
    }
    changed
}
