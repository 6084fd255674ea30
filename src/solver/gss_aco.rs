//! The paper's Algorithms 1 and 2: golden-section search on α0 around alternating convex optimisation.
//!
//! Every block has its own interval and stop. One pass takes one convex step for each block that is still searching.

use super::time_split::{budgets, least_inverse_alpha0, loads, needed_shares, scale_to};
use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::{ConvexStep, Details, Job, Kernels, Problem};

/// The golden section, 1 − 1/φ.
const RHO: f64 = 0.381_966_011_250_105_1;
/// The iterations that a convex step gets, try after try. An RU with fronthaul to spare has far to go from the start.
const ITERATIONS: [u32; 3] = [8, 64, 512];
/// A point starts from another's quantisers if their ln α0 differ by less. Further off, the wrong rows are in use.
const NEARBY: f64 = 0.3;
/// The range of ln d0, relative to the noise. Below it, quantisation costs nothing that f32 can see.
const LOG_DISTORTIONS: [f64; 2] = [-12.0, 120.0];

/// One block's tolerances.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerances {
    /// On α0.
    pub interval: f64,
    /// On T, in nats per sample.
    pub nats: f64,
    pub max_steps: u32,
}

/// One block's place in the two loops.
struct Search<'a> {
    instance: &'a Instance,
    tolerances: Tolerances,
    interval: [f64; 2],
    /// The better interior point so far, with its rate as its `value`.
    best: Option<Job>,
    /// Whether the point in hand is the last.
    last: bool,
    /// T before the latest step, and the steps at this α0.
    previous: f64,
    steps: u32,
    iterations: u32,
    converged: bool,
}

impl Search<'_> {
    /// Counts a step. Returns whether Algorithm 2 ends here.
    fn ends(&mut self, job: &Job) -> bool {
        let change = (job.value - std::mem::replace(&mut self.previous, job.value)).abs();
        self.steps += 1;
        self.iterations += 1;
        let cut_short = change > self.tolerances.nats && self.steps >= self.tolerances.max_steps;
        self.converged &= !cut_short;
        cut_short || change <= self.tolerances.nats || change.is_nan()
    }

    /// Narrows the interval with a finished point, and starts the next one from the better point's quantisers.
    fn advance(&mut self, finished: Job) -> Job {
        let best = match self.best.take() {
            None => finished,
            Some(other) => {
                let [left, right] =
                    if alpha0(&finished) < alpha0(&other) { [finished, other] } else { [other, finished] };
                if left.value >= right.value {
                    self.interval[1] = alpha0(&right);
                    left
                } else {
                    self.interval[0] = alpha0(&left);
                    right
                }
            }
        };
        let [low, high] = self.interval;
        self.last = high - low <= self.tolerances.interval;
        let next = match (self.last, alpha0(&best) > 0.5 * (low + high)) {
            (true, _) => 0.5 * (low + high),
            (false, true) => low + RHO * (high - low),
            (false, false) => high - RHO * (high - low),
        };
        (self.previous, self.steps) = (0.0, 0);
        let job = match (next / alpha0(&best)).ln().abs() < NEARBY {
            true => warm_start(self.instance, &best, 1.0 / next),
            false => Job { slot: best.slot ^ 1, ..cold_start(self.instance, 1.0 / next) },
        };
        self.best = Some(best);
        job
    }
}

fn alpha0(job: &Job) -> f64 {
    1.0 / super::time_split::inverse_alpha0(job)
}

/// D_m = d0·I, with the smallest d0 that fits. An RU that gets no RF time shares nothing, and takes its own d0.
pub(crate) fn cold_start(instance: &Instance, inverse_alpha0: f64) -> Job {
    let rows =
        |m: usize, log: f64| instance.eigenvalues(m).iter().map(move |value| ((1.0 + value) * (-log).exp()).ln_1p());
    let smallest = |fits: &dyn Fn(f64) -> bool| {
        let [mut low, mut high] = LOG_DISTORTIONS;
        for _ in 0..40 {
            let middle = 0.5 * (low + high);
            if fits(middle) { high = middle } else { low = middle }
        }
        high
    };
    let units = 0..instance.units();
    let shares_time = |m: usize| inverse_alpha0 > 1.0 && instance.has_radio(m);
    let shared_loads =
        |log: f64| Vec::from_iter(units.clone().map(|m| if shares_time(m) { rows(m, log).sum() } else { 0.0 }));
    let common =
        smallest(&|log| least_inverse_alpha0(&shared_loads(log), &instance.optical, &instance.radio) <= inverse_alpha0);
    let own = |m: usize| smallest(&|log| rows(m, log).sum::<f64>() <= instance.optical[m] * inverse_alpha0);
    let nats = units.clone().flat_map(|m| rows(m, if shares_time(m) { common } else { own(m) })).collect();
    Job { inverse_alpha0: Some(inverse_alpha0), ..instance.job(nats) }
}

/// `from`, scaled to fit another α0.
fn warm_start(instance: &Instance, from: &Job, inverse_alpha0: f64) -> Job {
    let mut job = Job { inverse_alpha0: Some(inverse_alpha0), slot: from.slot ^ 1, ..from.clone() };
    job.units.iter_mut().for_each(|unit| unit.share += 1e-9);
    let (rows, budgets) = (job.nats.len() / instance.units(), budgets(&job));
    for (m, nats) in job.nats.chunks_mut(rows).enumerate() {
        let saturated: f64 = instance.eigenvalues(m).iter().map(|value| value.ln_1p() - LOG_DISTORTIONS[0]).sum();
        scale_to(nats, budgets[m].min(saturated));
    }
    job
}

/// One step of Algorithm 2 for each job.
pub(crate) fn step(kernels: &mut dyn Kernels, problem: Problem, modified: bool, jobs: &mut [Job]) -> Result<()> {
    kernels.convex_step(problem, ConvexStep { modified, iterations: ITERATIONS[0], keep_unsolved: false }, jobs)?;
    for iterations in [ITERATIONS[1], ITERATIONS[2]] {
        let mut unsolved: Vec<&mut Job> = jobs.iter_mut().filter(|job| !job.converged).collect();
        if unsolved.is_empty() {
            break;
        }
        let mut again: Vec<Job> = unsolved.iter_mut().map(|job| std::mem::take(*job)).collect();
        let keep_unsolved = iterations == ITERATIONS[2];
        kernels.convex_step(problem, ConvexStep { modified, iterations, keep_unsolved }, &mut again)?;
        unsolved.into_iter().zip(again).for_each(|(place, job)| *place = job);
    }
    Ok(())
}

/// Runs Algorithm 1 on the instances whose α0 is free, and Algorithm 2 alone on the others.
pub(crate) fn solve(
    kernels: &mut dyn Kernels,
    problem: Problem,
    modified: bool,
    instances: &[Instance],
    tolerances: &[Tolerances],
) -> Result<Vec<Solution>> {
    let search = |i: usize| Search {
        instance: &instances[i],
        tolerances: tolerances[i],
        interval: [0.0, 1.0],
        best: None,
        last: instances[i].inverse_alpha0.is_some(),
        previous: 0.0,
        steps: 0,
        iterations: 0,
        converged: true,
    };
    let mut searches: Vec<Search> = (0..instances.len()).map(search).collect();
    let mut solutions: Vec<Option<Solution>> = vec![None; instances.len()];
    let mut jobs: Vec<Job> =
        instances.iter().map(|i| cold_start(i, i.inverse_alpha0.unwrap_or(1.0 / (1.0 - RHO)))).collect();
    let mut owners: Vec<usize> = (0..instances.len()).collect();
    while !jobs.is_empty() {
        step(kernels, problem, modified, &mut jobs)?;
        let (mut ended, mut ended_owners) = (Vec::new(), Vec::new());
        for place in (0..jobs.len()).rev() {
            if searches[owners[place]].ends(&jobs[place]) {
                ended.push(jobs.swap_remove(place));
                ended_owners.push(owners.swap_remove(place));
            }
        }
        if ended.is_empty() {
            continue;
        }
        let measured = kernels.measure(problem, Details::default(), &ended)?;
        for ((mut job, owner), measured) in ended.into_iter().zip(ended_owners).zip(measured) {
            let search = &mut searches[owner];
            let failed = job.value.is_nan();
            job.value = if failed { f64::NAN } else { measured.access_nats[0] * alpha0(&job) };
            let shares =
                needed_shares(&loads(&job), &search.instance.optical, &search.instance.radio, 1.0 / alpha0(&job));
            // A step may overload an RU a little. Without an RF link, no share of time would make up for that.
            for (m, (unit, share)) in job.units.iter_mut().zip(shares).enumerate() {
                unit.share = if search.instance.has_radio(m) { share } else { 0.0 };
            }
            if search.last || failed {
                let converged = search.converged && job.converged;
                solutions[owner] = Some(Solution { job, iterations: search.iterations, converged });
            } else {
                jobs.push(search.advance(job));
                owners.push(owner);
            }
        }
    }
    Ok(solutions.into_iter().flatten().collect())
}
