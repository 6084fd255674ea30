//! The search of `hybrid-sq`. Its local optima differ in which antennas are in use. So it ascends from a greedy choice
//! and from an even spread, and then does a local search: it switches antennas on or off, or swaps two, for as long as
//! that gains.

use super::time_split::scale_to;
use super::{Instance, Solution, started_jobs};
use crate::error::Result;
use crate::kernels::{Job, Kernels, Problem, Selection, StartRule};

const STEPS: u32 = 10;
/// The most rounds of ascent before the local search and after it, and the least relative gain that earns another.
const MAX_ROUNDS: usize = 12;
const ROUND_TOLERANCE: f64 = 3e-5;
const MAX_SWEEPS: usize = 12;
/// Each sweep ascends its moves in stages. A stage has this many steps, and passes this many moves on.
const STAGES: [(u32, usize); 3] = [(3, 10), (STEPS, 3), (STEPS, 3)];
/// The most swaps of a sweep, for each antenna.
const SWAPS: usize = 4;
/// A sweep's moves times the network's antennas stay below this. In a large network a move costs more, and gains less.
const SWEEP_BUDGET: usize = 20_480;
/// Likewise for the sweeps.
const SWEPT_ANTENNAS: usize = 768;
/// The least relative gain that counts.
const TOLERANCE: f64 = 3e-4;
/// The nats of an antenna that is switched off.
const IDLE: f64 = 1e-9;

/// Optimises each antenna's bits, and the time split where it is free.
pub(crate) fn solve(kernels: &mut dyn Kernels, problem: Problem, instances: &[Instance]) -> Result<Vec<Solution>> {
    // Antennas cannot be turned clear of each other, so the greedy choice is not held to K dimensions.
    let greedy = started_jobs(kernels, problem, instances, StartRule::new(Selection::Conditional, i32::MAX))?;
    let mut even = started_jobs(kernels, problem, instances, StartRule::new(Selection::Strongest, 0))?;
    even.iter_mut().flat_map(|job| job.nats.chunks_mut(problem.rows)).for_each(spread_evenly);
    let [mut best, mut others] = [greedy, even]
        .map(|jobs| jobs.into_iter().map(|job| Solution { job, iterations: 0, converged: false }).collect::<Vec<_>>());
    ascend_all(kernels, problem, &mut best)?;
    ascend_all(kernels, problem, &mut others)?;
    for (solution, other) in best.iter_mut().zip(others) {
        solution.offer(&other.job);
        solution.iterations += other.iterations;
    }
    let antennas = instances[0].units() * problem.rows;
    for sweep in 0..(SWEPT_ANTENNAS / antennas).clamp(1, MAX_SWEEPS) {
        let mut open: Vec<&mut Solution> = best.iter_mut().filter(|solution| !solution.converged).collect();
        if open.is_empty() {
            break;
        }
        let mut groups: Vec<Vec<Job>> = open.iter().map(|solution| moves(&solution.job, sweep)).collect();
        for (steps, kept) in STAGES {
            let mut jobs = groups.concat();
            kernels.ascend(problem, steps, &mut jobs)?;
            let mut results = jobs.into_iter();
            for (group, solution) in groups.iter_mut().zip(&mut open) {
                *group = results.by_ref().take(group.len()).collect();
                solution.iterations += (steps + 1) * group.len() as u32;
                // A move that only fell back to the same optimum would crowd out the others.
                let score = |job: &Job| if same_antennas(job, &solution.job) { 0.0 } else { job.value.max(0.0) };
                let mut ranked: Vec<(f64, Job)> = group.drain(..).map(|job| (score(&job), job)).collect();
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
    ascend_all(kernels, problem, &mut best)?;
    Ok(best)
}

/// Takes rounds of ascent for as long as they gain.
fn ascend_all(kernels: &mut dyn Kernels, problem: Problem, best: &mut [Solution]) -> Result<()> {
    let mut open: Vec<&mut Solution> = best.iter_mut().collect();
    for _ in 0..MAX_ROUNDS {
        let mut jobs: Vec<Job> = open.iter().map(|solution| solution.job.clone()).collect();
        kernels.ascend(problem, STEPS, &mut jobs)?;
        let mut jobs = jobs.iter();
        open.retain_mut(|solution| {
            let before = solution.job.value;
            solution.offer(jobs.next().expect("each solution has a job"));
            solution.iterations += STEPS + 1;
            before.is_nan() || solution.job.value > before * (1.0 + ROUND_TOLERANCE)
        });
    }
    Ok(())
}

fn spread_evenly(nats: &mut [f64]) {
    nats.fill(nats.iter().sum::<f64>() / nats.len() as f64);
}

/// The nats of a typical antenna in use.
fn typical_nats(job: &Job) -> f64 {
    job.nats.iter().map(|nats| nats * nats).sum::<f64>() / job.nats.iter().sum::<f64>().max(1e-30)
}

fn in_use(job: &Job) -> impl Iterator<Item = bool> {
    let threshold = 0.2 * typical_nats(job);
    job.nats.iter().map(move |&nats| nats > threshold)
}

fn same_antennas(a: &Job, b: &Job) -> bool {
    in_use(a).eq(in_use(b))
}

/// Every switch of one antenna, and every swap of an antenna in use with an idle one. If those are too many, each
/// sweep takes another even share of them.
fn moves(job: &Job, sweep: usize) -> Vec<Job> {
    let used: Vec<bool> = in_use(job).collect();
    let (on, off): (Vec<usize>, Vec<usize>) = (0..used.len()).partition(|&antenna| used[antenna]);
    let most_switches = (SWEEP_BUDGET / (1 + SWAPS) / used.len()).clamp(1, used.len());
    let share_of = |count: usize, most: usize| {
        let stride = count.div_ceil(most).max(1);
        (sweep % stride..count).step_by(stride)
    };
    let switched_on = 1.5 * typical_nats(job);
    let switch = |antenna: usize| changed(job, &[(antenna, if used[antenna] { IDLE } else { switched_on })]);
    let swap = |pair: usize| {
        let (from, to) = (on[pair / off.len()], off[pair % off.len()]);
        changed(job, &[(from, IDLE), (to, job.nats[from])])
    };
    let swaps = share_of(on.len() * off.len(), SWAPS * most_switches).map(swap);
    share_of(used.len(), most_switches).map(switch).chain(swaps).collect()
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
