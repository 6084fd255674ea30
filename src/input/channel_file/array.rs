//! A numeric array in a file, whatever the format, read a box of values at a time.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use tempfile::SpooledTempFile;

use super::fault::Fault;
use crate::model::Complex;

/// The most data in one array, after decompression.
pub(super) const MAX_ARRAY_GIB: u64 = 64;

/// The most axes that a header may list.
pub(super) const MAX_AXES: usize = 32;

/// A temporary copy moves from memory to disk beyond this size.
pub(super) const SPOOL_BYTES: usize = 16 << 20;

/// The most that is read or copied at once.
const PIECE_BYTES: usize = 1 << 18;

pub(super) trait Source: Read + Seek + Send {}
impl<T: Read + Seek + Send> Source for T {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    /// Of 2, 4 or 8 bytes.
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

/// How one value is stored: its size, and each part with its offset.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    pub bytes: usize,
    pub real: (usize, Element),
    pub imaginary: Option<(usize, Element)>,
    pub packing: Option<Packing>,
}

/// A stored number x stands for `scale`·x + `offset`, unless it is one of the `fills` that mark a missing value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packing {
    pub scale: f64,
    pub offset: f64,
    pub fills: [Option<f64>; 2],
}

impl Packing {
    fn unpack(&self, stored: f64) -> f64 {
        if self.fills.contains(&Some(stored)) { f64::NAN } else { self.scale * stored + self.offset }
    }
}

/// The names that real and imaginary parts go by, in any letter case.
pub(super) const PART_NAMES: [[&str; 2]; 3] = [["real", "imag"], ["r", "i"], ["re", "im"]];

impl Record {
    pub fn real(element: Element) -> Record {
        Record { bytes: element.bytes, real: (0, element), imaginary: None, packing: None }
    }

    /// The real part, and right after it the imaginary one.
    pub fn complex(part: Element) -> Record {
        Record { bytes: 2 * part.bytes, real: (0, part), imaginary: Some((part.bytes, part)), packing: None }
    }

    /// A record of `bytes` whose named fields include both parts.
    pub fn of_fields(bytes: usize, fields: &[(&str, usize, Option<Element>)]) -> Option<Record> {
        let field = |part: &str| {
            let &(_, offset, element) = fields.iter().find(|(name, ..)| name.eq_ignore_ascii_case(part))?;
            Some((offset, element?))
                .filter(|(offset, element)| offset.checked_add(element.bytes).is_some_and(|end| end <= bytes))
        };
        let both = PART_NAMES.iter().find_map(|[real, imaginary]| field(real).zip(field(imaginary)));
        both.filter(|_| bytes <= PIECE_BYTES).map(|(real, imaginary)| Record {
            bytes,
            real,
            imaginary: Some(imaginary),
            packing: None,
        })
    }

    pub fn decode(&self, bytes: &[u8]) -> Complex {
        let part = |(offset, element): (usize, Element)| {
            let stored = element.decode(&bytes[offset..][..element.bytes]);
            self.packing.as_ref().map_or(stored, |packing| packing.unpack(stored))
        };
        Complex::new(part(self.real), self.imaginary.map_or(0.0, part))
    }
}

impl Element {
    /// `None` for a size that is not read.
    pub fn new(number: Number, bytes: usize, big_endian: bool) -> Option<Element> {
        let is_known = matches!(bytes, 2 | 4 | 8) || bytes == 1 && number != Number::Float;
        is_known.then_some(Element { number, bytes, big_endian })
    }

    /// As NumPy calls it.
    pub fn name(self) -> String {
        format!("{}{}", ["float", "int", "uint"][self.number as usize], 8 * self.bytes)
    }

    fn decode(self, bytes: &[u8]) -> f64 {
        let push = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word = if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
        let unused_bits = 64 - 8 * self.bytes;
        match self.number {
            Number::Float if self.bytes == 2 => half::f16::from_bits(word as u16).into(),
            Number::Float if self.bytes == 4 => f32::from_bits(word as u32).into(),
            Number::Float => f64::from_bits(word),
            Number::Signed => ((word << unused_bits) as i64 >> unused_bits) as f64,
            Number::Unsigned => word as f64,
        }
    }
}

/// Stands for the name of an axis that has one which cannot be read.
pub(super) const UNREADABLE_NAME: &str = "?";

/// An array's axes, as its writer sees them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Shape {
    pub lengths: Vec<usize>,
    /// One for each axis if the file names them, and otherwise none.
    pub names: Vec<String>,
    /// Whether the first axis varies fastest.
    pub fortran_order: bool,
    /// Whether the format drops trailing axes of length 1, as MATLAB does.
    pub squeezed: bool,
}

impl Shape {
    pub fn of_matlab(lengths: Vec<usize>) -> Shape {
        Shape { lengths, names: Vec::new(), fortran_order: true, squeezed: true }
    }

    /// The size of the data, if it is within the limit.
    pub fn data_bytes(&self, value_bytes: usize) -> Result<u64, Fault> {
        let shape = &self.lengths;
        if shape.contains(&0) {
            return Err(format!("the array of shape {shape:?} is empty").into());
        }
        let bytes = shape.iter().try_fold(value_bytes as u64, |bytes, &length| bytes.checked_mul(length as u64));
        let why = || format!("the array of shape {shape:?} is larger than the limit of {MAX_ARRAY_GIB} GiB").into();
        bytes.filter(|&bytes| bytes <= MAX_ARRAY_GIB << 30).ok_or_else(why)
    }
}

/// The runs of neighbouring values in a box of a row-major array: the place of each run's first, and their one length.
pub(super) fn runs(lengths: &[usize], ranges: &[Range<usize>]) -> (impl Iterator<Item = u64> + use<>, usize) {
    let cut = (0..lengths.len()).rfind(|&axis| ranges[axis].len() < lengths[axis]).unwrap_or(0);
    let stride = |axis: usize| lengths[axis + 1..].iter().map(|&length| length as u64).product::<u64>();
    let first: u64 = ranges.iter().enumerate().map(|(axis, range)| range.start as u64 * stride(axis)).sum();
    let outer: Vec<(usize, u64)> = (0..cut).rev().map(|axis| (ranges[axis].len(), stride(axis))).collect();
    let count = outer.iter().map(|&(length, _)| length).product();
    let start = move |run: usize| {
        outer
            .iter()
            .fold((first, run), |(start, rest), &(length, stride)| {
                (start + (rest % length) as u64 * stride, rest / length)
            })
            .0
    };
    ((0..count).map(start), ranges[cut..].iter().map(Range::len).product())
}

/// Values stored one after another.
pub(super) struct Plane {
    pub source: Box<dyn Source>,
    pub offset: u64,
    pub record: Record,
}

impl Plane {
    /// Copies a stream that cannot seek. The copy grows with the data that is really there, not with `bytes`.
    pub fn spool(stream: &mut impl Read, bytes: u64, record: Record) -> Result<Plane, Fault> {
        let mut copy = SpooledTempFile::new(SPOOL_BYTES);
        let mut buffer = vec![0; bytes.min(PIECE_BYTES as u64) as usize];
        let mut left = bytes;
        while left > 0 {
            let chunk = &mut buffer[..left.min(PIECE_BYTES as u64) as usize];
            stream.read_exact(chunk)?;
            copy.write_all(chunk).map_err(Fault::Scratch)?;
            left -= chunk.len() as u64;
        }
        Ok(Plane { source: Box::new(copy), offset: 0, record })
    }

    fn read(&mut self, lengths: &[usize], ranges: &[Range<usize>], mut take: impl FnMut(Complex)) -> io::Result<()> {
        let ((starts, run), size) = (runs(lengths, ranges), self.record.bytes);
        let mut buffer = vec![0; run.min(PIECE_BYTES / size) * size];
        for start in starts {
            self.source.seek(SeekFrom::Start(self.offset.saturating_add(start * size as u64)))?;
            for first in (0..run).step_by(PIECE_BYTES / size) {
                let piece = &mut buffer[..(run - first).min(PIECE_BYTES / size) * size];
                self.source.read_exact(piece)?;
                piece.chunks_exact(size).for_each(|bytes| take(self.record.decode(bytes)));
            }
        }
        Ok(())
    }
}

pub(super) struct Array {
    pub values: Plane,
    /// Where the imaginary parts are stored apart.
    pub imaginary: Option<Plane>,
}

impl Array {
    /// Replaces `values` by those of a box. The axes are in the order of storage, the slowest first.
    pub fn read(&mut self, lengths: &[usize], ranges: &[Range<usize>], values: &mut Vec<Complex>) -> io::Result<()> {
        values.clear();
        self.values.read(lengths, ranges, |value| values.push(value))?;
        let mut places = values.iter_mut();
        let join = |part: Complex| places.next().into_iter().for_each(|value| value.im = part.re);
        self.imaginary.as_mut().map_or(Ok(()), |plane| plane.read(lengths, ranges, join))
    }

    /// Whether f32 holds every value exactly.
    pub fn is_single(&self) -> bool {
        let is_short =
            |(_, element): (usize, Element)| element.bytes <= if element.number == Number::Float { 4 } else { 2 };
        let mut records = std::iter::once(&self.values).chain(&self.imaginary).map(|plane| plane.record);
        records.all(|record| record.packing.is_none() && is_short(record.real) && record.imaginary.is_none_or(is_short))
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
