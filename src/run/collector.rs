//! Gathers the workers' batches, in order, into a part every few seconds.

use std::collections::{BTreeMap, HashSet};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use super::Event;
use super::scheduler::Scheduler;
use super::worker::Finished;
use crate::store::Batch;

/// A part is cut this often, which bounds the work that a crash loses.
const PART_PERIOD: Duration = Duration::from_secs(2);

/// And at either of these sizes, so that memory depends neither on the speed nor on the length of a run.
const PART_ROWS: usize = 1 << 15;
const PART_BYTES: usize = 32 << 20;

/// How long a batch waits for an earlier one, to keep the rows in the order of their keys.
const PATIENCE: Duration = Duration::from_secs(2);

const TICK: Duration = Duration::from_millis(100);

struct Collector {
    /// Batches that came before an earlier one, by sequence, with the time that they came.
    early: BTreeMap<u64, (Instant, Batch)>,
    next_sequence: u64,
    part: Option<Batch>,
    last_cut: Instant,
    writer: SyncSender<Batch>,
}

impl Collector {
    /// Moves batches that are due into the part, and cuts that if it is due. With `now`, everything is.
    fn advance(&mut self, now: bool) {
        // The first batch is always audited. Until it has passed, nothing from the device is stored.
        if self.next_sequence == 0 && !self.early.contains_key(&0) {
            return;
        }
        loop {
            let overdue = now || self.early.values().any(|(since, _)| since.elapsed() > PATIENCE);
            let Some(first) = self.early.first_entry().filter(|first| overdue || *first.key() <= self.next_sequence)
            else {
                break;
            };
            let (sequence, (_, batch)) = first.remove_entry();
            self.next_sequence = self.next_sequence.max(sequence + 1);
            self.add(batch);
        }
        if now || self.last_cut.elapsed() >= PART_PERIOD {
            self.cut();
        }
    }

    fn add(&mut self, batch: Batch) {
        let fits = |part: &Batch| {
            part.contents.origin == batch.contents.origin && part.rows < PART_ROWS && part.bytes() < PART_BYTES
        };
        match &mut self.part {
            Some(part) if fits(part) => part.append(batch),
            _ => {
                self.cut();
                self.part = Some(batch);
            }
        }
    }

    fn cut(&mut self) {
        if let Some(part) = self.part.take() {
            // A writer that has failed has halted the workers, and reports why when it is joined.
            let _ = self.writer.send(part);
            self.last_cut = Instant::now();
        }
    }
}

/// Runs until every worker has ended.
pub(super) fn collect(
    batches: Receiver<Finished>,
    writer: SyncSender<Batch>,
    scheduler: &Scheduler<'_>,
    report: &dyn Fn(Event<'_>),
) {
    let mut collector =
        Collector { early: BTreeMap::new(), next_sequence: 0, part: None, last_cut: Instant::now(), writer };
    let (mut last_report, mut told) = (Instant::now(), HashSet::new());
    report(scheduler.progress());
    loop {
        match batches.recv_timeout(TICK) {
            Ok(Finished { sequence, batch, notices }) => {
                for notice in notices.into_iter().filter(|notice| told.insert(notice.clone())) {
                    report(Event::Notice(&notice));
                }
                collector.early.insert(sequence, (Instant::now(), batch));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        // A SIGKILL often follows a SIGTERM, so after one nothing waits for the batches still in flight.
        collector.advance(scheduler.is_interrupted());
        if last_report.elapsed() >= TICK {
            report(scheduler.progress());
            last_report = Instant::now();
        }
    }
    collector.advance(true);
    report(scheduler.progress());
}

#[cfg(test)]
#[path = "../../tests/unit/run/collector.rs"]
mod tests;
