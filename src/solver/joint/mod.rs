//! The `joint` solver: a race of several starts per block, each improved in rounds and dropped once it cannot win.

mod queue;

use std::ops::Range;

use smallvec::SmallVec;

use self::queue::{EASY, LANES, Queue, only_turns};
use super::starts::Split;
use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::{FirstStep, Job, Kernels, Problem};
use crate::model::Sizes;

/// The L-BFGS steps of a round. They triple after `SHORT_ROUNDS`, when only hard blocks are left.
const STEPS: u32 = 7;
const SHORT_ROUNDS: u32 = 10;
/// Each round is one wait for the device.
const MAX_ROUNDS: u32 = 13;
/// No start enters after this round.
const LAST_ENTRY: u32 = 10;
/// A start has settled once a round gains less than the first, or its last steps less than the second.
const TOLERANCES: [f64; 2] = [2e-4, 5e-5];
/// A start stays in the race while a multiple of its last steps' gain would put it ahead by `WORTHWHILE`. The multiple
/// rises within `OPTIMISM` as the model's error exceeds `EASY`, since such blocks also converge more slowly.
const OPTIMISM: [f64; 2] = [3.0, 20.0];
const WORTHWHILE: f64 = 1e-3;
/// Two starts count as one if every row's 1 + nats agrees to within this part.
const TWINS: f64 = 0.1;

/// One start on its way.
struct Runner {
    /// Where its best job lies among those of all rounds.
    place: usize,
    lane: usize,
    split: Split,
    rounds: u32,
    settled: bool,
    /// Of the next round.
    first_step: FirstStep,
    /// The best job's objective, and its gain over the last steps.
    value: f64,
    pace: f64,
}

/// One block's race.
struct Race<'a> {
    queue: Queue<'a>,
    /// The leader is first.
    runners: SmallVec<[Runner; LANES]>,
    iterations: u32,
}

impl<'a> Race<'a> {
    fn new(instance: &'a Instance, problem: Problem, sizes: Sizes) -> Self {
        Race { queue: Queue::new(instance, problem, sizes), runners: SmallVec::new(), iterations: 0 }
    }

    /// Adds the next job of each start that has not settled.
    fn go_on(&self, jobs: &mut Vec<Job>) {
        for runner in self.runners.iter().filter(|runner| !runner.settled) {
            let best = &jobs[runner.place];
            jobs.push(Job { slot: best.slot ^ 1, first_step: runner.first_step, ..best.clone() });
        }
    }

    /// Fills the free lanes with waiting starts, and adds their first jobs.
    fn enter(&mut self, jobs: &mut Vec<Job>) {
        for lane in 0..LANES {
            if self.runners.iter().any(|runner| runner.lane == lane) {
                continue;
            }
            let Some((split, mut job)) = self.queue.next_start() else { return };
            job.slot += 2 * lane;
            let (place, first_step, value) = (jobs.len(), job.first_step, f64::NAN);
            self.runners.push(Runner { place, lane, split, rounds: 0, settled: false, first_step, value, pace: 0.0 });
            jobs.push(job);
        }
    }

    /// Takes in a round's results, which are the next of `places`, and drops the starts that are too far behind for
    /// their pace.
    fn judge(&mut self, jobs: &[Job], places: &mut Range<usize>, steps: u32) {
        for (runner, place) in self.runners.iter_mut().filter(|runner| !runner.settled).zip(places) {
            self.iterations += steps + 1;
            runner.rounds += 1;
            let job = &jobs[place];
            let (gain, pace) = (job.value - runner.value, job.value - job.earlier_value);
            runner.settled = !job.value.is_finite()
                || runner.rounds > 1 && (gain <= TOLERANCES[0] * job.value || pace <= TOLERANCES[1] * job.value);
            if runner.rounds == 1 || gain > 0.0 {
                (runner.place, runner.value, runner.pace) = (place, job.value, pace);
            }
            if runner.rounds > 1
                || job.first_step != FirstStep::Skip
                || !only_turns(&self.queue.model, &runner.split.ranks, job)
            {
                runner.first_step = FirstStep::WaterFill;
            }
        }
        let rank = |runner: &Runner| if runner.value.is_finite() { runner.value } else { f64::MIN };
        self.runners.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        let Runner { value: leader, split, place, .. } = self.runners[0];
        let mut first = true;
        let optimism = (self.queue.model.error / EASY).powi(3).clamp(OPTIMISM[0], OPTIMISM[1]);
        self.runners.retain(|runner| {
            let hope = runner.value + optimism * runner.pace;
            std::mem::take(&mut first) || !runner.settled && hope > leader * (1.0 + WORTHWHILE)
        });
        if self.queue.is_hard() {
            self.drop_twins(jobs);
        }
        self.queue.follow(split, &jobs[place]);
    }

    /// Drops each start that has come to the same nats as a better one, since both are on their way to one optimum.
    fn drop_twins(&mut self, jobs: &[Job]) {
        let close = |(a, b): (&f64, &f64)| (a - b).abs() < TWINS * (1.0 + a.max(*b));
        let mut kept: SmallVec<[&Job; LANES]> = SmallVec::new();
        self.runners.retain(|runner| {
            let job = &jobs[runner.place];
            let new = !kept.iter().any(|better| better.nats.iter().zip(&job.nats).all(close));
            kept.extend(new.then_some(job));
            new
        });
    }
}

/// Optimises vector quantisers, and the time split where it is free.
pub(crate) fn solve(
    kernels: &mut dyn Kernels,
    problem: Problem,
    sizes: Sizes,
    instances: &[Instance],
) -> Result<Vec<Solution>> {
    let mut races: Vec<Race> = Vec::with_capacity(instances.len());
    // The jobs of all rounds, so that none is moved or freed, and a bad round is undone by forgetting it.
    let mut jobs = Vec::with_capacity((LANES + 2) * instances.len());
    for instance in instances {
        let mut race = Race::new(instance, problem, sizes);
        race.enter(&mut jobs);
        races.push(race);
    }
    let mut places = 0..jobs.len();
    for round in 0..MAX_ROUNDS {
        if places.is_empty() {
            break;
        }
        let steps = if round < SHORT_ROUNDS { STEPS } else { 3 * STEPS };
        kernels.ascend(problem, steps, &mut jobs[places.clone()])?;
        for race in races.iter_mut().filter(|race| race.runners.iter().any(|runner| !runner.settled)) {
            race.judge(&jobs, &mut places, steps);
            race.go_on(&mut jobs);
            if round < LAST_ENTRY {
                race.enter(&mut jobs);
            }
        }
        places.end = jobs.len();
    }
    let finish = |race: &Race| {
        let leader = &race.runners[0];
        Solution {
            job: std::mem::take(&mut jobs[leader.place]),
            iterations: race.iterations,
            converged: leader.settled,
        }
    };
    Ok(races.iter().map(finish).collect())
}
