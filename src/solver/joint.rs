//! The `joint` solver: a race of several starts per block, each improved in rounds and dropped once it cannot win.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::starts::{Model, Ranks, Split, Splits};
use super::{Instance, Solution};
use crate::error::Result;
use crate::kernels::{Job, Kernels, Opening, PerUnit, Problem, SLOTS};
use crate::model::Sizes;

/// The L-BFGS steps of a round. They triple after `SHORT_ROUNDS`, when only hard blocks are left.
const STEPS: u32 = 7;
const SHORT_ROUNDS: u32 = 5;
/// Each round is one wait for the device.
const MAX_ROUNDS: u32 = 10;
/// No start enters after this round.
const LAST_ENTRY: u32 = 6;
/// Starts that run at once. Each alternates between two slots, so that a bad round can be undone.
const LANES: usize = SLOTS / 2;
/// A start has settled once a round gains less than the first, or its last steps less than the second.
const TOLERANCES: [f64; 2] = [2e-4, 5e-5];
/// A start stays in the race while a multiple of its last steps' gain would put it ahead by `WORTHWHILE`. The multiple
/// rises within `OPTIMISM` as the model's error exceeds `EASY`, since such blocks also converge more slowly.
const EASY: f64 = 0.01;
const OPTIMISM: [f64; 2] = [3.0, 20.0];
const WORTHWHILE: f64 = 1e-3;
/// Below this many nats in the top row, rows fade in and out smoothly, and the ascent finds the rank itself.
const HIGH_RATE: f64 = 3.0;
/// Rows with at most this many nats beyond ln λ leave nothing worth sending twice.
const LEAN: f64 = 1.5;
/// The value that puts a waiting split first in line.
const FIRST: f64 = f64::MAX;

/// One start on its way.
struct Runner {
    /// Where its best job lies among those of all rounds.
    place: usize,
    lane: usize,
    split: Split,
    rounds: u32,
    settled: bool,
    /// Of the next round.
    opening: Opening,
    /// The best job's objective, and its gain over the last steps.
    value: f64,
    pace: f64,
}

/// One block's race.
struct Race<'a> {
    model: Model<'a>,
    /// Splits that wait for a lane, best last.
    waiting: Splits,
    /// The splits that have entered, and those whose neighbours were looked at.
    entered: SmallVec<[Ranks; LANES]>,
    expanded: SmallVec<[Ranks; 2]>,
    /// It grows by two with each new leader, since the model was then wrong.
    most_starts: usize,
    /// The leader is first.
    runners: SmallVec<[Runner; LANES]>,
    iterations: u32,
}

impl<'a> Race<'a> {
    fn new(instance: &'a Instance, problem: Problem, sizes: Sizes) -> Self {
        let model = Model::new(instance, problem.rows, sizes.users);
        let (best, around) = model.summit();
        let mut race = Race {
            model,
            waiting: smallvec![best],
            entered: SmallVec::new(),
            expanded: SmallVec::new(),
            most_starts: (3 * sizes.radio_units).saturating_sub(5),
            runners: SmallVec::new(),
            iterations: 0,
        };
        race.expand(best, around);
        let generous = race.model.with_spare_rows(best.ranks);
        if generous != best.ranks {
            race.put_first(generous);
        }
        race.model.overfull(&best).into_iter().for_each(|ranks| race.put_first(ranks));
        if let Some(narrow) = race.model.narrowed() {
            let (best, mut close) = narrow.summit();
            close.retain(|other| other.value > best.value * (1.0 - narrow.error));
            close.sort_by(Split::by_value);
            let close = &close[close.len().saturating_sub(LANES)..];
            close.iter().chain([&best]).for_each(|split| race.put_first(split.ranks));
        }
        race
    }

    /// Queues a split first in line, whatever the model makes of it.
    fn put_first(&mut self, ranks: Ranks) {
        if !self.entered.contains(&ranks) && self.waiting.iter().all(|w| w.ranks != ranks || w.value < FIRST) {
            self.waiting.retain(|w| w.ranks != ranks);
            self.waiting.push(Split { ranks, value: FIRST, level: f64::NAN });
            self.most_starts += 1;
        }
    }

    /// Queues the promising neighbours of a split.
    fn expand(&mut self, split: Split, neighbours: impl IntoIterator<Item = Split>) {
        self.expanded.push(split.ranks);
        self.most_starts += 2;
        let least = split.value * (1.0 - self.model.error);
        for other in neighbours {
            let known = self.entered.contains(&other.ranks) || self.waiting.iter().any(|w| w.ranks == other.ranks);
            if !known && other.value > least {
                self.waiting.push(other);
            }
        }
        self.waiting.sort_by(Split::by_value);
    }

    /// Adds the next job of each start that has not settled.
    fn go_on(&self, jobs: &mut Vec<Job>) {
        for runner in self.runners.iter().filter(|runner| !runner.settled) {
            let best = &jobs[runner.place];
            jobs.push(Job { slot: best.slot ^ 1, opening: runner.opening, ..best.clone() });
        }
    }

    /// Fills the free lanes with waiting starts, and adds their first jobs.
    fn enter(&mut self, jobs: &mut Vec<Job>) {
        for lane in 0..LANES {
            if self.runners.iter().any(|runner| runner.lane == lane) || self.entered.len() >= self.most_starts {
                continue;
            }
            let Some(split) = self.waiting.pop() else { return };
            let split = if split.value == FIRST { self.model.split(split.ranks) } else { split };
            let mut job = self.model.job(&split);
            job.slot += 2 * lane;
            job.opening = self.first_opening(&split.ranks, &job);
            self.entered.push(split.ranks);
            let (place, opening, value) = (jobs.len(), job.opening, f64::NAN);
            self.runners.push(Runner { place, lane, split, rounds: 0, settled: false, opening, value, pace: 0.0 });
            jobs.push(job);
        }
    }

    /// How a start's first round opens.
    fn first_opening(&self, ranks: &Ranks, job: &Job) -> Opening {
        let mut units = job.nats.chunks(job.nats.len() / job.units.len()).zip(ranks);
        let mut strong = || units.all(|(nats, &rank)| nats[..usize::from(rank)].iter().all(|&row| row > HIGH_RATE));
        match self.model.unheard(ranks) {
            // Where the model can be trusted and every row is strong, a further row would only cost time and fade again.
            Some(0) if self.model.error < 2.0 * EASY && strong() => {
                if only_turns(&self.model, ranks, job) {
                    Opening::Skip
                } else {
                    Opening::HoldRanks
                }
            }
            None | Some(0) => Opening::Refill,
            // The start would take the unheard dimensions back before its rows had turned to profit.
            Some(_) => Opening::HoldRanks,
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
            if runner.rounds > 1 || job.opening != Opening::Skip || !only_turns(&self.model, &runner.split.ranks, job) {
                runner.opening = Opening::Refill;
            }
        }
        let rank = |runner: &Runner| if runner.value.is_finite() { runner.value } else { f64::MIN };
        self.runners.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        let Runner { value: leader, split, place, .. } = self.runners[0];
        let mut first = true;
        let optimism = (self.model.error / EASY).powi(3).clamp(OPTIMISM[0], OPTIMISM[1]);
        self.runners.retain(|runner| {
            let hope = runner.value + optimism * runner.pace;
            std::mem::take(&mut first) || !runner.settled && hope > leader * (1.0 + WORTHWHILE)
        });
        if !self.expanded.contains(&split.ranks) {
            self.expand(split, self.model.neighbours(&split).collect::<Splits>());
        }
        self.doubt_weak_rows(&jobs[place]);
    }

    /// Queues the leader's split less each weak row, first in line. Correlated channels overlap more than the model
    /// thinks, and the other rows may then do better in that row's place.
    fn doubt_weak_rows(&mut self, job: &Job) {
        let mut ranks = Ranks::default();
        // Without RF time, the dropped row's nats have nowhere better to go, so only a very weak one is in doubt.
        let weak = if job.stretch == Some(1.0) { 0.3 } else { 0.67 } + 0.3 * self.model.confinement();
        let mut doubted = PerUnit::new();
        for (m, nats) in job.nats.chunks(job.nats.len() / job.units.len()).enumerate() {
            let rank = nats.iter().filter(|&&row| row > 0.1 * nats[0].max(1.0)).count();
            ranks[m] = rank as u8;
            if rank > 1 && nats[rank - 1] < weak * nats[0] && nats[0] > HIGH_RATE {
                doubted.push(m);
            }
        }
        if self.model.unheard(&ranks).is_none() {
            return;
        }
        for m in doubted {
            let mut fewer = ranks;
            fewer[m] -= 1;
            self.put_first(fewer);
        }
    }
}

/// Whether a job with K rows only needs to turn them, which takes no closed-form step. None is weak enough to fade, and
/// none is so far past the thermal noise that a further row might pay.
fn only_turns(model: &Model, ranks: &Ranks, job: &Job) -> bool {
    job.nats.chunks(job.nats.len() / job.units.len()).zip(ranks).enumerate().all(|(m, (nats, &rank))| {
        rank > 0 && model.logs(m, rank).iter().zip(nats).all(|(log, &row)| HIGH_RATE < row && row < log + LEAN)
    })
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
