//! One link's checked gains, copied block by block in the standard order.
//!
//! The copy makes any block one read away, and keeps a run safe from changes to the user's file.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;
use twox_hash::XxHash3_64;

use super::array::{Array, Element, Number, Record, SPOOL_BYTES};
use super::axes::Reading;
use super::fault::Fault;
use super::options::Link;
use super::tiles::Tiles;
use crate::model::Complex;

/// No physical gain comes near this amplitude, and the kernels' powers of it stay finite.
const MAX_AMPLITUDE: f64 = 1e6;

#[derive(Debug)]
pub(super) struct Gains {
    pub link: Link,
    pub blocks: u64,
    /// The mean of |gain|².
    pub mean_power: f64,
    /// Whether every imaginary part is 0.
    pub is_real: bool,
    /// Whether some real part is below 0, and whether some is above.
    pub signs: [bool; 2],
    /// Of the values that blocks get, and so the same for every format and layout.
    pub hash: u64,
    block_values: usize,
    /// `Tiles::block_strides`, since the copy keeps the blocks in the file's order.
    block_strides: Vec<(u64, u64)>,
    /// The factor on amplitudes. The copy holds them without it, in the file's precision.
    scale: f64,
    record: Record,
    copy: Mutex<SpooledTempFile>,
}

impl Gains {
    pub fn copy(link: Link, mut array: Array, reading: &Reading, tiles: &Tiles, scale: f64) -> Result<Gains, Fault> {
        let part = Element { number: Number::Float, bytes: if array.is_single() { 4 } else { 8 }, big_endian: false };
        let (mut copy, mut tile, mut stored) = (SpooledTempFile::new(SPOOL_BYTES), Vec::new(), Vec::new());
        for ranges in tiles.boxes() {
            array.read(&tiles.lengths, &ranges, &mut tile)?;
            stored.clear();
            let (starts, offsets, to_imaginary) = tiles.offsets(&ranges, link, reading);
            for place in starts.iter().flat_map(|start| offsets.iter().map(move |offset| start + offset)) {
                for number in [tile[place].re, to_imaginary.map_or(tile[place].im, |step| tile[place + step].re)] {
                    match part.bytes {
                        4 => stored.extend((number as f32).to_le_bytes()),
                        _ => stored.extend(number.to_le_bytes()),
                    }
                }
            }
            copy.write_all(&stored).map_err(Fault::Scratch)?;
        }
        let block_strides = tiles.block_strides();
        let gains = Gains {
            link,
            blocks: block_strides.iter().map(|&(length, _)| length).product(),
            mean_power: 0.0,
            is_real: true,
            signs: [false; 2],
            hash: 0,
            block_values: reading.antennas.iter().map(Vec::len).sum::<usize>() * reading.columns.len(),
            block_strides,
            scale,
            record: Record::complex(part),
            copy: Mutex::new(copy),
        };
        gains.checked()
    }

    /// Checks every value, and takes the figures of them all.
    fn checked(mut self) -> Result<Gains, Fault> {
        for block in 0..self.blocks {
            let values = self.block(block).map_err(Fault::Scratch)?;
            for &value in &values {
                check(self.link, value).map_err(|why| format!("block {block} (from 0) holds {why}"))?;
                self.mean_power += value.norm_sqr();
                self.is_real &= value.im == 0.0;
                self.signs = [self.signs[0] || value.re < 0.0, self.signs[1] || value.re > 0.0];
            }
            let parts: Vec<[[u8; 8]; 2]> =
                values.iter().map(|value| [value.re, value.im].map(f64::to_le_bytes)).collect();
            self.hash = XxHash3_64::oneshot_with_seed(self.hash, parts.as_flattened().as_flattened());
        }
        self.mean_power /= self.blocks as f64 * self.block_values as f64;
        Ok(self)
    }

    pub fn block(&self, block: u64) -> io::Result<Vec<Complex>> {
        let (place, _) = self
            .block_strides
            .iter()
            .fold((0, block), |(place, rest), (length, stride)| (place + rest % length * stride, rest / length));
        let mut bytes = vec![0; self.record.bytes * self.block_values];
        let mut copy = self.copy.lock().unwrap_or_else(PoisonError::into_inner);
        copy.seek(SeekFrom::Start(place * bytes.len() as u64))?;
        copy.read_exact(&mut bytes)?;
        drop(copy);
        // Adding zero turns −0 into 0.
        Ok(bytes
            .chunks_exact(self.record.bytes)
            .map(|value| self.record.decode(value) * self.scale + Complex::default())
            .collect())
    }
}

fn check(link: Link, value: Complex) -> Result<(), &'static str> {
    if value.re.is_nan() || value.im.is_nan() {
        Err("a NaN or a fill value; remove that block, or write 0 where there is no path")
    } else if value.norm_sqr() > MAX_AMPLITUDE * MAX_AMPLITUDE {
        Err("an infinite or huge value; gains are linear amplitudes, at most 1e6")
    } else if link == Link::Optical && (value.im != 0.0 || value.re < 0.0) {
        Err("a negative or complex value; optical gains are real, linear and at least 0")
    } else {
        Ok(())
    }
}
