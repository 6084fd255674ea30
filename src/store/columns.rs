//! The columns of `blocks/`: which a study has, and how rows map to them.

use parquet::data_type::{BoolType, ByteArrayType, DoubleType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result as ParquetResult};

use super::table::{Cell, Column, Kind, Leaf, Reader};
use super::{Part, Study, cannot};
use crate::{Result, Row, Scheme, Status};

struct ListField {
    name: &'static str,
    stored: fn(&Study) -> bool,
    get: fn(&Row) -> &[f64],
    set: fn(&mut Row, Vec<f64>),
}

macro_rules! list_field {
    ($field:ident, $stored:expr) => {
        ListField {
            name: stringify!($field),
            stored: $stored,
            get: |row| &row.$field,
            set: |row, values| row.$field = values,
        }
    };
}

const LISTS: &[ListField] = &[
    list_field!(alpha, |_| true),
    list_field!(c_fso_mbps, |_| true),
    list_field!(c_rf_mbps, |_| true),
    list_field!(fronthaul_bits, |_| true),
    list_field!(antenna_bits, |study| study.schemes.contains(&Scheme::HybridSq)),
    list_field!(user_rate_sic_mbps, |study| study.user_rates),
    list_field!(user_rate_mmse_mbps, |study| study.user_rates),
    list_field!(transform_re, |study| study.setup().save_matrices),
    list_field!(transform_im, |study| study.setup().save_matrices),
    list_field!(h_re, |study| study.setup().save_matrices),
    list_field!(h_im, |study| study.setup().save_matrices),
];

fn stored_lists(study: &Study) -> impl Iterator<Item = &'static ListField> {
    LISTS.iter().filter(|list| (list.stored)(study))
}

fn stores_bounds(study: &Study) -> bool {
    study.schemes.iter().any(|scheme| matches!(scheme, Scheme::HybridWz | Scheme::FsoWz))
}

/// Rows turned into a study's columns.
pub(super) struct RowColumns(pub(super) Vec<Column>);

impl RowColumns {
    /// `visibility_km` gives a block's visibility, in a study over a weather record.
    pub fn new(study: &Study, rows: &[Row], visibility_km: impl Fn(u64) -> Option<f64>) -> RowColumns {
        let column = |name: &str, kind: Kind, cell: &dyn Fn(&Row) -> Cell| {
            let mut column = Column::new(name, kind);
            rows.iter().for_each(|row| column.push(cell(row)));
            column
        };
        let mut columns = vec![
            column("point", Kind::Int32, &|row| Cell::Integer(row.point.into())),
            column("block", Kind::Int64, &|row| row.block.into()),
            column("scheme", Kind::Text, &|row| row.scheme.name().into()),
        ];
        let first_swept = columns.len();
        columns.extend(study.swept_cells(0).map(|(axis, kind, _)| Column::new(axis.column(), kind)));
        for rows in rows.chunk_by(|a, b| a.point == b.point) {
            for (column, (_, _, cell)) in columns[first_swept..].iter_mut().zip(study.swept_cells(rows[0].point)) {
                rows.iter().for_each(|_| column.push(cell.clone()));
            }
        }
        let mut add = |name: &str, kind: Kind, cell: &dyn Fn(&Row) -> Cell| columns.push(column(name, kind, cell));
        if study.outline.weather().is_some() {
            add("visibility_km", Kind::OptionalReal, &|row| visibility_km(row.block).into());
        }
        add("sum_rate_mbps", Kind::OptionalReal, &|row| row.sum_rate_mbps.into());
        if stores_bounds(study) {
            add("upper_bound_mbps", Kind::OptionalReal, &|row| row.upper_bound_mbps.into());
        }
        add("alpha0", Kind::Real, &|row| Cell::Real(row.alpha0));
        add("status", Kind::Text, &|row| row.status.name().into());
        add("iterations", Kind::Int32, &|row| Cell::Integer(row.iterations.min(i32::MAX as u32).into()));
        add("double_precision", Kind::Flag, &|row| Cell::Flag(row.double_precision));
        for list in stored_lists(study) {
            let mut column = Column::new(list.name, Kind::RealList);
            rows.iter().for_each(|row| column.push_list((list.get)(row)));
            columns.push(column);
        }
        RowColumns(columns)
    }

    pub(super) fn append(&mut self, other: RowColumns) {
        self.0.iter_mut().zip(other.0).for_each(|(column, more)| column.append(more));
    }
}

/// The few columns of a part that statistics need. Each block has one row per scheme, together and in the study's order.
pub(crate) struct RateColumns<'a> {
    part: &'a Part,
    reader: Reader,
    pub sum_rate_mbps: Vec<Option<f64>>,
}

/// The columns that say how each row came about.
pub(crate) struct Outcomes {
    pub alpha0: Vec<f64>,
    pub status: Vec<Status>,
    pub double_precision: Vec<bool>,
}

/// The per-user rates under successive cancellation, and under linear MMSE detection.
pub(crate) struct UserRates([Leaf<f64>; 2]);

impl UserRates {
    pub fn rows(&self) -> impl Iterator<Item = [&[f64]; 2]> {
        self.0[0].lists().zip(self.0[1].lists()).map(<[_; 2]>::from)
    }
}

impl<'a> RateColumns<'a> {
    pub fn read(part: &'a Part) -> Result<RateColumns<'a>> {
        let reader = Reader::open(&part.path).map_err(cannot("read", &part.path))?;
        let rates = reader.column::<DoubleType>("sum_rate_mbps").map_err(cannot("read", &part.path))?;
        Ok(RateColumns { part, reader, sum_rate_mbps: rates.options().collect() })
    }

    pub fn outcomes(&self) -> Result<Outcomes> {
        read_outcomes(&self.reader).map_err(cannot("read", &self.part.path))
    }

    pub fn user_rates(&self) -> Result<UserRates> {
        let read = |name| self.reader.column::<DoubleType>(name).map_err(cannot("read", &self.part.path));
        Ok(UserRates([read("user_rate_sic_mbps")?, read("user_rate_mmse_mbps")?]))
    }
}

fn read_names<T: Copy>(reader: &Reader, column: &str, all: &[T], name: fn(T) -> &'static str) -> ParquetResult<Vec<T>> {
    let unknown = || ParquetError::General(format!("the column {column} has an unknown name"));
    (reader.column::<ByteArrayType>(column)?.values.iter())
        .map(|text| all.iter().copied().find(|&value| name(value).as_bytes() == text.data()).ok_or_else(unknown))
        .collect()
}

fn read_outcomes(reader: &Reader) -> ParquetResult<Outcomes> {
    let statuses = [Status::Converged, Status::IterationLimit, Status::Failed];
    Ok(Outcomes {
        alpha0: reader.column::<DoubleType>("alpha0")?.values,
        status: read_names(reader, "status", &statuses, Status::name)?,
        double_precision: reader.column::<BoolType>("double_precision")?.values,
    })
}

pub(super) fn read_rows(part: &Part, study: &Study) -> Result<Vec<Row>> {
    let read = || -> ParquetResult<Vec<Row>> {
        let reader = Reader::open(&part.path)?;
        let points = reader.column::<Int32Type>("point")?.values;
        let blocks = reader.column::<Int64Type>("block")?.values;
        let schemes = read_names(&reader, "scheme", Scheme::ALL, Scheme::name)?;
        let iterations = reader.column::<Int32Type>("iterations")?.values;
        let outcomes = read_outcomes(&reader)?;
        let mut rows: Vec<Row> = (reader.column::<DoubleType>("sum_rate_mbps")?.options().enumerate())
            .map(|(i, sum_rate_mbps)| Row {
                status: outcomes.status[i],
                iterations: iterations[i] as u32,
                double_precision: outcomes.double_precision[i],
                sum_rate_mbps,
                alpha0: outcomes.alpha0[i],
                ..Row::blank(points[i] as u32, blocks[i] as u64, schemes[i])
            })
            .collect();
        if stores_bounds(study) {
            let bounds = reader.column::<DoubleType>("upper_bound_mbps")?;
            rows.iter_mut().zip(bounds.options()).for_each(|(row, bound)| row.upper_bound_mbps = bound);
        }
        for list in stored_lists(study) {
            let column = reader.column::<DoubleType>(list.name)?;
            rows.iter_mut().zip(column.lists()).for_each(|(row, values)| (list.set)(row, values.to_vec()));
        }
        Ok(rows)
    };
    read().map_err(cannot("read", &part.path))
}
