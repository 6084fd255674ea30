//! Columns in memory, to and from Parquet.

use std::borrow::Cow;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;

use crate::error::{Error, Result};

/// One value of a table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Null,
    Integer(i64),
    Real(f64),
    Flag(bool),
    Text(Cow<'static, str>),
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Cell {
        value.map_or(Cell::Null, Cell::Real)
    }
}

impl From<&'static str> for Cell {
    fn from(text: &'static str) -> Cell {
        Cell::Text(text.into())
    }
}

impl From<u64> for Cell {
    fn from(count: u64) -> Cell {
        Cell::Integer(count as i64)
    }
}

/// A column's type. Only `OptionalReal` stores nulls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Int32,
    Int64,
    Flag,
    Text,
    Real,
    OptionalReal,
    RealList,
}

/// A column's values, in the one vector that its kind uses, with Parquet's levels for nulls and lists.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    name: String,
    kind: Kind,
    integers: Vec<i64>,
    reals: Vec<f64>,
    texts: Vec<Cow<'static, str>>,
    definition: Vec<i16>,
    repetition: Vec<i16>,
}

impl Column {
    pub fn new(name: impl Into<String>, kind: Kind) -> Column {
        let (integers, reals, texts, definition, repetition) = Default::default();
        Column { name: name.into(), kind, integers, reals, texts, definition, repetition }
    }

    pub fn push(&mut self, cell: Cell) {
        if self.kind == Kind::OptionalReal {
            self.definition.push(i16::from(cell != Cell::Null));
        }
        match cell {
            Cell::Null => {}
            Cell::Integer(value) => self.integers.push(value),
            Cell::Flag(value) => self.integers.push(value.into()),
            Cell::Real(value) => self.reals.push(value),
            Cell::Text(text) => self.texts.push(text),
        }
    }

    pub fn push_list(&mut self, values: &[f64]) {
        // An empty list takes one slot, at definition level 0.
        let slots = self.definition.len() + values.len().max(1);
        self.reals.extend_from_slice(values);
        self.definition.resize(slots, i16::from(!values.is_empty()));
        self.repetition.push(0);
        self.repetition.resize(slots, 1);
    }

    pub fn append(&mut self, mut other: Column) {
        self.integers.append(&mut other.integers);
        self.reals.append(&mut other.reals);
        self.texts.append(&mut other.texts);
        self.definition.append(&mut other.definition);
        self.repetition.append(&mut other.repetition);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.integers)
            + size_of_val(&*self.reals)
            + size_of_val(&*self.texts)
            + size_of_val(&*self.definition)
            + size_of_val(&*self.repetition)
    }

    fn declaration(&self) -> String {
        let name = &self.name;
        match self.kind {
            Kind::Int32 => format!("required int32 {name};"),
            Kind::Int64 => format!("required int64 {name};"),
            Kind::Flag => format!("required boolean {name};"),
            Kind::Text => format!("required binary {name} (STRING);"),
            Kind::Real => format!("required double {name};"),
            Kind::OptionalReal => format!("optional double {name};"),
            Kind::RealList => {
                format!("required group {name} (LIST) {{ repeated group list {{ required double element; }} }}")
            }
        }
    }

    fn write(&self, writer: &mut SerializedColumnWriter<'_>) -> ParquetResult<()> {
        let (definition, repetition) = (Some(&*self.definition), Some(&*self.repetition));
        match self.kind {
            Kind::Int32 => write_converted::<Int32Type, _>(writer, &self.integers, |&value| value as i32),
            Kind::Int64 => write_converted::<Int64Type, _>(writer, &self.integers, |&value| value),
            Kind::Flag => write_converted::<BoolType, _>(writer, &self.integers, |&value| value != 0),
            Kind::Text => write_converted::<ByteArrayType, _>(writer, &self.texts, |text| ByteArray::from(&**text)),
            Kind::Real => writer.typed::<DoubleType>().write_batch(&self.reals, None, None).map(drop),
            Kind::OptionalReal => writer.typed::<DoubleType>().write_batch(&self.reals, definition, None).map(drop),
            Kind::RealList => writer.typed::<DoubleType>().write_batch(&self.reals, definition, repetition).map(drop),
        }
    }
}

fn write_converted<T: DataType, V>(
    writer: &mut SerializedColumnWriter<'_>,
    values: &[V],
    convert: impl Fn(&V) -> T::T,
) -> ParquetResult<()> {
    for chunk in values.chunks(1024) {
        writer.typed::<T>().write_batch(&chunk.iter().map(&convert).collect::<Vec<_>>(), None, None)?;
    }
    Ok(())
}

/// The bytes of a Parquet file with these columns and this key-value metadata.
pub(crate) fn encode(columns: &[Column], metadata: Vec<(&str, String)>) -> Result<Vec<u8>> {
    let encode = || {
        let fields: String = columns.iter().map(Column::declaration).collect();
        let schema = Arc::new(parse_message_type(&format!("message schema {{ {fields} }}"))?);
        let metadata = metadata.into_iter().map(|(key, value)| KeyValue::new(key.into(), value)).collect();
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_key_value_metadata(Some(metadata));
        for column in columns.iter().filter(|column| matches!(column.kind, Kind::Text | Kind::Int32)) {
            properties = properties.set_column_dictionary_enabled(column.name.as_str().into(), true);
        }
        let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties.build()))?;
        let mut group = file.next_row_group()?;
        for column in columns {
            let mut writer = group.next_column()?.ok_or(ParquetError::General("too few columns".into()))?;
            column.write(&mut writer)?;
            writer.close()?;
        }
        group.close()?;
        file.into_inner()
    };
    encode().map_err(|cause: ParquetError| Error::Storage(format!("cannot encode Parquet: {cause}")))
}

/// A Parquet file, read a column at a time.
pub(super) struct Reader(SerializedFileReader<File>);

/// One column as stored.
pub(super) struct Leaf<V> {
    pub values: Vec<V>,
    definition: Vec<i16>,
    repetition: Vec<i16>,
}

impl Reader {
    pub fn open(path: &Path) -> ParquetResult<Reader> {
        SerializedFileReader::new(File::open(path)?).map(Reader)
    }

    pub fn rows(&self) -> usize {
        self.0.metadata().file_metadata().num_rows() as usize
    }

    pub fn metadata(&self, key: &str) -> Option<&str> {
        let entries = self.0.metadata().file_metadata().key_value_metadata()?;
        entries.iter().find(|entry| entry.key == key)?.value.as_deref()
    }

    /// The column `name`, which has an entry for each of `rows()`.
    pub fn column<T: DataType>(&self, name: &str) -> ParquetResult<Leaf<T::T>> {
        let schema = self.0.metadata().file_metadata().schema_descr();
        let index = (schema.columns().iter())
            .position(|column| column.path().parts()[0] == name && column.physical_type() == T::get_physical_type())
            .ok_or_else(|| ParquetError::General(format!("the column {name} is missing")))?;
        let mut leaf = Leaf { values: Vec::new(), definition: Vec::new(), repetition: Vec::new() };
        let mut rows = 0;
        for group in 0..self.0.num_row_groups() {
            let pages = self.0.get_row_group(group)?.get_column_page_reader(index)?;
            let mut reader = ColumnReaderImpl::<T>::new(schema.column(index), pages);
            let Leaf { values, definition, repetition } = &mut leaf;
            rows += reader.read_records(self.rows(), Some(definition), Some(repetition), values)?.0;
        }
        if rows != self.rows() {
            return Err(ParquetError::General(format!("the column {name} is cut short")));
        }
        Ok(leaf)
    }
}

impl Leaf<f64> {
    /// Each row of an `OptionalReal` column.
    pub fn options(&self) -> impl Iterator<Item = Option<f64>> {
        let mut values = self.values.iter().copied();
        self.definition.iter().map(move |&level| if level > 0 { values.next() } else { None })
    }

    /// Each row of a `RealList` column.
    pub fn lists(&self) -> impl Iterator<Item = &[f64]> {
        let (mut slot, mut rest) = (0, &*self.values);
        self.repetition.chunk_by(|_, &level| level > 0).map(move |slots| {
            let length = if self.definition[slot] > 0 { slots.len() } else { 0 };
            slot += slots.len();
            rest.split_off(..length).unwrap_or_default()
        })
    }
}
