//! A record of visibility, and which of its entries each block gets.

use std::path::Path;

use twox_hash::XxHash3_64;

use super::table::{self, Column};
use crate::error::{Error, Result};

/// How many rows of a weather record had a visibility, how many had none, and how many of the former were zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecordCounts {
    pub valid: u64,
    pub missing: u64,
    pub zero: u64,
}

#[derive(Debug)]
pub(crate) struct Record {
    /// Sorted, so that blocks spread evenly over the indices are spread evenly over the weathers.
    visibilities_km: Vec<f64>,
    stride: u64,
    pub counts: RecordCounts,
}

impl Record {
    /// Reads a CSV file's text.
    pub fn parse(text: &str, file: &Path, column: &Column) -> Result<Record> {
        let (visibilities_km, missing) =
            table::read(text, column).map_err(|why| Error::Input(format!("{}: {why}", file.display())))?;
        Ok(Record::new(visibilities_km, missing))
    }

    /// A hash of the visibilities, which is the same wherever the file lies and however it is saved.
    pub fn fingerprint(&self) -> String {
        let bytes: Vec<u8> = self.visibilities_km.iter().flat_map(|km| km.to_le_bytes()).collect();
        format!("{:016x}", XxHash3_64::oneshot(&bytes))
    }

    /// There must be at least one visibility.
    pub fn new(mut visibilities_km: Vec<f64>, missing: u64) -> Record {
        visibilities_km.sort_by(f64::total_cmp);
        let valid = visibilities_km.len() as u64;
        let zero = visibilities_km.partition_point(|&km| km == 0.0) as u64;
        Record { visibilities_km, stride: golden_stride(valid), counts: RecordCounts { valid, missing, zero } }
    }

    /// Walks from the median in strides. Any `valid` blocks in a row meet every entry once.
    pub fn visibility_km(&self, block: u64) -> f64 {
        let count = self.counts.valid;
        self.visibilities_km[((count / 2 + block % count * self.stride) % count) as usize]
    }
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
    let golden = count * 618_034 / 1_000_000;
    (golden.saturating_sub(64)..count.min(golden + 64)).filter_map(term_sum).min().map_or(1, |(_, stride)| stride)
}
