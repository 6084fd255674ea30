//! Which starts enter a block's race, in what order, and how their first round opens.

use smallvec::{SmallVec, smallvec};

use crate::kernels::{FirstStep, Job, Problem};
use crate::model::{PerUnit, Sizes};
use crate::solver::Instance;
use crate::solver::starts::{Model, Ranks, Split, Splits};

/// Starts that run at once. Each alternates between two slots, so that a bad round can be undone.
pub(super) const LANES: usize = crate::kernels::SLOTS / 2;
pub(super) const EASY: f64 = 0.01;
/// Below this many nats in the top row, rows fade in and out smoothly, and the ascent finds the rank itself.
const HIGH_RATE: f64 = 3.0;
/// Rows with at most this many nats beyond ln λ leave nothing worth sending twice.
const LEAN: f64 = 1.5;
/// A top row with more than this many nats beyond ln λ has nats to spare for a further row.
const LAVISH: f64 = 3.0;
/// The value that puts a waiting split first in line.
const FIRST: f64 = f64::MAX;

/// The starts that wait for a lane.
pub(super) struct Queue<'a> {
    pub model: Model<'a>,
    /// The one start that is not a split. It goes first.
    dealt: Option<Box<Job>>,
    /// Best last.
    waiting: Splits,
    /// The splits that have entered, and those whose neighbours were looked at.
    entered: SmallVec<[Ranks; LANES]>,
    expanded: SmallVec<[Ranks; 2]>,
    /// It grows by two with each new leader, since the model was then wrong.
    most_starts: usize,
}

impl<'a> Queue<'a> {
    pub fn new(instance: &'a Instance, problem: Problem, sizes: Sizes) -> Self {
        let model = Model::new(instance, problem.rows, sizes.users);
        let (best, around) = model.summit();
        let mut queue = Queue {
            dealt: model.dealt(&best).map(Box::new),
            model,
            waiting: smallvec![best],
            entered: SmallVec::new(),
            expanded: SmallVec::new(),
            most_starts: (3 * sizes.radio_units).saturating_sub(5),
        };
        queue.expand(best, around);
        let generous = queue.model.with_spare_rows(best.ranks);
        if generous != best.ranks {
            queue.put_first(generous);
        }
        queue.model.overfull(&best).into_iter().for_each(|ranks| queue.put_first(ranks));
        if let Some(narrow) = queue.model.narrowed() {
            let (best, mut close) = narrow.summit();
            close.retain(|other| other.value > best.value * (1.0 - narrow.error));
            close.sort_by(Split::by_value);
            let close = &close[close.len().saturating_sub(LANES)..];
            close.iter().chain([&best]).for_each(|split| queue.put_first(split.ranks));
        }
        queue
    }

    /// Whether the model is too rough to say where an ascent will end.
    pub fn is_hard(&self) -> bool {
        self.model.error > 2.0 * EASY
    }

    /// The next start and its first job, which is in the block's first slot.
    pub fn next_start(&mut self) -> Option<(Split, Job)> {
        if let Some(job) = self.dealt.take() {
            return Some((self.model.split(held_ranks(&job)), Job { first_step: FirstStep::HoldRanks, ..*job }));
        }
        if self.entered.len() >= self.most_starts {
            return None;
        }
        let split = self.waiting.pop()?;
        let split = if split.value == FIRST { self.model.split(split.ranks) } else { split };
        let mut job = self.model.job(&split);
        job.first_step = self.first_opening(&split.ranks, &job);
        self.entered.push(split.ranks);
        Some((split, job))
    }

    /// Queues what the leader suggests, given the split it started from and its best job.
    pub fn follow(&mut self, start: Split, job: &Job) {
        let held = held_ranks(job);
        if !self.is_hard() {
            if !self.expanded.contains(&start.ranks) {
                self.expand(start, self.model.neighbours(&start).collect::<Splits>());
            }
        } else if !self.expanded.contains(&held) && held != Ranks::default() {
            // The leader may have gone far from its start, and its rows now are the better guide.
            let split = self.model.split(held);
            self.waiting.retain(|other| other.value == FIRST);
            self.expand(split, self.model.neighbours(&split).collect::<Splits>());
        }
        self.doubt_weak_rows(job);
        self.offer_further_rows(held, job);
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

    /// Queues the leader's split less each weak row, first in line. Correlated channels overlap more than the model
    /// thinks, and the other rows may then do better in that row's place.
    fn doubt_weak_rows(&mut self, job: &Job) {
        let mut ranks = Ranks::default();
        // Without RF time, the dropped row's nats have nowhere better to go, so only a very weak one is in doubt.
        let weak = if job.inverse_alpha0 == Some(1.0) { 0.3 } else { 0.67 } + 0.3 * self.model.confinement();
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

    /// Queues the leader's ranks with one more row, first in line, for each RU that has nats to spare.
    fn offer_further_rows(&mut self, held: Ranks, job: &Job) {
        for (m, nats) in job.nats.chunks(job.nats.len() / job.units.len()).enumerate() {
            let has_room = (1..nats.len()).contains(&usize::from(held[m]));
            if has_room && nats[0] > self.model.logs(m, 1)[0].max(0.0) + LAVISH {
                let mut more = held;
                more[m] += 1;
                self.put_first(more);
            }
        }
    }

    /// How a start's first round opens.
    fn first_opening(&self, ranks: &Ranks, job: &Job) -> FirstStep {
        let mut units = job.nats.chunks(job.nats.len() / job.units.len()).zip(ranks);
        let mut strong = || units.all(|(nats, &rank)| nats[..usize::from(rank)].iter().all(|&row| row > HIGH_RATE));
        match self.model.unheard(ranks) {
            // Where the model can be trusted and every row is strong, a further row would only cost time and fade again.
            Some(0) if !self.is_hard() && strong() => {
                if only_turns(&self.model, ranks, job) {
                    FirstStep::Skip
                } else {
                    FirstStep::HoldRanks
                }
            }
            None | Some(0) => FirstStep::WaterFill,
            // The start would take the unheard dimensions back before its rows had turned to profit.
            Some(_) => FirstStep::HoldRanks,
        }
    }
}

/// Each RU's number of rows that have over a tenth of the nats of the job's strongest.
fn held_ranks(job: &Job) -> Ranks {
    let least = 0.1 * job.nats.iter().copied().fold(1.0, f64::max);
    let mut ranks = Ranks::default();
    for (rank, nats) in ranks.iter_mut().zip(job.nats.chunks(job.nats.len() / job.units.len())) {
        *rank = nats.iter().filter(|&&row| row > least).count() as u8;
    }
    ranks
}

/// Whether a job with K rows only needs to turn them, which takes no closed-form step. None is weak enough to fade, and
/// none is so far past the thermal noise that a further row might pay.
pub(super) fn only_turns(model: &Model, ranks: &Ranks, job: &Job) -> bool {
    job.nats.chunks(job.nats.len() / job.units.len()).zip(ranks).enumerate().all(|(m, (nats, &rank))| {
        rank > 0 && model.logs(m, rank).iter().zip(nats).all(|(log, &row)| HIGH_RATE < row && row < log + LEAN)
    })
}
