//! MATLAB's Level 5 format, which `save -v6` and `save -v7` write.
//!
//! It is read as a stream, and no length in the file is trusted before its data has been seen.

use std::io::{self, Read, SeekFrom};

use flate2::read::ZlibDecoder;

use crate::input::channel_file::array::{self, Array, Element, MAX_AXES, Number, Plane, Record, Shape, Source};
use crate::input::channel_file::fault::Fault;
use crate::input::channel_file::variable::{Content, MAX_VARIABLES, Reader, Scope, Variable};

pub(super) const HEADER_BYTES: usize = 128;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const COMPLEX_FLAG: u32 = 0x800;
const MAX_NAME_BYTES: usize = 4096;
const MAX_FIELD_NAMES_BYTES: usize = 1 << 20;

const CELL_CLASS: u32 = 1;
const STRUCT_CLASS: u32 = 2;
const TEXT_CLASS: u32 = 4;
const SPARSE_CLASS: u32 = 5;
const FIRST_NUMERIC_CLASS: u32 = 6;
const NUMERIC_CLASSES: [&str; 10] =
    ["float64", "float32", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"];
const OPAQUE_CLASS: u32 = 17;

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

/// One pass through the variables of a scope.
struct Walk<'a> {
    scope: Scope<'a>,
    found: Vec<Variable>,
    /// Whether the values of those that are found are read, into `array`.
    reads_values: bool,
    array: Option<Array>,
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
            let name = stream.heading()?.0.name;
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

    fn walk<'a>(&mut self, scope: Scope<'a>, reads_values: bool) -> Result<Walk<'a>, Fault> {
        let mut walk = Walk { scope, found: Vec::new(), reads_values, array: None };
        for (name, place) in self.variables.clone() {
            if walk.wants(&name, 1)? {
                let (mut stream, _) = self.variable_at(place)?;
                walk.visit(&mut stream, name, 1)?;
                if stream.compressed && walk.array.is_some() {
                    array::finish(&mut stream.reader)?;
                }
            }
        }
        Ok(walk)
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

impl Reader for MatFile {
    fn spelling(&self, name: &str) -> String {
        name.trim_start_matches('/').replace('/', ".").replace(' ', "")
    }

    fn list(&mut self, scope: Scope) -> Result<Vec<Variable>, Fault> {
        Ok(self.walk(scope, false)?.found)
    }

    fn array(&mut self, name: &str) -> Result<Array, Fault> {
        self.walk(Scope::Named(name), true)?.array.ok_or_else(|| Fault::damaged("an array changed while it was read"))
    }
}

impl Walk<'_> {
    fn wants(&self, name: &str, depth: usize) -> Result<bool, Fault> {
        Ok(self.found.len() < MAX_VARIABLES && (self.scope.includes(name) || self.scope.enters(name, depth)?))
    }

    /// Takes in the variable that a stream begins with.
    fn visit(&mut self, stream: &mut Stream, name: String, depth: usize) -> Result<(), Fault> {
        let (variable, class) = stream.heading().map(|(variable, class)| (Variable { name, ..variable }, class))?;
        if self.scope.includes(&variable.name) {
            if self.reads_values && variable.is_numeric() {
                let values = stream.plane(&variable.shape)?;
                let imaginary = variable.is_complex().then(|| stream.plane(&variable.shape)).transpose()?;
                self.array = Some(Array { values, imaginary });
            }
            self.found.push(variable.clone());
        }
        if !matches!(class, CELL_CLASS | STRUCT_CLASS) || !self.scope.enters(&variable.name, depth)? {
            return Ok(());
        }
        let count = variable.shape.lengths.iter().fold(1usize, |count, &length| count.saturating_mul(length));
        let fields = if class == STRUCT_CLASS { stream.field_names()? } else { vec![String::new()] };
        for (index, field) in
            (1..=count).take_while(|_| !fields.is_empty()).flat_map(|i| fields.iter().map(move |field| (i, field)))
        {
            let name = match (class, count) {
                (CELL_CLASS, _) => format!("{}{{{index}}}", variable.name),
                (_, 1) => format!("{}.{field}", variable.name),
                _ => format!("{}({index}).{field}", variable.name),
            };
            let tag = stream.tag()?;
            let is_listed = self.found.len() >= MAX_VARIABLES
                || !self.reads_values && matches!((self.scope, self.found.len()), (Scope::Named(_), 1..));
            if is_listed {
                break;
            } else if tag.kind != MATRIX {
                return Err(Fault::damaged("a struct or a cell holds something that is no variable"));
            }
            let mut inner = Stream { reader: Box::new((&mut stream.reader).take(tag.bytes.into())), ..*stream };
            if tag.bytes > 0 && self.wants(&name, depth + 1)? {
                self.visit(&mut inner, name, depth + 1)?;
            }
            io::copy(&mut inner.reader, &mut io::sink())?;
        }
        Ok(())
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

    /// The variable and its class.
    fn heading(&mut self) -> Result<(Variable, u32), Fault> {
        let flags = *self.words()?.first().ok_or_else(|| Fault::damaged("a variable has no class"))?;
        let class = flags & 0xff;
        let lengths = if class == OPAQUE_CLASS { Vec::new() } else { self.words()? };
        let name = String::from_utf8_lossy(&self.short_field(MAX_NAME_BYTES)?).into_owned();
        let content = match (class, NUMERIC_CLASSES.get(class.wrapping_sub(FIRST_NUMERIC_CLASS) as usize)) {
            (_, Some(&part)) => Content::Numbers { part: part.into(), complex: flags & COMPLEX_FLAG != 0 },
            (CELL_CLASS, _) => Content::Nested("a cell array"),
            (STRUCT_CLASS, _) => Content::Nested("a struct"),
            (TEXT_CLASS, _) => Content::text(),
            (SPARSE_CLASS, _) => Content::sparse(),
            _ => Content::object(),
        };
        Ok((
            Variable {
                name,
                shape: Shape::of_matlab(lengths.into_iter().map(|length| length as usize).collect()),
                content,
            },
            class,
        ))
    }

    /// A struct's fields, whose names are padded to one length.
    fn field_names(&mut self) -> Result<Vec<String>, Fault> {
        let length = self.words()?.first().map_or(1, |&length| length.max(1) as usize);
        let name = |padded: &[u8]| {
            String::from_utf8_lossy(padded.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
        };
        Ok(self.short_field(MAX_FIELD_NAMES_BYTES)?.chunks(length).map(name).collect())
    }

    /// Whatever the variable's class, MATLAB stores each plane in the smallest type that holds its values.
    fn plane(&mut self, shape: &Shape) -> Result<Plane, Fault> {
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
        if shape.data_bytes(bytes)? != u64::from(tag.bytes) {
            return Err(Fault::damaged("an array's data does not match its shape"));
        }
        let element = Element { number, bytes, big_endian: self.big_endian };
        let plane = Plane::spool(&mut self.reader, tag.bytes.into(), Record::real(element))?;
        // Some writers leave out the padding at the very end.
        io::copy(&mut self.reader.by_ref().take(tag.padding as u64), &mut io::sink())?;
        Ok(plane)
    }
}
