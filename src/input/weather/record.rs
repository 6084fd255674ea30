//! A record of the weather, and which of its entries each drop gets. Without a layout, each block is a drop.

use std::path::Path;

#[cfg(feature = "cli")]
use twox_hash::XxHash3_64;

#[cfg(feature = "cli")]
use super::archive::{self, Readings, Selection};
use crate::error::{Error, Result};
use crate::model::Weather;

/// How many rows of a weather record were whole, how many lacked a value, and how many of the former had a visibility of zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecordCounts {
    pub valid: u64,
    pub missing: u64,
    pub zero: u64,
}

#[derive(Debug)]
pub(crate) struct Record {
    /// Sorted, so that drops spread evenly over the indices are spread evenly over the weathers.
    weathers: Vec<Weather>,
    /// The sum of the weights up to and including each. The weights have no common factor.
    ends: Vec<u64>,
    stride: u64,
    pub counts: RecordCounts,
    /// For standard error.
    pub notices: Vec<String>,
}

#[cfg(feature = "cli")]
impl Record {
    /// Reads a table's text.
    pub fn parse(text: &str, file: &Path, selection: &Selection) -> Result<Record> {
        archive::read(text, selection)
            .map(Record::new)
            .map_err(|why| Error::Input(format!("{}: {why}", file.display())))
    }

    /// A hash of the visibilities, any rain and any unequal weights, which is the same wherever the file lies and however it is saved.
    pub fn fingerprint(&self) -> String {
        let ends = self.ends.iter().filter(|_| self.ends.last() != Some(&self.counts.valid));
        let bits = self.weathers.iter().map(|weather| weather.to_bits());
        let words = bits.flat_map(|(visibility, rain)| [Some(visibility), rain]).flatten().chain(ends.copied());
        format!("{:016x}", XxHash3_64::oneshot(&words.flat_map(u64::to_le_bytes).collect::<Vec<u8>>()))
    }

    pub(super) fn new(Readings { weathers, weights, missing, notices }: Readings) -> Record {
        let weights = weights.unwrap_or_else(|| vec![1; weathers.len()]);
        let unit = weights.iter().copied().fold(0, greatest_common_divisor);
        let mut entries: Vec<(Weather, u64)> = weathers.into_iter().zip(weights).collect();
        entries.sort_by_key(|&(weather, weight)| (weather.to_bits(), weight));
        let mut total = 0;
        let end = |(weather, weight): (Weather, u64)| {
            total += weight / unit;
            (weather, total)
        };
        let (weathers, ends): (Vec<Weather>, Vec<u64>) = entries.into_iter().map(end).unzip();
        let zero = weathers.partition_point(|weather| weather.visibility_km == 0.0) as u64;
        let counts = RecordCounts { valid: weathers.len() as u64, missing, zero };
        Record { weathers, ends, stride: golden_stride(total), counts, notices }
    }
}

impl Record {
    /// Walks from the median in strides. As many drops in a row as the weights add up to meet each entry by its weight.
    pub fn weather(&self, drop: u64) -> Weather {
        let total = u128::from(self.ends[self.ends.len() - 1]);
        let place = ((total / 2 + u128::from(drop) * u128::from(self.stride)) % total) as u64;
        self.weathers[self.ends.partition_point(|&end| end <= place)]
    }
}

pub(crate) fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// A stride coprime with `count` and near count/φ, so that every prefix of the walk is spread evenly.
///
/// The unevenness is bounded by the sum of the terms in the continued fraction of stride/count, so the least sum wins.
fn golden_stride(count: u64) -> u64 {
    let term_sum = |stride: u64| {
        let (mut a, mut b, mut sum) = (count, stride, 0);
        while b > 0 {
            (a, b, sum) = (b, a % b, sum + a / b);
        }
        (a == 1).then_some((sum, stride))
    };
    let golden = (u128::from(count) * 618_034 / 1_000_000) as u64;
    (golden.saturating_sub(64)..count.min(golden + 64)).filter_map(term_sum).min().map_or(1, |(_, stride)| stride)
}
