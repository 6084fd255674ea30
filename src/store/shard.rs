//! How a study is divided among processes.

use std::fmt;
use std::str::FromStr;

use super::{Span, Study};
use crate::error::{Error, Result};

/// One of several shares of a study, written `I/N` with I counting from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    pub(crate) const WHOLE: Shard = Shard { index: 0, count: 1 };
    const MAX_COUNT: u32 = 100_000;

    /// Share `index` of `count`.
    pub fn new(index: u32, count: u32) -> Result<Shard> {
        if !(1..=Shard::MAX_COUNT).contains(&count) {
            return Err(Error::Input(format!("the number of shards must be from 1 to {}", Shard::MAX_COUNT)));
        }
        if index >= count {
            return Err(Error::Input(format!("shards count from 0, so the last of {count} is {}/{count}", count - 1)));
        }
        Ok(Shard { index, count })
    }

    pub(crate) fn count(self) -> u32 {
        self.count
    }

    /// The blocks of `point` that are this shard's.
    ///
    /// A stopping rule needs all of a point's earlier blocks, so under one a point is never divided. Otherwise each
    /// point is cut into `count` pieces, dealt from a different shard each time so that remainders even out.
    fn share(self, study: &Study, point: u32) -> Span {
        let (index, count) = (u128::from(self.index), u128::from(self.count));
        if study.stop.is_some() {
            return Span { point, start: 0, end: if point % self.count == self.index { study.blocks } else { 0 } };
        }
        let piece = (index + u128::from(point)) % count;
        let cut = |piece: u128| (piece * u128::from(study.blocks) / count) as u64;
        Span { point, start: cut(piece), end: cut(piece + 1) }
    }

    pub(crate) fn spans(self, study: &Study) -> Vec<Span> {
        (0..study.points()).map(|point| self.share(study, point)).filter(|span| span.blocks() > 0).collect()
    }

    /// Those of `count` shards that own a block of `spans`.
    pub(crate) fn owners(study: &Study, count: u32, spans: &[Span]) -> Vec<Shard> {
        let owns = |shard: &Shard, span: &Span| {
            let share = shard.share(study, span.point);
            share.start.max(span.start) < share.end.min(span.end)
        };
        let shards = (0..count.min(Shard::MAX_COUNT)).map(|index| Shard { index, count });
        shards.filter(|shard| spans.iter().any(|span| owns(shard, span))).collect()
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Shard> {
        let numbers = text.split_once('/').and_then(|(i, n)| i.trim().parse().ok().zip(n.trim().parse().ok()));
        let (index, count) = numbers.ok_or_else(|| Error::Input("write a shard as I/N, such as 0/4".into()))?;
        Shard::new(index, count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

#[cfg(test)]
#[path = "../../tests/unit/store/shard.rs"]
mod tests;
