//! Stopping on confidence.
//!
//! A point is judged only at checks, on exactly the blocks before the check, and each verdict names the next check.
//! So where it stops depends on the rates alone, and no block is computed in vain.

use std::collections::BTreeMap;

use super::moments::Moments;
use crate::error::Result;
use crate::input::scenario::Stop;
use crate::store::{Inventory, RateColumns};

/// The rates of some blocks, by scheme.
#[derive(Clone, Default)]
struct Sample {
    blocks: u64,
    schemes: Vec<Moments>,
}

impl Sample {
    fn scheme(&mut self, index: usize) -> &mut Moments {
        if self.schemes.len() <= index {
            self.schemes.resize_with(index + 1, Moments::default);
        }
        &mut self.schemes[index]
    }
}

#[derive(Clone)]
struct Watch {
    check: u64,
    /// Set once the point needs no more blocks: whether its intervals are narrow enough.
    verdict: Option<bool>,
    before: Sample,
    /// Blocks past the check, as parts may be read in any order, by the first possible check after them.
    ahead: BTreeMap<u64, Sample>,
}

/// Follows every point of a study under a stopping rule.
pub(crate) struct Stopping {
    rule: Stop,
    max_blocks: u64,
    /// Where checks may fall: from the minimum count in steps of an eighth, and at the maximum.
    grid: Vec<u64>,
    points: Vec<Watch>,
}

impl Stopping {
    fn new(rule: Stop, max_blocks: u64, points: u32) -> Stopping {
        let steps = std::iter::successors(Some(rule.min_blocks.max(2)), |&n| n.checked_add((n / 8).max(16)));
        let grid: Vec<u64> = steps.take_while(|&n| n < max_blocks).chain([max_blocks]).collect();
        let watch = Watch { check: grid[0], verdict: None, before: Sample::default(), ahead: BTreeMap::new() };
        Stopping { rule, max_blocks, grid, points: vec![watch; points as usize] }
    }

    /// Where the `wanted` points stand, given the stored rows. `None` if the study has no stopping rule.
    pub fn replay(inventory: &Inventory, wanted: impl Fn(u32) -> bool) -> Result<Option<Stopping>> {
        let study = &inventory.study;
        let Some(rule) = study.stop else { return Ok(None) };
        let mut stopping = Stopping::new(rule, study.blocks, study.points());
        for part in inventory.parts.iter().filter(|part| part.contents.spans.iter().any(|span| wanted(span.point))) {
            let rates = RateColumns::read(part)?.sum_rate_mbps;
            for ((point, block), rates) in part.contents.keys().zip(rates.chunks(study.schemes.len())) {
                stopping.add(point, block, rates.iter().copied());
            }
        }
        Ok(Some(stopping))
    }

    /// How many blocks the point is known to need.
    pub fn target(&self, point: u32) -> u64 {
        self.points[point as usize].check
    }

    /// Whether the point has reached the maximum count with an interval still too wide.
    pub fn fell_short(&self, point: u32) -> bool {
        self.points[point as usize].verdict == Some(false)
    }

    /// Takes in one block's rates, by scheme. This may raise the point's target.
    pub fn add(&mut self, point: u32, block: u64, rates_mbps: impl Iterator<Item = Option<f64>>) {
        let Stopping { rule, max_blocks, grid, points } = self;
        let watch = &mut points[point as usize];
        if watch.verdict.is_some() || block >= *max_blocks {
            return;
        }
        let check_from = |count: u64| grid[grid.partition_point(|&check| check < count.min(*max_blocks))];
        let sample =
            if block < watch.check { &mut watch.before } else { watch.ahead.entry(check_from(block + 1)).or_default() };
        sample.blocks += 1;
        for (index, rate) in rates_mbps.enumerate() {
            let moments = sample.scheme(index);
            rate.into_iter().for_each(|rate| moments.add(rate));
        }
        while watch.before.blocks == watch.check {
            let excess = watch.before.schemes.iter().map(|moments| excess(rule, moments)).fold(0.0, f64::max);
            if excess <= 1.0 || watch.check == *max_blocks {
                *watch =
                    Watch { verdict: Some(excess <= 1.0), before: Sample::default(), ahead: BTreeMap::new(), ..*watch };
                return;
            }
            // The width falls as 1/√n. Aim a little short, and trust an early variance only so far.
            let growth = (0.9 * excess * excess).min(4.0);
            watch.check = check_from(((watch.check as f64 * growth) as u64).max(watch.check + 1));
            while let Some(entry) = watch.ahead.first_entry().filter(|entry| *entry.key() <= watch.check) {
                let sample = entry.remove();
                watch.before.blocks += sample.blocks;
                sample.schemes.iter().enumerate().for_each(|(index, more)| watch.before.scheme(index).merge(more));
            }
        }
    }
}

/// The interval's width over the greatest that the rule allows.
fn excess(rule: &Stop, moments: &Moments) -> f64 {
    let Some((mean, margin)) = moments.mean().zip(moments.margin()) else { return f64::INFINITY };
    let allowed = (rule.relative_width.unwrap_or(0.0) * mean.abs()).max(rule.absolute_width_mbps.unwrap_or(0.0));
    if margin == 0.0 { 0.0 } else { 2.0 * margin / allowed }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/summary/stopping.rs"]
mod tests;
