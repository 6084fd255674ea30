//! Averages over the blocks of each drop, which may come in any order. Only unfinished drops take memory.

use std::collections::HashMap;

use super::moments::ExactSum;

/// Where a block belongs.
#[derive(Clone, Copy)]
pub(super) struct Membership {
    pub point: u32,
    pub drop: u64,
    /// How many of the drop's blocks will come.
    pub blocks: u64,
}

#[derive(Default)]
struct OpenDrop {
    blocks: u64,
    /// The sum and the count of each figure.
    sums: Vec<(ExactSum, u64)>,
}

#[derive(Default)]
pub(super) struct DropMeans(HashMap<(u32, u64), OpenDrop>);

impl DropMeans {
    /// Takes in a block's figures. If it is its drop's last, they become their means over the drop, and this is true.
    pub fn add(&mut self, Membership { point, drop, blocks }: Membership, figures: &mut [Option<f64>]) -> bool {
        if blocks == 1 {
            return true;
        }
        let open = self.0.entry((point, drop)).or_default();
        open.blocks += 1;
        open.sums.resize_with(figures.len(), Default::default);
        for ((sum, count), figure) in open.sums.iter_mut().zip(&*figures) {
            figure.inspect(|&figure| sum.add(figure));
            *count += u64::from(figure.is_some());
        }
        let complete = open.blocks == blocks;
        if complete {
            for (figure, (sum, count)) in figures.iter_mut().zip(&open.sums) {
                *figure = (*count > 0).then(|| sum.value() / *count as f64);
            }
            self.0.remove(&(point, drop));
        }
        complete
    }
}
