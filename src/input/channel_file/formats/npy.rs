//! NumPy's `.npy` format, alone or as the members of an `.npz`.

use std::io::{Read, SeekFrom};

use zip::ZipArchive;

use super::unreadable::PYTORCH;
use crate::input::channel_file::array::{self, Array, Element, MAX_AXES, Number, Plane, Record, Shape, Source};
use crate::input::channel_file::fault::Fault;
use crate::input::channel_file::variable::{Content, MAX_VARIABLES, NAME_ANOTHER, Reader, Scope, Variable};
use crate::input::text::excerpt;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses longer headers.
const MAX_HEADER_BYTES: u32 = 10_000;

/// What the one array of an `.npy` is called.
const ONLY_NAME: &str = "array";

/// A file of one array, which is read in place. It is `None` once that has been taken.
pub(super) struct NpyFile(pub Option<Box<dyn Source>>);

impl NpyFile {
    fn header(&mut self) -> Result<(Header, &mut Box<dyn Source>), Fault> {
        let source = self.0.as_mut().ok_or(String::from("an .npy holds only one array"))?;
        source.rewind()?;
        Ok((Header::read(source)?, source))
    }
}

impl Reader for NpyFile {
    fn list(&mut self, scope: Scope) -> Result<Vec<Variable>, Fault> {
        let variable = self.header()?.0.variable(ONLY_NAME);
        Ok(scope.includes(ONLY_NAME).then_some(variable).into_iter().collect())
    }

    fn array(&mut self, _: &str) -> Result<Array, Fault> {
        let (header, source) = self.header()?;
        let ((record, bytes), offset) = (header.data()?, source.stream_position()?);
        match (source.seek(SeekFrom::End(0))? - offset).cmp(&bytes) {
            std::cmp::Ordering::Less => Err(Fault::damaged("it ends too early")),
            std::cmp::Ordering::Greater => {
                Err(String::from("more data follows the array; save all blocks in one call of numpy.save").into())
            }
            std::cmp::Ordering::Equal => {
                let source = self.0.take().expect("its header was just read");
                Ok(Array { values: Plane { source, offset, record }, imaginary: None })
            }
        }
    }
}

pub(super) struct NpzFile {
    archive: ZipArchive<Box<dyn Source>>,
    names: Vec<String>,
}

impl NpzFile {
    pub fn open(source: Box<dyn Source>) -> Result<NpzFile, Fault> {
        let archive = ZipArchive::new(source).map_err(Fault::damaged)?;
        let names = archive.file_names().map(|name| name.map(|name| name.trim_end_matches(".npy").to_string()));
        let names: Vec<String> = names.collect::<Result<_, _>>().map_err(Fault::damaged)?;
        // PyTorch's files are zip archives too.
        if names.iter().any(|name| name.rsplit('/').next() == Some("data.pkl")) {
            return Err(String::from(PYTORCH).into());
        }
        Ok(NpzFile { names, archive })
    }
}

impl Reader for NpzFile {
    fn list(&mut self, scope: Scope) -> Result<Vec<Variable>, Fault> {
        let variable = |(index, name): (usize, &String)| {
            // A member that cannot be read matters only if it is chosen.
            let header =
                self.archive.by_index(index).map_err(Fault::damaged).and_then(|mut member| Header::read(&mut member));
            let content = Content::Unusable("damaged, or no array of NumPy's".into(), "save or copy the file again");
            header.map_or(Variable { name: name.clone(), shape: Shape::default(), content }, |header| {
                header.variable(name)
            })
        };
        Ok(self
            .names
            .iter()
            .enumerate()
            .filter(|(_, name)| scope.includes(name))
            .take(MAX_VARIABLES)
            .map(variable)
            .collect())
    }

    fn array(&mut self, name: &str) -> Result<Array, Fault> {
        let index = self.names.iter().rposition(|held| held == name).expect("a listed variable");
        let mut stream = self.archive.by_index(index).map_err(Fault::damaged)?;
        let (record, bytes) = Header::read(&mut stream)?.data()?;
        let values = Plane::spool(&mut stream, bytes, record)?;
        array::finish(&mut stream)?;
        Ok(Array { values, imaginary: None })
    }
}

struct Header {
    shape: Shape,
    /// Or what the array holds in place of numbers.
    record: Result<Record, Content>,
}

impl Header {
    fn read(stream: &mut impl Read) -> Result<Header, Fault> {
        let mut start = [0; 8];
        stream.read_exact(&mut start)?;
        let mut length = [0; 4];
        match start.strip_prefix(MAGIC) {
            Some([1, _]) => stream.read_exact(&mut length[..2])?,
            Some([2 | 3, _]) => stream.read_exact(&mut length)?,
            _ => return Err(String::from("it is not an array in NumPy's format 1, 2 or 3").into()),
        }
        let length = u32::from_le_bytes(length);
        if length > MAX_HEADER_BYTES {
            return Err(Fault::damaged("the array's header is too long"));
        }
        let mut text = vec![0; length as usize];
        stream.read_exact(&mut text)?;
        Header::parse(&String::from_utf8_lossy(&text))
            .ok_or_else(|| Fault::damaged("the array's header cannot be read"))
    }

    /// The header is a Python dictionary. A few substitutions outside its strings turn it into an inline table of TOML.
    fn parse(text: &str) -> Option<Header> {
        let substitutions = [(":", "="), ("(", "["), (")", "]"), ("True", "true"), ("False", "false"), ("L", "")];
        let piece = |(index, piece): (usize, &str)| match index % 2 {
            0 => substitutions.iter().fold(piece.to_string(), |piece, (python, toml)| piece.replace(python, toml)),
            _ => piece.to_string(),
        };
        let table: toml::Value =
            text.trim().split('\'').enumerate().map(piece).collect::<Vec<_>>().join("'").parse().ok()?;
        let lengths = table.get("shape")?.as_array().filter(|lengths| lengths.len() <= MAX_AXES)?;
        let lengths = lengths.iter().map(|length| length.as_integer()?.try_into().ok()).collect::<Option<_>>()?;
        let shape = Shape { lengths, fortran_order: table.get("fortran_order")?.as_bool()?, ..Shape::default() };
        Some(Header { shape, record: record(table.get("descr")?) })
    }

    fn variable(self, name: &str) -> Variable {
        Variable {
            name: name.into(),
            shape: self.shape,
            content: self.record.map_or_else(|content| content, Content::of),
        }
    }

    fn data(&self) -> Result<(Record, u64), Fault> {
        let record = *self.record.as_ref().map_err(|_| Fault::damaged("an array changed while it was read"))?;
        Ok((record, self.shape.data_bytes(record.bytes)?))
    }
}

/// A type such as `<c16`: its letter, its size, and whether it is big-endian.
fn code(descr: &str) -> Option<(&str, usize, bool)> {
    let (order, code) = descr.split_at_checked(1).filter(|(order, _)| matches!(*order, "<" | ">" | "|"))?;
    let (letter, size) = code.split_at_checked(1)?;
    let size: usize = size.parse::<u16>().ok()?.into();
    Some((letter, if letter == "U" { 4 * size } else { size }, order == ">"))
}

fn element((letter, bytes, big_endian): (&str, usize, bool)) -> Option<Element> {
    let (_, number) = [("f", Number::Float), ("i", Number::Signed), ("u", Number::Unsigned)]
        .into_iter()
        .find(|known| known.0 == letter)?;
    Element::new(number, bytes, big_endian)
}

fn record(descr: &toml::Value) -> Result<Record, Content> {
    let Some(text) = descr.as_str() else {
        let advice = "save one complex array made of its fields, such as H['a'] + 1j * H['b']";
        return fields(descr).ok_or(Content::Unusable("a record without the fields real and imag".into(), advice));
    };
    let record = code(text).and_then(|code| match code {
        ("c", bytes @ (8 | 16), big_endian) => element(("f", bytes / 2, big_endian)).map(Record::complex),
        code => element(code).map(Record::real),
    });
    record.ok_or_else(|| match text.get(1..2) {
        Some("U" | "S") => Content::text(),
        Some("O") => Content::Unusable(
            "made of pickled Python objects".into(),
            "save plain arrays: numpy.array(H.tolist(), complex) of a list, or numpy.savez(file, **H.item()) of a dict",
        ),
        Some("f" | "c" | "b") => {
            Content::Unusable(format!("of the type {}", excerpt(text)), "save it with .astype(complex)")
        }
        _ => Content::Unusable(format!("of the type {}", excerpt(text)), NAME_ANOTHER),
    })
}

/// A list of names with their types, which lie one after another.
fn fields(descr: &toml::Value) -> Option<Record> {
    let (mut fields, mut bytes) = (Vec::new(), 0);
    for field in descr.as_array()? {
        let [name, kind] = &field.as_array()?[..] else { return None };
        let code = code(kind.as_str()?)?;
        fields.push((name.as_str()?, bytes, element(code)));
        bytes += code.1;
    }
    Record::of_fields(bytes, &fields)
}
