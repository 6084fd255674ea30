//! Ranges of blocks, and sets of them.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// Consecutive blocks of one sweep point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Span {
    /// The sweep point, from 0.
    pub point: u32,
    /// The first block.
    pub start: u64,
    /// The block after the last.
    pub end: u64,
}

impl Span {
    pub(crate) fn blocks(self) -> u64 {
        self.end.saturating_sub(self.start)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "blocks {} to {} of point {}", self.start, self.end.saturating_sub(1), self.point)
    }
}

/// A set of blocks, kept as the fewest spans that make it up.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coverage {
    /// The end of each span, by its point and start.
    ends: BTreeMap<(u32, u64), u64>,
}

impl Coverage {
    pub fn insert(&mut self, mut span: Span) {
        if span.blocks() == 0 {
            return;
        }
        while let Some((&key, &end)) = self.ends.range((span.point, 0)..=(span.point, span.end)).next_back() {
            if end < span.start {
                break;
            }
            self.ends.remove(&key);
            span.start = span.start.min(key.1);
            span.end = span.end.max(end);
        }
        self.ends.insert((span.point, span.start), span.end);
    }

    pub fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        self.ends.iter().map(|(&(point, start), &end)| Span { point, start, end })
    }

    pub fn blocks(&self) -> u64 {
        self.spans().map(Span::blocks).fold(0, u64::saturating_add)
    }

    /// The pieces of `span` that are in the set, in order.
    pub fn within(&self, span: Span) -> Vec<Span> {
        let mut pieces: Vec<Span> = (self.ends.range((span.point, 0)..(span.point, span.end)).rev())
            .map(|(&(point, start), &end)| Span { point, start: start.max(span.start), end: end.min(span.end) })
            .take_while(|piece| piece.blocks() > 0)
            .collect();
        pieces.reverse();
        pieces
    }

    /// The pieces of `span` that are not in the set, in order.
    pub fn gaps(&self, span: Span) -> Vec<Span> {
        let mut gaps = Vec::new();
        let mut start = span.start;
        for piece in self.within(span) {
            gaps.push(Span { start, end: piece.start, ..span });
            start = piece.end;
        }
        gaps.push(Span { start, ..span });
        gaps.retain(|gap| gap.blocks() > 0);
        gaps
    }

    /// The first piece of `spans` that is in the set.
    pub fn first_shared(&self, spans: &[Span]) -> Option<Span> {
        spans.iter().find_map(|&span| self.within(span).first().copied())
    }
}

impl Extend<Span> for Coverage {
    fn extend<I: IntoIterator<Item = Span>>(&mut self, spans: I) {
        spans.into_iter().for_each(|span| self.insert(span));
    }
}

impl FromIterator<Span> for Coverage {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Coverage {
        let mut coverage = Coverage::default();
        coverage.extend(spans);
        coverage
    }
}

#[cfg(test)]
#[path = "../../tests/unit/store/span.rs"]
mod tests;
