//! Hands out the missing blocks in batches that run on across sweep points.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::Event;
use crate::model::Row;
use crate::report::summary::Stopping;
use crate::store::{Coverage, Span};

/// Spreading work over the cores stops at batches that fill the widest SIMD registers.
const LANES: u64 = 16;

/// One batch to solve.
pub(super) struct WorkItem {
    /// Counts the batches as they are handed out.
    pub sequence: u64,
    pub spans: Vec<Span>,
}

struct State {
    queue: VecDeque<Span>,
    /// What the folder held at the start.
    stored: Coverage,
    stopping: Option<Stopping>,
    sequence: u64,
    in_flight: usize,
    done: u64,
    total: u64,
    halted: bool,
}

impl State {
    /// Counts `span` as needed, and returns what the folder lacks of it.
    fn need(&mut self, span: Span) -> Vec<Span> {
        self.total = self.total.saturating_add(span.blocks());
        self.done += self.stored.within(span).into_iter().map(Span::blocks).sum::<u64>();
        self.stored.gaps(span)
    }
}

pub(super) struct Scheduler<'a> {
    state: Mutex<State>,
    changed: Condvar,
    ways: u64,
    interrupt: &'a AtomicBool,
}

/// Ends the handing out when dropped, so that a thread's error or panic leaves no other waiting.
pub(super) struct Halt<'a>(&'a Scheduler<'a>);

impl Drop for Halt<'_> {
    fn drop(&mut self) {
        self.0.state().halted = true;
        self.0.changed.notify_all();
    }
}

impl<'a> Scheduler<'a> {
    /// Plans what `stored` lacks of `spans`, which under `stopping` are whole points. A batch takes at most a
    /// `ways`-th of the unfinished work.
    pub fn new(
        spans: &[Span],
        stored: Coverage,
        stopping: Option<Stopping>,
        ways: usize,
        interrupt: &'a AtomicBool,
    ) -> Self {
        let queue = VecDeque::new();
        let mut state = State { queue, stored, stopping, sequence: 0, in_flight: 0, done: 0, total: 0, halted: false };
        for &span in spans {
            let end = state.stopping.as_ref().map_or(span.end, |stopping| stopping.target(span.point));
            let gaps = state.need(Span { end, ..span });
            state.queue.extend(gaps);
        }
        Scheduler { state: Mutex::new(state), changed: Condvar::new(), ways: ways as u64, interrupt }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        crate::sync::lock(&self.state)
    }

    pub fn halt_on_exit(&self) -> Halt<'_> {
        Halt(self)
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    pub fn progress(&self) -> Event<'static> {
        let state = self.state();
        Event::Progress { done: state.done, total: state.total }
    }

    /// The next batch, no longer than the `batch_size` of any point in it, or `None` when no more will come.
    pub fn take(&self, batch_size: impl Fn(Span) -> usize) -> Option<WorkItem> {
        // A batch in flight may reach a check that calls for more blocks.
        let may_grow = |s: &mut State| s.queue.is_empty() && s.stopping.is_some() && s.in_flight > 0 && !s.halted;
        let mut state = self.changed.wait_while(self.state(), may_grow).unwrap_or_else(PoisonError::into_inner);
        if state.halted || state.queue.is_empty() || self.is_interrupted() {
            return None;
        }
        let mut limit = (state.total - state.done).div_ceil(self.ways).div_ceil(LANES).saturating_mul(LANES);
        let (mut spans, mut blocks) = (Vec::new(), 0);
        while let Some(next) = state.queue.front_mut() {
            limit = limit.min(batch_size(*next).max(1) as u64);
            if blocks >= limit {
                break;
            }
            let taken = Span { end: next.start + next.blocks().min(limit - blocks), ..*next };
            next.start = taken.end;
            if next.blocks() == 0 {
                state.queue.pop_front();
            }
            blocks += taken.blocks();
            spans.push(taken);
        }
        state.in_flight += 1;
        state.sequence += 1;
        Some(WorkItem { sequence: state.sequence - 1, spans })
    }

    /// Takes note of a solved batch, which has `schemes` rows for each block.
    pub fn finish(&self, rows: &[Row], schemes: usize) {
        let mut state = self.state();
        state.in_flight -= 1;
        state.done += (rows.len() / schemes) as u64;
        for rows in rows.chunks(schemes) {
            let Some(stopping) = &mut state.stopping else { break };
            let (point, start) = (rows[0].point, stopping.target(rows[0].point));
            stopping.add(point, rows[0].block, rows.iter().map(|row| [row.sum_rate_mbps, row.maximised_mbps()]));
            let more = Span { point, start, end: stopping.target(point) };
            if more.blocks() > 0 {
                let gaps = state.need(more);
                state.queue.extend(gaps);
            }
        }
        self.changed.notify_all();
    }
}

#[cfg(test)]
#[path = "../../tests/unit/run/scheduler.rs"]
mod tests;
