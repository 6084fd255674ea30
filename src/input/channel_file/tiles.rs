//! Cuts an array into boxes of whole blocks, in the order of storage, and says where each block's values lie in a box.

use std::ops::Range;

use super::axes::{MAX_BLOCK_VALUES, Reading};
use super::axis_names::Axis;
use super::options::Link;

/// About how many values a box holds.
const TILE_VALUES: usize = 1 << 20;
/// Axes are read whole, even where only some indices are taken, for as long as that gives runs shorter than this.
const SHORT_RUN: usize = 4096;

pub(super) struct Tiles {
    /// The axes in the order of storage, the slowest first.
    axes: Vec<Axis>,
    pub lengths: Vec<usize>,
    /// The first box. Others lie further along the block axes.
    first: Vec<Range<usize>>,
    /// The places of the block axes, in the user's order.
    block_axes: Vec<usize>,
}

impl Tiles {
    pub fn new(reading: &Reading, fortran_order: bool) -> Result<Tiles, String> {
        let mut stored = reading.axes.clone();
        if fortran_order {
            stored.reverse();
        }
        let (axes, lengths): (Vec<Axis>, Vec<usize>) = stored.into_iter().unzip();
        let span = |indices: &mut dyn Iterator<Item = usize>| {
            indices.fold(None, |span: Option<Range<usize>>, i| {
                Some(span.map_or(i..i + 1, |span| span.start.min(i)..span.end.max(i + 1)))
            })
        };
        let (mut first, mut run) = (vec![0..1; axes.len()], 1usize);
        for (place, &axis) in axes.iter().enumerate().rev() {
            let along = |side: usize| reading.antennas.iter().flatten().map(move |indices| indices[side]);
            let taken = match axis {
                Axis::Block => None,
                Axis::Unit => span(&mut along(0)),
                Axis::Antenna => span(&mut along(1)),
                Axis::CentralAntenna | Axis::User => span(&mut reading.columns.iter().copied()),
                Axis::Part => Some(0..2),
                Axis::Fixed(index) => Some(index..index + 1),
            };
            run = run.saturating_mul(lengths[place]);
            first[place] = taken.map_or(0..1, |taken| if run <= SHORT_RUN { 0..lengths[place] } else { taken });
        }
        let block_values = first.iter().map(Range::len).fold(1, usize::saturating_mul);
        if block_values > MAX_BLOCK_VALUES {
            return Err(format!("it has {block_values} values a block, but the limit is {MAX_BLOCK_VALUES}"));
        }
        let mut block_axes: Vec<usize> = (0..axes.len()).filter(|&place| axes[place] == Axis::Block).collect();
        let mut room = TILE_VALUES / block_values;
        for &place in block_axes.iter().rev() {
            first[place] = 0..room.clamp(1, lengths[place]);
            room /= lengths[place];
        }
        if fortran_order {
            block_axes.reverse();
        }
        Ok(Tiles { axes, lengths, first, block_axes })
    }

    /// For each block axis, from the one that varies fastest in the user's order: its length, and how many stored blocks
    /// lie between its neighbours.
    pub fn block_strides(&self) -> Vec<(u64, u64)> {
        let stride = |place: usize| {
            self.block_axes.iter().filter(|&&other| other > place).map(|&other| self.lengths[other] as u64).product()
        };
        self.block_axes.iter().rev().map(|&place| (self.lengths[place] as u64, stride(place))).collect()
    }

    pub fn boxes(&self) -> impl Iterator<Item = Vec<Range<usize>>> {
        std::iter::successors(Some(self.first.clone()), |last| {
            let mut next = last.clone();
            for place in (0..next.len()).rev().filter(|&place| self.axes[place] == Axis::Block) {
                if last[place].end < self.lengths[place] {
                    next[place] = last[place].end..self.lengths[place].min(last[place].end + self.first[place].len());
                    return Some(next);
                }
                next[place] = self.first[place].clone();
            }
            None
        })
    }

    /// Within a box: where each block begins, where each of its values lies from there in the standard order, and how far
    /// any imaginary part lies from its real one.
    pub fn offsets(
        &self,
        ranges: &[Range<usize>],
        link: Link,
        reading: &Reading,
    ) -> (Vec<usize>, Vec<usize>, Option<usize>) {
        let stride = |place: usize| ranges[place + 1..].iter().map(Range::len).product::<usize>();
        let place_of = |wanted: &[Axis]| self.axes.iter().position(|axis| wanted.contains(axis));
        let along = |wanted: &[Axis]| {
            let (start, stride) = place_of(wanted).map_or((0, 0), |place| (ranges[place].start, stride(place)));
            move |index: usize| (index - start) * stride
        };
        let mut starts = vec![0];
        for (place, axis) in self.axes.iter().enumerate() {
            let steps = match *axis {
                Axis::Block => 0..ranges[place].len(),
                Axis::Fixed(index) => index - ranges[place].start..index - ranges[place].start + 1,
                _ => continue,
            };
            let stride = stride(place);
            starts = starts.iter().flat_map(|start| steps.clone().map(move |step| start + step * stride)).collect();
        }
        let (unit, antenna, column) =
            (along(&[Axis::Unit]), along(&[Axis::Antenna]), along(&[Axis::User, Axis::CentralAntenna]));
        let columns: Vec<usize> = reading.columns.iter().map(|&index| column(index)).collect();
        let mut values = Vec::new();
        for antennas in &reading.antennas {
            let rows: Vec<usize> = antennas.iter().map(|&[m, i]| unit(m) + antenna(i)).collect();
            let (outer, inner) = if link == Link::Fronthaul { (&columns, &rows) } else { (&rows, &columns) };
            values.extend(outer.iter().flat_map(|a| inner.iter().map(move |b| a + b)));
        }
        (starts, values, place_of(&[Axis::Part]).map(stride))
    }
}
