//! Exact percentiles in bounded memory.
//!
//! Each pass over the values narrows a window around every wanted rank with a histogram, until a window holds few
//! enough values to sort. Windows are ranges of the floats' bit patterns, so no distribution takes over eight passes.

use super::moments::Moments;

/// The bins of a histogram, and the most values that a window keeps.
const SLOTS: u64 = 1024;

/// Maps floats to integers in the same order.
fn key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
}

fn value(key: u64) -> f64 {
    f64::from_bits(if key >> 63 == 1 { key & !(1 << 63) } else { !key })
}

/// The `count` values with keys from `low` to `high`, which come after `below` others.
struct Window {
    low: u64,
    high: u64,
    below: u64,
    count: u64,
    /// The keys themselves if there are few, else a histogram of them.
    slots: Vec<u64>,
    /// The least and greatest key met, which end the search at once among ties.
    met: (u64, u64),
}

impl Window {
    fn new(low: u64, high: u64, below: u64, count: u64) -> Window {
        let slots = if count > SLOTS { vec![0; SLOTS as usize] } else { Vec::with_capacity(count as usize) };
        Window { low, high, below, count, slots, met: (u64::MAX, 0) }
    }

    /// log2 of a bin's width.
    fn shift(&self) -> u32 {
        (u64::BITS - (self.high - self.low).leading_zeros()).saturating_sub(SLOTS.ilog2())
    }

    fn offer(&mut self, key: u64) {
        self.met = (self.met.0.min(key), self.met.1.max(key));
        if self.count > SLOTS {
            let bin = (key - self.low) >> self.shift();
            self.slots[bin as usize] += 1;
        } else {
            self.slots.push(key);
        }
    }

    /// The bin that holds `rank`.
    fn narrow(&self, rank: u64) -> Option<Window> {
        let mut below = self.below;
        for (bin, &count) in self.slots.iter().enumerate() {
            if rank < below + count {
                let low = self.low + ((bin as u64) << self.shift());
                return Some(Window::new(low, low.saturating_add((1 << self.shift()) - 1), below, count));
            }
            below += count;
        }
        None
    }
}

/// Finds percentiles of one series of values, which it is offered again and again until `is_done`.
pub(super) struct Selection {
    count: u64,
    /// The wanted ranks in order, each with its value once found.
    ranks: Vec<(u64, Option<f64>)>,
    /// In order, and disjoint.
    windows: Vec<Window>,
}

/// Where a percentile falls among `count` sorted values: two ranks and the weight of the second, as in NumPy.
fn position(percent: f64, count: u64) -> (u64, u64, f64) {
    let place = percent / 100.0 * (count - 1) as f64;
    (place.floor() as u64, place.ceil() as u64, place.fract())
}

impl Selection {
    pub fn new(moments: &Moments, percents: &[f64]) -> Selection {
        let count = moments.count;
        if count == 0 {
            return Selection { count, ranks: Vec::new(), windows: Vec::new() };
        }
        let mut ranks: Vec<u64> =
            percents.iter().map(|&percent| position(percent, count)).flat_map(|(low, high, _)| [low, high]).collect();
        ranks.sort_unstable();
        ranks.dedup();
        let windows = vec![Window::new(key(moments.min), key(moments.max), 0, count)];
        Selection { count, ranks: ranks.into_iter().map(|rank| (rank, None)).collect(), windows }
    }

    /// About the most memory that a selection takes.
    pub fn bytes(moments: &Moments, percents: &[f64]) -> u64 {
        256 + 8 * moments.count.min(SLOTS * percents.len() as u64)
    }

    pub fn is_done(&self) -> bool {
        self.windows.is_empty()
    }

    pub fn offer(&mut self, value: f64) {
        let key = key(value);
        let index = self.windows.partition_point(|window| window.high < key);
        if let Some(window) = self.windows.get_mut(index).filter(|window| window.low <= key) {
            window.offer(key);
        }
    }

    pub fn end_pass(&mut self) {
        for mut window in std::mem::take(&mut self.windows) {
            if window.count <= SLOTS {
                window.slots.sort_unstable();
            }
            let inside = window.below..window.below + window.count;
            for (rank, found) in self.ranks.iter_mut().filter(|(rank, _)| inside.contains(rank)) {
                if window.met.0 == window.met.1 {
                    *found = Some(value(window.met.0));
                } else if window.count <= SLOTS {
                    *found = window.slots.get((*rank - window.below) as usize).copied().map(value);
                } else if self.windows.last().is_none_or(|last| last.below + last.count <= *rank) {
                    self.windows.extend(window.narrow(*rank));
                }
            }
        }
    }

    /// One of the percentiles that the selection was made for, or `None` if there were no values.
    pub fn percentile(&self, percent: f64) -> Option<f64> {
        let at = |rank| self.ranks[self.ranks.binary_search_by_key(&rank, |entry| entry.0).ok()?].1;
        let (low, high, weight) = position(percent, self.count.max(1));
        Some(at(low)? + weight * (at(high)? - at(low)?))
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/summary/selection.rs"]
mod tests;
