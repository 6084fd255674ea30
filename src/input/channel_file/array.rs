//! A numeric array in a file, whatever the format, read a run of values at a time.

use std::io::{self, Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use super::fault::Fault;
use crate::model::Complex;

/// The most data in one array, after decompression.
const MAX_ARRAY_GIB: u64 = 64;

/// The most axes that a header may list.
pub(super) const MAX_AXES: usize = 32;

/// A temporary copy moves from memory to disk beyond this size.
pub(super) const SPOOL_BYTES: usize = 16 << 20;

pub(super) trait Source: Read + Seek {}
impl<T: Read + Seek> Source for T {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    /// Of 4 or 8 bytes.
    Float,
    Signed,
    Unsigned,
}

/// How one real number is stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    pub number: Number,
    pub bytes: usize,
    pub big_endian: bool,
}

/// Real numbers stored one after another.
pub(super) struct Plane {
    pub source: Box<dyn Source>,
    pub offset: u64,
    pub element: Element,
}

pub(super) enum Parts {
    Real(Plane),
    /// Each real part is followed by its imaginary part.
    Interleaved(Plane),
    /// All real parts, and all imaginary parts.
    Apart(Plane, Plane),
}

pub(super) struct Array {
    pub shape: Vec<usize>,
    /// Whether the first axis varies fastest.
    pub fortran_order: bool,
    /// Whether the format drops trailing axes of length 1, as MATLAB does.
    pub squeezed: bool,
    pub parts: Parts,
}

/// The size of an array's data, if it is within the limit.
pub(super) fn data_bytes(shape: &[usize], value_bytes: usize) -> Result<u64, Fault> {
    if shape.contains(&0) {
        return Err(format!("the array of shape {shape:?} is empty").into());
    }
    let bytes = shape.iter().try_fold(value_bytes as u64, |bytes, &length| bytes.checked_mul(length as u64));
    let why = || format!("the array of shape {shape:?} is larger than the limit of {MAX_ARRAY_GIB} GiB").into();
    bytes.filter(|&bytes| bytes <= MAX_ARRAY_GIB << 30).ok_or_else(why)
}

impl Element {
    pub fn decode(self, bytes: &[u8]) -> f64 {
        let push = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word = if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
        let unused_bits = 64 - 8 * self.bytes;
        match self.number {
            Number::Float if self.bytes == 4 => f32::from_bits(word as u32).into(),
            Number::Float => f64::from_bits(word),
            Number::Signed => ((word << unused_bits) as i64 >> unused_bits) as f64,
            Number::Unsigned => word as f64,
        }
    }
}

impl Plane {
    /// Copies a stream that cannot seek. The copy grows with the data that is really there, not with `bytes`.
    pub fn spool(stream: &mut impl Read, bytes: u64, element: Element) -> Result<Plane, Fault> {
        let mut copy = SpooledTempFile::new(SPOOL_BYTES);
        let mut buffer = vec![0; bytes.min(1 << 18) as usize];
        let mut left = bytes;
        while left > 0 {
            let chunk = &mut buffer[..left.min(1 << 18) as usize];
            stream.read_exact(chunk)?;
            copy.write_all(chunk).map_err(Fault::Scratch)?;
            left -= chunk.len() as u64;
        }
        Ok(Plane { source: Box::new(copy), offset: 0, element })
    }

    fn read(&mut self, start: u64, count: usize) -> io::Result<Vec<f64>> {
        let element = self.element;
        let mut bytes = vec![0; count * element.bytes];
        self.source.seek(SeekFrom::Start(self.offset + start * element.bytes as u64))?;
        self.source.read_exact(&mut bytes)?;
        Ok(bytes.chunks_exact(element.bytes).map(|bytes| element.decode(bytes)).collect())
    }
}

impl Array {
    /// Appends `count` values from place `start` on, in the order in which they are stored.
    pub fn read(&mut self, start: u64, count: usize, values: &mut Vec<Complex>) -> io::Result<()> {
        match &mut self.parts {
            Parts::Real(plane) => values.extend(plane.read(start, count)?.into_iter().map(Complex::from)),
            Parts::Interleaved(plane) => {
                values.extend(plane.read(2 * start, 2 * count)?.chunks_exact(2).map(|z| Complex::new(z[0], z[1])));
            }
            Parts::Apart(real, imaginary) => {
                let pairs = real.read(start, count)?.into_iter().zip(imaginary.read(start, count)?);
                values.extend(pairs.map(|(re, im)| Complex::new(re, im)));
            }
        }
        Ok(())
    }

    /// Whether f32 holds every value exactly.
    pub fn is_single(&self) -> bool {
        let single = |plane: &Plane| plane.element.number == Number::Float && plane.element.bytes == 4;
        match &self.parts {
            Parts::Real(plane) | Parts::Interleaved(plane) => single(plane),
            Parts::Apart(real, imaginary) => single(real) && single(imaginary),
        }
    }
}

/// Reads a compressed stream's last bytes, which makes its reader verify the checksum.
pub(super) fn finish(stream: &mut impl Read) -> Result<(), Fault> {
    const PADDING: u64 = 64;
    match io::copy(&mut stream.take(PADDING), &mut io::sink())? {
        PADDING => Err(Fault::damaged("an array is longer than its shape")),
        _ => Ok(()),
    }
}
