//! MATLAB's Level 5 format, which `save -v6` and `save -v7` write.
//!
//! It is read as a stream, and no length in the file is trusted before its data has been seen.

use std::io::{Read, SeekFrom};

use flate2::read::ZlibDecoder;

use super::array::{self, Array, Element, MAX_AXES, Number, Parts, Plane, Source};
use super::fault::Fault;

pub(super) const HEADER_BYTES: usize = 128;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const OPAQUE_CLASS: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;
const MAX_NAME_BYTES: usize = 4096;
const MAX_VARIABLES: usize = 100_000;

pub(super) struct MatFile {
    source: Box<dyn Source>,
    big_endian: bool,
    /// Each variable's name and place in the file.
    variables: Vec<(String, u64)>,
}

/// What stands before each piece of data.
struct Tag {
    kind: u32,
    bytes: u32,
    /// The bytes after the data that fill it up to a multiple of eight.
    padding: usize,
}

struct Heading {
    name: String,
    flags: u32,
    shape: Vec<usize>,
}

struct Stream<'a> {
    reader: Box<dyn Read + 'a>,
    big_endian: bool,
    compressed: bool,
}

/// Whether a file that starts with these bytes is in this format, and if so, whether it is big-endian.
pub(super) fn byte_order(start: &[u8]) -> Option<bool> {
    match start.get(HEADER_BYTES - 4..HEADER_BYTES)? {
        b"\x00\x01IM" => Some(false),
        b"\x01\x00MI" => Some(true),
        _ => None,
    }
}

impl MatFile {
    pub fn open(mut source: Box<dyn Source>, big_endian: bool) -> Result<MatFile, Fault> {
        let length = source.seek(SeekFrom::End(0))?;
        let mut file = MatFile { source, big_endian, variables: Vec::new() };
        let mut place = HEADER_BYTES as u64;
        while place < length {
            let (mut stream, end) = file.variable_at(place)?;
            if end > length {
                return Err(Fault::damaged("it ends too early"));
            }
            let name = stream.heading()?.name;
            drop(stream);
            // The variable without a name holds MATLAB's own data on objects.
            file.variables.extend((!name.is_empty()).then_some((name, place)));
            if file.variables.len() > MAX_VARIABLES {
                return Err(format!("it has more than the limit of {MAX_VARIABLES} variables").into());
            }
            place = end;
        }
        Ok(file)
    }

    pub fn names(&self) -> Vec<String> {
        self.variables.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The variable at this place in [`MatFile::names`].
    pub fn array(&mut self, index: usize) -> Result<Array, Fault> {
        let (mut stream, _) = self.variable_at(self.variables[index].1)?;
        let Heading { flags, shape, .. } = stream.heading()?;
        let refuse = |what: &str, mend: &str| Err(format!("it is {what}, not a numeric array; {mend}").into());
        match flags & 0xff {
            6..=15 => {}
            1 => return refuse("a cell array", "join its cells with cat(3, c{:}) and save the result"),
            2 => return refuse("a struct", "save its fields with save(file, '-struct', name)"),
            5 => return refuse("sparse", "save full() of it"),
            _ => return refuse("text or an object", "name another variable with --channel-variable"),
        }
        let real = stream.plane(&shape)?;
        let parts =
            if flags & COMPLEX_FLAG == 0 { Parts::Real(real) } else { Parts::Apart(real, stream.plane(&shape)?) };
        if stream.compressed {
            array::finish(&mut stream.reader)?;
        }
        Ok(Array { shape, fortran_order: true, squeezed: true, parts })
    }

    /// The contents of the variable at this place, and the place of the next.
    fn variable_at(&mut self, place: u64) -> Result<(Stream<'_>, u64), Fault> {
        let big_endian = self.big_endian;
        self.source.seek(SeekFrom::Start(place))?;
        let mut stream = Stream { reader: Box::new(&mut self.source), big_endian, compressed: false };
        let mut tag = stream.tag()?;
        let end = place + 8 + u64::from(tag.bytes);
        stream.reader = Box::new(stream.reader.take(tag.bytes.into()));
        if tag.kind == COMPRESSED {
            stream = Stream { reader: Box::new(ZlibDecoder::new(stream.reader)), big_endian, compressed: true };
            tag = stream.tag()?;
        }
        if tag.kind == MATRIX {
            Ok((stream, end))
        } else {
            Err(Fault::damaged("it holds something that is no variable"))
        }
    }
}

impl Stream<'_> {
    fn decode(&self, word: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) }
    }

    fn word(&mut self) -> Result<u32, Fault> {
        let mut word = [0; 4];
        self.reader.read_exact(&mut word)?;
        Ok(self.decode(word))
    }

    fn tag(&mut self) -> Result<Tag, Fault> {
        // Data of up to four bytes shares eight bytes with its tag, whose first word then holds the length too.
        let first = self.word()?;
        match first >> 16 {
            0 => self.word().map(|bytes| Tag { kind: first, bytes, padding: (bytes.wrapping_neg() % 8) as usize }),
            bytes @ 1..=4 => Ok(Tag { kind: first & 0xffff, bytes, padding: 4 - bytes as usize }),
            _ => Err(Fault::damaged("a length is impossible")),
        }
    }

    fn short_field(&mut self, most_bytes: usize) -> Result<Vec<u8>, Fault> {
        let tag = self.tag()?;
        if tag.bytes as usize > most_bytes {
            return Err(Fault::damaged("a variable's heading is too long"));
        }
        let mut bytes = vec![0; tag.bytes as usize + tag.padding];
        self.reader.read_exact(&mut bytes)?;
        bytes.truncate(tag.bytes as usize);
        Ok(bytes)
    }

    fn words(&mut self) -> Result<Vec<u32>, Fault> {
        Ok(self.short_field(4 * MAX_AXES)?.as_chunks().0.iter().map(|&word| self.decode(word)).collect())
    }

    fn heading(&mut self) -> Result<Heading, Fault> {
        let flags = *self.words()?.first().ok_or_else(|| Fault::damaged("a variable has no class"))?;
        let lengths = if flags & 0xff == OPAQUE_CLASS { Vec::new() } else { self.words()? };
        let name = String::from_utf8_lossy(&self.short_field(MAX_NAME_BYTES)?).into_owned();
        Ok(Heading { name, flags, shape: lengths.into_iter().map(|length| length as usize).collect() })
    }

    /// Whatever the variable's class, MATLAB stores each plane in the smallest type that holds its values.
    fn plane(&mut self, shape: &[usize]) -> Result<Plane, Fault> {
        let tag = self.tag()?;
        let (number, bytes) = match tag.kind {
            1 => (Number::Signed, 1),
            2 => (Number::Unsigned, 1),
            3 => (Number::Signed, 2),
            4 => (Number::Unsigned, 2),
            5 => (Number::Signed, 4),
            6 => (Number::Unsigned, 4),
            7 => (Number::Float, 4),
            9 => (Number::Float, 8),
            12 => (Number::Signed, 8),
            13 => (Number::Unsigned, 8),
            _ => return Err(Fault::damaged("an array's type is unknown")),
        };
        if array::data_bytes(shape, bytes)? != u64::from(tag.bytes) {
            return Err(Fault::damaged("an array's data does not match its shape"));
        }
        let element = Element { number, bytes, big_endian: self.big_endian };
        let plane = Plane::spool(&mut self.reader, tag.bytes.into(), element)?;
        // Some writers leave out the padding at the very end.
        std::io::copy(&mut self.reader.by_ref().take(tag.padding as u64), &mut std::io::sink())?;
        Ok(plane)
    }
}
