//! NumPy's `.npy` format, alone or as a member of an `.npz`.

use std::io::{Read, SeekFrom};

use super::array::{self, Array, Element, MAX_AXES, Number, Parts, Plane, Source};
use super::fault::Fault;
use crate::input::text::excerpt;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses longer headers.
const MAX_HEADER_BYTES: u32 = 10_000;

struct Header {
    shape: Vec<usize>,
    fortran_order: bool,
    element: Element,
    complex: bool,
    data_bytes: u64,
}

/// An array that is read in place.
pub(super) fn from_file(mut source: Box<dyn Source>) -> Result<Array, Fault> {
    source.rewind()?;
    let header = Header::read(&mut source)?;
    let offset = source.stream_position()?;
    let found = source.seek(SeekFrom::End(0))? - offset;
    if found < header.data_bytes {
        return Err(Fault::damaged("it ends too early"));
    }
    if found > header.data_bytes {
        return Err(String::from("more data follows the array; save all blocks in one call of numpy.save").into());
    }
    let plane = Plane { source, offset, element: header.element };
    Ok(header.array(plane))
}

/// An array that is unpacked from an archive.
pub(super) fn from_stream(mut stream: impl Read) -> Result<Array, Fault> {
    let header = Header::read(&mut stream)?;
    let plane = Plane::spool(&mut stream, header.data_bytes, header.element)?;
    array::finish(&mut stream)?;
    Ok(header.array(plane))
}

impl Header {
    fn read(stream: &mut impl Read) -> Result<Header, Fault> {
        let mut first_step = [0; 8];
        stream.read_exact(&mut first_step)?;
        let mut length = [0; 4];
        match first_step.strip_prefix(MAGIC) {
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
        let (descr, fortran_order, shape) = fields(&String::from_utf8_lossy(&text))
            .ok_or_else(|| Fault::damaged("the array's header cannot be read"))?;
        let (element, complex) = element(&descr).ok_or_else(|| {
            format!("the array's type is {}, not plain numbers; save it with .astype(complex)", excerpt(&descr))
        })?;
        let data_bytes = array::data_bytes(&shape, element.bytes * if complex { 2 } else { 1 })?;
        Ok(Header { shape, fortran_order, element, complex, data_bytes })
    }

    fn array(self, plane: Plane) -> Array {
        let parts = if self.complex { Parts::Interleaved(plane) } else { Parts::Real(plane) };
        Array { shape: self.shape, fortran_order: self.fortran_order, squeezed: false, parts }
    }
}

/// The header is a Python dictionary, which a few substitutions turn into an inline table of TOML.
fn fields(header: &str) -> Option<(String, bool, Vec<usize>)> {
    let substitutions = [(":", "="), ("(", "["), (")", "]"), ("True", "true"), ("False", "false"), ("L", "")];
    let text = substitutions.iter().fold(header.trim().to_string(), |text, (python, toml)| text.replace(python, toml));
    let table: toml::Value = text.parse().ok()?;
    let lengths = table.get("shape")?.as_array().filter(|lengths| lengths.len() <= MAX_AXES)?;
    let shape = lengths.iter().map(|length| length.as_integer()?.try_into().ok()).collect::<Option<_>>()?;
    let descr = table.get("descr")?.as_str().unwrap_or("a record").to_string();
    Some((descr, table.get("fortran_order")?.as_bool()?, shape))
}

/// A type such as `<c16`: its real element, and whether it is complex.
fn element(descr: &str) -> Option<(Element, bool)> {
    let (order, code) = descr.split_at_checked(1)?;
    let (kind, bytes) = code.split_at_checked(1)?;
    let (number, bytes) = match (kind, bytes.parse().ok()?) {
        ("f", bytes @ (4 | 8)) => (Number::Float, bytes),
        ("c", bytes @ (8 | 16)) => (Number::Float, bytes / 2),
        ("i", bytes @ (1 | 2 | 4 | 8)) => (Number::Signed, bytes),
        ("u", bytes @ (1 | 2 | 4 | 8)) => (Number::Unsigned, bytes),
        _ => return None,
    };
    matches!(order, "<" | ">" | "|").then_some((Element { number, bytes, big_endian: order == ">" }, kind == "c"))
}
