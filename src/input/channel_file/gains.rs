//! One link's checked gains, copied block by block in the standard order.
//!
//! The copy makes any block one read away, and keeps a run safe from changes to the user's file.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;
use twox_hash::XxHash3_64;

use super::array::{Array, Element, Number, SPOOL_BYTES};
use super::fault::Fault;
use super::layout::Layout;
use super::options::Link;
use crate::model::Complex;

/// How many values are rearranged at a time.
const TILE_VALUES: usize = 1 << 20;

/// No physical gain comes near this amplitude, and the kernels' powers of it stay finite.
const MAX_AMPLITUDE: f64 = 1e6;

#[derive(Debug)]
pub(super) struct Gains {
    pub link: Link,
    pub blocks: u64,
    /// The mean of |gain|².
    pub mean_power: f64,
    /// Of the values that blocks get, and so the same for every format and layout.
    pub hash: u64,
    block_values: usize,
    /// The factor on amplitudes. The copy holds them without it, in the file's precision.
    scale: f64,
    element: Element,
    copy: Mutex<SpooledTempFile>,
}

impl Gains {
    pub fn copy(link: Link, mut array: Array, layout: &Layout, scale: f64) -> Result<Gains, Fault> {
        let &Layout { outer, blocks, inner, .. } = layout;
        let element =
            Element { number: Number::Float, bytes: if array.is_single() { 4 } else { 8 }, big_endian: false };
        let mut copy = SpooledTempFile::new(SPOOL_BYTES);
        let (mut hash, mut power) = (0, 0.0);
        let (mut tile, mut stored, mut hashed) = (Vec::new(), Vec::new(), Vec::new());
        let tile_blocks = (TILE_VALUES / (outer * inner)).max(1);
        for first in (0..blocks).step_by(tile_blocks) {
            let count = tile_blocks.min(blocks - first);
            tile.clear();
            stored.clear();
            for row in 0..outer {
                array.read((row * blocks + first) as u64 * inner as u64, count * inner, &mut tile)?;
            }
            for block in 0..count {
                hashed.clear();
                for &(row, column) in &layout.places {
                    let value = tile[(row * count + block) * inner + column];
                    check(link, value * scale)
                        .map_err(|why| format!("block {} (from 0) holds {why}", first + block))?;
                    power += (value * scale).norm_sqr();
                    for part in [value.re, value.im] {
                        hashed.extend((part * scale + 0.0).to_le_bytes());
                        match element.bytes {
                            4 => stored.extend((part as f32).to_le_bytes()),
                            _ => stored.extend(part.to_le_bytes()),
                        }
                    }
                }
                hash = XxHash3_64::oneshot_with_seed(hash, &hashed);
            }
            copy.write_all(&stored).map_err(Fault::Scratch)?;
        }
        let block_values = layout.places.len();
        let mean_power = power / (blocks * block_values) as f64;
        Ok(Gains {
            link,
            blocks: blocks as u64,
            mean_power,
            hash,
            block_values,
            scale,
            element,
            copy: Mutex::new(copy),
        })
    }

    pub fn block(&self, block: u64) -> io::Result<Vec<Complex>> {
        let width = self.element.bytes;
        let mut bytes = vec![0; 2 * width * self.block_values];
        let mut copy = self.copy.lock().unwrap_or_else(PoisonError::into_inner);
        copy.seek(SeekFrom::Start(block * bytes.len() as u64))?;
        copy.read_exact(&mut bytes)?;
        drop(copy);
        let part = |bytes: &[u8]| self.element.decode(bytes) * self.scale + 0.0;
        Ok(bytes.chunks_exact(2 * width).map(|z| Complex::new(part(&z[..width]), part(&z[width..]))).collect())
    }
}

fn check(link: Link, value: Complex) -> Result<(), &'static str> {
    if value.re.is_nan() || value.im.is_nan() {
        Err("a NaN; remove that block, or write 0 where there is no path")
    } else if value.norm_sqr() > MAX_AMPLITUDE * MAX_AMPLITUDE {
        Err("an infinite or huge value; gains are linear amplitudes, at most 1e6")
    } else if link == Link::Optical && (value.im != 0.0 || value.re < 0.0) {
        Err("a negative or complex value; optical gains are real, linear and at least 0")
    } else {
        Ok(())
    }
}
