//! HDF5 as h5py, NetCDF-4, MATLAB (`save -v7.3`) and Octave (`save -hdf5`) write it: finds the arrays in its groups.

mod attributes;
mod downgrade;
mod storage;
mod watched;

use attributes::{Attributes, Dimensions};
use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder, Error, File, FloatingPointLayout, FormatError, Group, Object};
use watched::WatchedFile;

use crate::input::channel_file::array::{Array, Element, MAX_AXES, Number, Record, Shape, Source};
use crate::input::channel_file::fault::Fault;
use crate::input::channel_file::variable::{Content, MAX_VARIABLES, NAME_ANOTHER, Reader, Scope, Variable};

pub(super) const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Whose conventions a file follows.
#[derive(Clone, Copy, PartialEq)]
enum Writer {
    Plain,
    /// Axes are stored in reverse. A struct is a group, and a cell array holds references.
    Matlab,
    /// Axes are stored in reverse. Each variable is a group of its `type` and its `value`.
    Octave,
}

pub(super) struct Hdf5File {
    bytes: WatchedFile,
    file: File,
    writer: Writer,
    dimensions: Dimensions,
}

/// A variable, with the object that holds its values or its members.
struct Node {
    variable: Variable,
    object: Object,
}

const CELLS: &str = "a cell array";

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        Fault::Input(format!(
            "the file is damaged, or uses a part of HDF5 that cannot be read ({error}); save it again"
        ))
    }
}

impl Hdf5File {
    pub fn open(source: Box<dyn Source>, from_matlab: bool) -> Result<Hdf5File, Fault> {
        let bytes = WatchedFile::new(source)?;
        let file = File::from_source(bytes.clone())?;
        if file.superblock().eof_address > hdf5_pure::Source::len(&bytes) {
            return Err(Fault::damaged("it ends too early"));
        }
        let is_octaves = |(_, group): (String, Group)| {
            group.dataset("type").is_ok() && group.attrs().is_ok_and(|all| all.contains_key("OCTAVE_NEW_FORMAT"))
        };
        let writer = match from_matlab {
            true => Writer::Matlab,
            false if file.root().iter_groups().is_ok_and(|mut groups| groups.any(is_octaves)) => Writer::Octave,
            false => Writer::Plain,
        };
        Ok(Hdf5File { bytes, file, writer, dimensions: Dimensions::default() })
    }

    fn find(&self, scope: Scope) -> Result<Vec<Node>, Fault> {
        let variable = Variable { name: String::new(), shape: Shape::default(), content: Content::Nested("") };
        let mut found = Vec::new();
        self.enter(&Node { variable, object: Object::Group(self.file.root()) }, scope, 1, &mut found)?;
        Ok(found)
    }

    /// Adds what lies in a node, at this depth.
    fn enter(&self, parent: &Node, scope: Scope, depth: usize, found: &mut Vec<Node>) -> Result<(), Fault> {
        for (name, object) in self.members(parent, scope)? {
            let (included, entered) = (scope.includes(&name), scope.enters(&name, depth)?);
            if found.len() >= MAX_VARIABLES {
                break;
            } else if included || entered {
                let node = self.node(name, object)?;
                if entered && matches!(node.variable.content, Content::Nested(_)) {
                    self.enter(&node, scope, depth + 1, found)?;
                }
                found.extend(included.then_some(node));
            }
        }
        Ok(())
    }

    /// A node's members, by their whole names.
    fn members(&self, parent: &Node, scope: Scope) -> Result<Vec<(String, Object)>, Fault> {
        let (prefix, plain) = (&parent.variable.name, self.writer == Writer::Plain);
        let group = match &parent.object {
            Object::Group(group) => group,
            Object::Dataset(cells) => {
                return Ok((1..).zip(referenced(cells)?).map(|(i, cell)| (format!("{prefix}{{{i}}}"), cell)).collect());
            }
            _ => return Ok(Vec::new()),
        };
        let mark = if prefix.is_empty() {
            ""
        } else if plain {
            "/"
        } else {
            "."
        };
        if let (Scope::Named(wanted), true) = (scope, plain) {
            // Found without a list of the group, which a soft link in it can spoil.
            let member = wanted[prefix.len() + mark.len()..].split('/').next().unwrap_or_default();
            return Ok(Vec::from_iter(child(group, member)?.map(|object| (format!("{prefix}{mark}{member}"), object))));
        }
        let datasets = group.iter_datasets()?.map(|(name, dataset)| (name, Object::Dataset(dataset.into())));
        let mut members = Vec::new();
        for (name, object) in datasets.chain(group.iter_groups()?.map(|(name, group)| (name, Object::Group(group)))) {
            match (self.writer, &object) {
                (Writer::Matlab, _) if name.starts_with('#') => {}
                // A field of a struct array has a reference for each element.
                (Writer::Matlab, Object::Dataset(field))
                    if is_reference(field)? && !attributes(&object).contains_key("MATLAB_class") =>
                {
                    members.extend(
                        (1..).zip(referenced(field)?).map(|(i, value)| (format!("{prefix}({i}).{name}"), value)),
                    );
                }
                (Writer::Octave, _) if matches!(parent.variable.content, Content::Nested(CELLS)) => {
                    let index = name.strip_prefix('_').and_then(|digits| digits.parse::<u32>().ok());
                    members.extend(index.map(|index| (format!("{prefix}{{{}}}", u64::from(index) + 1), object)));
                }
                _ => members.push((format!("{prefix}{mark}{name}"), object)),
            }
            if members.len() > MAX_VARIABLES {
                break;
            }
        }
        Ok(members)
    }

    fn node(&self, name: String, mut object: Object) -> Result<Node, Fault> {
        let mut marks = attributes(&object);
        let mut class = marks.get("MATLAB_class").and_then(|class| class.as_str().map(String::from));
        if let (Writer::Octave, Object::Group(group)) = (self.writer, &object) {
            let kind = group.dataset("type").ok().filter(|kind| kind.element_size().is_ok_and(|bytes| bytes < 256));
            let kind = kind.filter(|kind| kind.shape().is_ok_and(|shape| shape.is_empty()));
            class = kind.and_then(|kind| kind.read_string().ok()?.pop());
            object = child(group, "value")?.unwrap_or(object);
            marks = attributes(&object);
        }
        let has = |name: &str| marks.contains_key(name);
        let (mut shape, class) = (Shape::default(), class.as_deref());
        let content = match (&object, class) {
            _ if has("MATLAB_sparse") || class.is_some_and(|class| class.starts_with("sparse")) => Content::sparse(),
            _ if has("MATLAB_empty") || has("OCTAVE_EMPTY_MATRIX") => Content::Unusable("empty".into(), NAME_ANOTHER),
            (_, Some("char" | "string" | "sq_string")) => Content::text(),
            _ if attributes::is_dimension_scale(&marks) => Content::Axis,
            (_, Some("cell")) => Content::Nested(CELLS),
            (Object::Group(_), Some("struct" | "scalar struct")) => Content::Nested("a struct"),
            (Object::Group(_), None) => Content::Nested("a group"),
            (Object::Dataset(dataset), _) if !has("MATLAB_object_decode") => {
                shape.lengths = dataset.shape()?.into_iter().map(|length| length as usize).collect();
                if self.writer != Writer::Plain || class.is_some() {
                    shape = Shape::of_matlab(shape.lengths.into_iter().rev().collect());
                } else {
                    shape.names = self.dimensions.names(&self.file, &name, dataset, &marks);
                }
                let datatype = dataset.datatype()?;
                match (&datatype, record(&datatype).filter(|_| shape.lengths.len() <= MAX_AXES)) {
                    (Datatype::String { .. } | Datatype::VariableLength { is_string: true, .. }, _) => Content::text(),
                    (_, Some(record)) => Content::of(record),
                    _ => Content::Unusable(
                        "of a type that is no plain number".into(),
                        "save it as complex64 or complex128",
                    ),
                }
            }
            _ => Content::object(),
        };
        Ok(Node { variable: Variable { name, shape, content }, object })
    }
}

impl Reader for Hdf5File {
    fn spelling(&self, name: &str) -> String {
        let name = name.trim_matches('/');
        if self.writer == Writer::Plain { name.into() } else { name.replace('/', ".").replace(' ', "") }
    }

    fn list(&mut self, scope: Scope) -> Result<Vec<Variable>, Fault> {
        let found = self.find(scope).map_err(|fault| match (fault, scope) {
            (Fault::Input(why), Scope::Top | Scope::All) => {
                Fault::Input(format!("{why}, or name its array with --channel-variable"))
            }
            (fault, _) => fault,
        })?;
        let mut variables: Vec<Variable> = found.into_iter().map(|node| node.variable).collect();
        for link in self.bytes.external_links() {
            let name = match scope {
                Scope::Named(wanted) if variables.is_empty() && wanted.split('/').any(|step| step == link) => {
                    wanted.into()
                }
                Scope::Named(_) => continue,
                Scope::Top | Scope::All => link,
            };
            if variables.iter().all(|variable| variable.name != name) {
                variables.push(Variable { name, shape: Shape::default(), content: Content::Link });
            }
        }
        Ok(variables)
    }

    fn array(&mut self, name: &str) -> Result<Array, Fault> {
        let changed = || Fault::damaged("an array changed while it was read");
        let Some(Node { object: Object::Dataset(dataset), variable }) = self.find(Scope::Named(name))?.pop() else {
            return Err(changed());
        };
        let mut record = record(&dataset.datatype()?).ok_or_else(changed)?;
        record.packing = attributes::packing(&dataset, record)?;
        let bytes = variable.shape.data_bytes(record.bytes)?;
        Ok(Array { values: storage::plane(&dataset, record, bytes, self.bytes.clone())?, imaginary: None })
    }
}

/// A group's dataset or group. One that is damaged must not look absent, since its channel would then be drawn.
fn child(group: &Group, name: &str) -> Result<Option<Object>, Fault> {
    let found = match group.dataset(name) {
        Err(Error::NotADataset(_)) => group.group(name).map(Object::Group),
        dataset => dataset.map(|dataset| Object::Dataset(dataset.into())),
    };
    match found {
        Err(Error::Format(FormatError::PathNotFound(_)) | Error::NotAGroup(_)) => Ok(None),
        found => Ok(Some(found?)),
    }
}

/// Empty if they cannot be read.
fn attributes(object: &Object) -> Attributes {
    match object {
        Object::Group(group) => group.attrs().unwrap_or_default(),
        Object::Dataset(dataset) => dataset.attrs().unwrap_or_default(),
        _ => Attributes::new(),
    }
}

fn is_reference(dataset: &Dataset) -> Result<bool, Fault> {
    Ok(matches!(dataset.datatype()?, Datatype::Reference { .. }))
}

/// What the references of a cell array point to.
fn referenced(cells: &Dataset) -> Result<Vec<Object>, Fault> {
    let words = cells.element_size()?.div_ceil(8);
    let is_large = |shape: Vec<u64>| shape.into_iter().fold(words, u64::saturating_mul) > MAX_VARIABLES as u64;
    if is_large(cells.shape()?) || cells.chunk_shape()?.is_some_and(is_large) {
        return Err(format!(
            "a cell array has more than the limit of {MAX_VARIABLES} cells; save the array that is wanted on its own"
        )
        .into());
    }
    Ok(cells.dereference()?)
}

fn element(datatype: &Datatype) -> Option<Element> {
    const HALF: FloatingPointLayout = FloatingPointLayout {
        bit_offset: 0,
        bit_precision: 16,
        exponent_location: 10,
        exponent_size: 5,
        mantissa_location: 0,
        mantissa_size: 10,
        exponent_bias: 15,
    };
    let floats = [HALF, FloatingPointLayout::IEEE754_BINARY32, FloatingPointLayout::IEEE754_BINARY64];
    let (number, size, bits, order) = match datatype {
        Datatype::FloatingPoint { size, byte_order, layout } if floats.contains(layout) => {
            (Number::Float, size, layout.bit_precision, byte_order)
        }
        Datatype::FixedPoint { size, byte_order, layout } if layout.bit_offset == 0 => {
            (if layout.signed { Number::Signed } else { Number::Unsigned }, size, layout.bit_precision, byte_order)
        }
        _ => return None,
    };
    let is_plain = u64::from(bits) == 8 * u64::from(*size)
        && matches!(order, DatatypeByteOrder::LittleEndian | DatatypeByteOrder::BigEndian);
    Element::new(number, *size as usize, matches!(order, DatatypeByteOrder::BigEndian)).filter(|_| is_plain)
}

fn record(datatype: &Datatype) -> Option<Record> {
    let (size, members) = match datatype {
        Datatype::Compound { size, members } => (size, members),
        Datatype::Opaque { size, tag } => return downgrade::hidden_complex(*size as usize, tag),
        _ => return element(datatype).map(Record::real),
    };
    let fields: Vec<_> =
        members.iter().map(|member| (&*member.name, member.byte_offset as usize, element(&member.datatype))).collect();
    Record::of_fields(*size as usize, &fields)
}
