//! Stopping on confidence.
//!
//! A point is judged only at checks, on exactly the drops before the check, and each verdict names the next check.
//! So where it stops depends on the rates alone, and no block is computed in vain. Without a layout, each block is a drop.

use std::collections::BTreeMap;

use super::drops::{DropMeans, Membership};
use super::moments::Moments;
use crate::error::Result;
use crate::input::scenario::Stop;
use crate::store::{Inventory, RateColumns};

/// Enough drops for the sample variance to be trusted.
const DEFAULT_MIN_DROPS: u64 = 100;

/// The blocks before the first check: whole drops, and at least two.
pub(crate) fn first_check(rule: Stop, blocks_per_drop: u64) -> u64 {
    rule.min_blocks.map_or(DEFAULT_MIN_DROPS, |blocks| blocks.div_ceil(blocks_per_drop)).max(2) * blocks_per_drop
}

/// The mean figures of some drops.
#[derive(Clone, Default)]
struct Sample {
    blocks: u64,
    figures: Vec<Moments>,
}

impl Sample {
    fn figure(&mut self, index: usize) -> &mut Moments {
        if self.figures.len() <= index {
            self.figures.resize_with(index + 1, Moments::default);
        }
        &mut self.figures[index]
    }
}

struct Watch {
    blocks_per_drop: u64,
    check: u64,
    /// Set once the point needs no more blocks: whether its intervals are narrow enough.
    verdict: Option<bool>,
    before: Sample,
    /// Drops past the check, as parts may be read in any order, by the first possible check after them.
    ahead: BTreeMap<u64, Sample>,
}

/// Follows every point of a study under a stopping rule.
pub(crate) struct Stopping {
    rule: Stop,
    max_blocks: u64,
    /// Whether the objective is judged beside the sum rate.
    has_objective: bool,
    /// For each size of a drop, where checks may fall: from the first in steps of an eighth, and at the maximum.
    grids: BTreeMap<u64, Vec<u64>>,
    drops: DropMeans,
    points: Vec<Watch>,
}

impl Stopping {
    /// `blocks_per_drop` has an item for each point.
    fn new(rule: Stop, max_blocks: u64, has_objective: bool, blocks_per_drop: impl Iterator<Item = u64>) -> Stopping {
        let mut grids = BTreeMap::new();
        let watch = |size: u64| {
            let steps =
                std::iter::successors(Some(first_check(rule, size)), |&n| n.checked_add((n / size / 8).max(16) * size));
            let grid: &Vec<u64> = grids
                .entry(size)
                .or_insert_with(|| steps.take_while(|&n| n < max_blocks).chain([max_blocks]).collect());
            Watch {
                blocks_per_drop: size,
                check: grid[0],
                verdict: None,
                before: Sample::default(),
                ahead: BTreeMap::new(),
            }
        };
        let points = blocks_per_drop.map(watch).collect();
        Stopping { rule, max_blocks, has_objective, grids, drops: DropMeans::default(), points }
    }

    /// Where the `wanted` points stand, given the stored rows. `None` if the study has no stopping rule.
    pub fn replay(inventory: &Inventory, wanted: impl Fn(u32) -> bool) -> Result<Option<Stopping>> {
        let (study, schemes) = (&inventory.study, inventory.study.schemes.len());
        let Some(rule) = study.stop else { return Ok(None) };
        let sizes = (0..study.points()).map(|point| study.spec.blocks_per_drop(point));
        let mut stopping = Stopping::new(rule, study.blocks, study.spec.has_objective(), sizes);
        for part in inventory.parts.iter().filter(|part| part.contents.spans.iter().any(|span| wanted(span.point))) {
            let columns = RateColumns::read(part, study)?;
            for ((point, block), first) in part.contents.keys().zip((0..).step_by(schemes)) {
                stopping.add(point, block, (first..first + schemes).map(|row| columns.figures(row)));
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

    /// Takes in one block's sum rate and objective, by scheme. This may raise the point's target.
    pub fn add(&mut self, point: u32, block: u64, schemes: impl Iterator<Item = [Option<f64>; 2]>) {
        let Stopping { rule, max_blocks, has_objective, grids, drops, points } = self;
        let watch = &mut points[point as usize];
        if watch.verdict.is_some() || block >= *max_blocks {
            return;
        }
        let (size, grid) = (watch.blocks_per_drop, &grids[&watch.blocks_per_drop]);
        let mut figures: Vec<_> =
            schemes.flat_map(|both| both.into_iter().take(1 + usize::from(*has_objective))).collect();
        let (drop, blocks) = (block / size, size.min(*max_blocks - block / size * size));
        if !drops.add(Membership { point, drop, blocks }, &mut figures) {
            return;
        }
        let check_from = |count: u64| grid[grid.partition_point(|&check| check < count.min(*max_blocks))];
        let sample =
            if block < watch.check { &mut watch.before } else { watch.ahead.entry(check_from(block + 1)).or_default() };
        sample.blocks += blocks;
        figures.into_iter().enumerate().for_each(|(index, mean)| sample.figure(index).extend(mean));
        while watch.before.blocks == watch.check {
            let excess = watch.before.figures.iter().map(|moments| excess(rule, moments)).fold(0.0, f64::max);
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
                sample.figures.iter().enumerate().for_each(|(index, more)| watch.before.figure(index).merge(more));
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
