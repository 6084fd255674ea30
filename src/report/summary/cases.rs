//! Paired gains between cases. Blocks of one index share their draws in all cases, so their difference varies little.
//!
//! The cases' rows lie in different parts. They are read side by side in the order of their blocks, one part of each at a time.

use std::collections::BTreeMap;

use super::accumulator::PairAccumulator;
use super::series::pairs;
use super::statistics::Gain;
use crate::error::Result;
use crate::input::scenario::least_common_multiple;
use crate::store::{Inventory, RateColumns, Span};

/// One scheme's gain at `gain.point` over itself at the same place of the sweep in an earlier case.
#[derive(Clone, Debug)]
pub(super) struct CaseGain {
    pub baseline_point: u32,
    pub gain: Gain,
}

/// Blocks in a row that one part holds.
#[derive(Clone, Copy)]
struct Stretch {
    span: Span,
    part: usize,
    first_row: usize,
}

/// Reads one case's blocks at one point after another.
struct Cursor<'a> {
    inventory: &'a Inventory,
    /// What is left of the point, with the next block last.
    stretches: Vec<Stretch>,
    open: Option<(usize, RateColumns<'a>)>,
}

impl Cursor<'_> {
    fn next_block(&self) -> Option<u64> {
        self.stretches.last().map(|stretch| stretch.span.start)
    }

    /// Each scheme's sum rate and objective if `block` is the next one, and else nothing.
    fn take(&mut self, block: u64) -> Result<Vec<[Option<f64>; 2]>> {
        let Some(stretch) = self.stretches.last_mut().filter(|stretch| stretch.span.start == block) else {
            return Ok(Vec::new());
        };
        let (study, first_row) = (&self.inventory.study, stretch.first_row);
        let columns = match self.open.take().filter(|(part, _)| *part == stretch.part) {
            Some((_, columns)) => columns,
            None => RateColumns::read(&self.inventory.parts[stretch.part], study)?,
        };
        stretch.first_row += study.schemes.len();
        stretch.span.start += 1;
        let figures = (first_row..stretch.first_row).map(|row| columns.figures(row)).collect();
        self.open = Some((stretch.part, columns));
        self.stretches.pop_if(|stretch| stretch.span.blocks() == 0);
        Ok(figures)
    }
}

/// One figure's differences, which come in the order of their blocks.
#[derive(Clone, Default)]
struct Differences {
    pair: PairAccumulator,
    /// The group of correlated blocks that is being summed, the sum, and the count.
    open: (u64, f64, u64),
}

impl Differences {
    fn add(&mut self, group: u64, figure: f64, baseline: f64) {
        if group != self.open.0 {
            self.close_group();
        }
        self.open = (group, self.open.1 + (figure - baseline), self.open.2 + 1);
        self.pair.difference.add(figure - baseline);
        self.pair.baseline.add(baseline);
    }

    fn close_group(&mut self) {
        let (_, sum, count) = std::mem::take(&mut self.open);
        self.pair.drop_means.extend((count > 0).then(|| sum / count as f64));
    }
}

fn stretches_by_point(inventory: &Inventory) -> BTreeMap<u32, Vec<Stretch>> {
    let mut stretches = BTreeMap::<u32, Vec<Stretch>>::new();
    for (index, part) in inventory.parts.iter().enumerate() {
        let mut first_row = 0;
        for &span in &part.contents.spans {
            stretches.entry(span.point).or_default().push(Stretch { span, part: index, first_row });
            first_row += span.blocks() as usize * inventory.study.schemes.len();
        }
    }
    stretches.values_mut().for_each(|list| list.sort_by_key(|stretch| std::cmp::Reverse(stretch.span.start)));
    stretches
}

/// By place in the sweep, pair of cases and scheme.
pub(super) fn case_gains(inventory: &Inventory) -> Result<Vec<CaseGain>> {
    let (spec, schemes) = (&inventory.study.spec, &inventory.study.schemes);
    let (cases, places) = (spec.case_count(), spec.points() / spec.case_count());
    if cases == 1 {
        return Ok(Vec::new());
    }
    let (mut stretches, mut gains) = (stretches_by_point(inventory), Vec::new());
    let mut cursors = Vec::from_iter((0..cases).map(|_| Cursor { inventory, stretches: Vec::new(), open: None }));
    for place in 0..places {
        let points = Vec::from_iter((0..cases).map(|case| case * places + place));
        for (cursor, point) in cursors.iter_mut().zip(&points) {
            cursor.stretches = stretches.remove(point).unwrap_or_default();
        }
        // A group of blocks holds whole drops of both cases.
        let group_size =
            |(a, b)| least_common_multiple(spec.blocks_per_drop(points[a]), spec.blocks_per_drop(points[b]));
        let group_sizes: Vec<u64> = pairs(points.len()).map(group_size).collect();
        let mut sums = vec![vec![<[Differences; 2]>::default(); schemes.len()]; group_sizes.len()];
        while let Some(block) = cursors.iter().filter_map(Cursor::next_block).min() {
            let figures = cursors.iter_mut().map(|cursor| cursor.take(block)).collect::<Result<Vec<_>>>()?;
            for (((earlier, later), sums), size) in pairs(points.len()).zip(&mut sums).zip(&group_sizes) {
                let both = figures[later].iter().flatten().zip(figures[earlier].iter().flatten());
                for (differences, (figure, baseline)) in sums.iter_mut().flatten().zip(both) {
                    figure
                        .zip(*baseline)
                        .inspect(|&(figure, baseline)| differences.add(block / size, figure, baseline));
                }
            }
        }
        for ((earlier, later), sums) in pairs(points.len()).zip(sums) {
            for (&scheme, mut both) in schemes.iter().zip(sums) {
                both.iter_mut().for_each(Differences::close_group);
                let gain =
                    Gain::with_objective(points[later], [scheme; 2], both.map(|sums| sums.pair).each_ref(), spec);
                gains.push(CaseGain { baseline_point: points[earlier], gain });
            }
        }
    }
    Ok(gains)
}
