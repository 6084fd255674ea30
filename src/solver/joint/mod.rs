//! The `joint` solver: an ascent of f/t over the quantisers and the time split together, inside a local search.
//!
//! 1. Each block ascends from a soft start, in rounds, until it has converged.
//! 2. It then tries moves from its best point, one at a time, and ascends from each.
//! 3. A move that ends higher gives the new best point, with new moves. The block is done when no move is left.
//!
//! Every block has its own state. One pass takes one round for each block that is still searching.

mod active_set;
mod moves;
mod tuning;

use moves::{Change, Move, moves};
use rand::RngExt;
pub(crate) use tuning::{ROUND_STEPS, Tuning};

use super::start::soft_start;
use super::time_split::{inverse_alpha0, set_needed_shares, time_price};
use super::{Instance, Solution};
use crate::channel::philox::{Draws, Stream};
use crate::error::Result;
use crate::kernels::{Job, Kernels, Problem};

/// One move gives an RU at most this part of all the time, however poor its RF link.
const MOST_ADDED_TIME: f64 = 0.3;

/// What a block's trial needs next.
enum Next {
    /// A round of ascent.
    Round,
    /// A greedy choice of rows.
    Selection,
    Done,
}

/// One block's search.
struct Search<'a> {
    instance: &'a Instance,
    problem: Problem,
    /// It owns one of the block's two slots, and the trial has the other.
    best: Option<Job>,
    /// The moves that are left to try from there.
    moves: Vec<Move>,
    /// Those of the present trial.
    rounds: u32,
    restarts: u64,
    evaluations: u32,
}

impl Search<'_> {
    /// Takes in the trial after a round, and turns it into the next one.
    fn advance(&mut self, trial: &mut Job, tuning: &Tuning) -> Next {
        (self.rounds, self.evaluations) = (self.rounds + 1, self.evaluations + trial.evaluations);
        let (to_beat, price) =
            (self.best.as_ref().map_or(0.0, |best| best.value * (1.0 + tuning.least_gain)), time_price(trial));
        trial.converged &= !trial.units.iter().any(|unit| active_set::wants_radio(unit, price));
        let promising = trial.value + tuning.patience * trial.expected_gain > to_beat;
        if !trial.converged && promising && self.rounds < tuning.most_rounds {
            active_set::update(trial, tuning);
            return Next::Round;
        }
        self.rounds = 0;
        if trial.value > to_beat {
            self.moves = moves(trial, self.instance, self.problem, tuning, self.best.is_some());
        }
        if self.best.as_ref().is_none_or(|best| trial.value > best.value || best.value.is_nan()) {
            // One that was given up has only come back to the best point.
            trial.converged |= trial.value <= to_beat && self.best.as_ref().is_some_and(|best| best.converged);
            self.best = Some(std::mem::take(trial));
        }
        self.next_move(trial, tuning)
    }

    /// Begins a stage, with an ascent from its start or else from the best point.
    fn begin(&mut self, tuning: &Tuning) -> Option<Job> {
        let mut trial = tuning.start.map(|start| soft_start(self.instance, self.problem, start));
        if let Some(best) = &self.best {
            self.moves = moves(best, self.instance, self.problem, tuning, false);
            trial.get_or_insert_with(|| best.clone()).slot = best.slot ^ 1;
        }
        trial
    }

    fn next_move(&mut self, trial: &mut Job, tuning: &Tuning) -> Next {
        let Some((best, next)) = self.best.as_ref().zip(self.moves.pop()) else { return Next::Done };
        *trial = Job { slot: best.slot ^ 1, ..best.clone() };
        match next {
            Move::Restart => {
                self.offer_fronthaul(trial, tuning);
                return Next::Selection;
            }
            Move::Swap(changes) => changes.into_iter().for_each(|change| apply(change, best, trial, tuning)),
            Move::Add(change) => apply(change, best, trial, tuning),
            Move::Remove(change) => {
                apply(change, best, trial, tuning);
                let others = trial.nats.chunks_mut(self.problem.rows).enumerate();
                others
                    .filter(|&(m, _)| m != change.row / self.problem.rows)
                    .for_each(|(_, nats)| active_set::seed_row(nats, tuning));
            }
        }
        Next::Round
    }

    /// Poses the best point's fronthaul for a greedy choice of rows. After the first restart it is perturbed at random,
    /// in the same way for every block.
    fn offer_fronthaul(&mut self, best: &mut Job, tuning: &Tuning) {
        let (inverse_alpha0, price) = (inverse_alpha0(best), time_price(best));
        let mut generator = Draws { seed: 0, index: self.restarts }.generator(Stream::Restart, 0, 0);
        let reach = self.restarts.min(1) as f64;
        let mut factor = |spread: f64| (reach * spread * generator.random_range(-1.0..1.0)).exp();
        for unit in &mut best.units {
            unit.optical *= inverse_alpha0 * factor(tuning.optical_spread);
            unit.multiplier = (price / unit.radio * factor(tuning.price_spread)).min(1.0);
        }
        self.restarts += 1;
    }

    /// The trial that starts from a greedy choice of rows.
    fn restart(&self, selected: Job, tuning: &Tuning) -> Job {
        let mut trial = Job { slot: selected.slot, ..self.instance.job(selected.nats) };
        set_needed_shares(&mut trial, self.instance, f64::INFINITY);
        trial.nats.chunks_mut(self.problem.rows).for_each(|nats| active_set::seed_row(nats, tuning));
        trial
    }
}

fn apply(change: Change, best: &Job, trial: &mut Job, tuning: &Tuning) {
    let added = change.nats - std::mem::replace(&mut trial.nats[change.row], change.nats);
    let m = change.row * trial.units.len() / trial.nats.len();
    let unit = &mut trial.units[m];
    if change.uses_radio || unit.share > 0.0 {
        let added_share = (added / unit.radio).min(MOST_ADDED_TIME * inverse_alpha0(best));
        unit.share = (unit.share + added_share).max(active_set::seed_share(unit, tuning));
    }
}

/// Optimises the quantisers, and the time split where it is free, under each of the `stages` in turn.
pub(crate) fn solve(
    kernels: &mut dyn Kernels,
    problem: Problem,
    instances: &[Instance],
    stages: &[Tuning],
) -> Result<Vec<Solution>> {
    let search =
        |instance| Search { instance, problem, best: None, moves: Vec::new(), rounds: 0, restarts: 0, evaluations: 0 };
    let mut searches: Vec<Search> = instances.iter().map(search).collect();
    let (mut rounds, mut selections) = (Queue::default(), Queue::default());
    for tuning in stages {
        for (owner, search) in searches.iter_mut().enumerate() {
            search.begin(tuning).into_iter().for_each(|trial| rounds.push(owner, trial));
        }
        while !rounds.jobs.is_empty() {
            kernels.ascend(problem, tuning.round, &mut rounds.jobs)?;
            rounds.retain(|owner, trial| match searches[owner].advance(trial, tuning) {
                Next::Round => true,
                Next::Selection => {
                    selections.push(owner, std::mem::take(trial));
                    false
                }
                Next::Done => false,
            });
            // Even an empty call allocates a kernel's scratch, or compiles its shader.
            if !selections.jobs.is_empty() {
                kernels.select_rows(problem, &mut selections.jobs)?;
            }
            selections.drain().for_each(|(owner, job)| rounds.push(owner, searches[owner].restart(job, tuning)));
        }
    }
    let solution = |search: Search| {
        let job = search.best.expect("the first ascent gives a best point");
        Solution { converged: job.converged, job, iterations: search.evaluations }
    };
    Ok(searches.into_iter().map(solution).collect())
}

/// The jobs of one kernel call, and the search that each belongs to.
#[derive(Default)]
struct Queue {
    owners: Vec<usize>,
    jobs: Vec<Job>,
}

impl Queue {
    fn push(&mut self, owner: usize, job: Job) {
        self.owners.push(owner);
        self.jobs.push(job);
    }

    /// Jobs are large, so those that stay are changed where they are, and the last ones fill the gaps.
    fn retain(&mut self, mut keep: impl FnMut(usize, &mut Job) -> bool) {
        for place in (0..self.jobs.len()).rev() {
            if !keep(self.owners[place], &mut self.jobs[place]) {
                self.owners.swap_remove(place);
                self.jobs.swap_remove(place);
            }
        }
    }

    fn drain(&mut self) -> impl Iterator<Item = (usize, Job)> {
        self.owners.drain(..).zip(self.jobs.drain(..))
    }
}
