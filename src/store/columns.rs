//! The columns of `blocks/`: which a study has, and how rows map to them.

use super::Study;
use super::table::{Cell, Column, Kind};
use crate::model::{Row, Weather};

pub(super) struct ListField {
    pub name: &'static str,
    stored: fn(&Study) -> bool,
    get: fn(&Row) -> &[f64],
    pub set: fn(&mut Row, Vec<f64>),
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
    list_field!(c_mmwave_mbps, |study| study.spec.has_links()),
    list_field!(c_fibre_mbps, |study| study.spec.has_links()),
    list_field!(fronthaul_bits, |_| true),
    list_field!(fronthaul_value, |study| study.spec.fronthaul_value()),
    list_field!(antenna_bits, |study| study.schemes.iter().any(|scheme| scheme.properties().has_antenna_bits())),
    list_field!(user_rate_sic_mbps, |study| study.user_rates),
    list_field!(user_rate_mmse_mbps, |study| study.user_rates),
    list_field!(transform_re, |study| study.setup().save_matrices),
    list_field!(transform_im, |study| study.setup().save_matrices),
    list_field!(h_re, |study| study.setup().save_matrices),
    list_field!(h_im, |study| study.setup().save_matrices),
];

pub(super) fn stored_lists(study: &Study) -> impl Iterator<Item = &'static ListField> {
    LISTS.iter().filter(|list| (list.stored)(study))
}

pub(super) fn stores_bounds(study: &Study) -> bool {
    study.schemes.iter().any(|scheme| scheme.properties().has_upper_bound())
}

/// Rows turned into a study's columns.
pub(super) struct RowColumns(pub(super) Vec<Column>);

impl RowColumns {
    /// `weather` gives a row's weather, in a study over a weather record.
    pub fn new(study: &Study, rows: &[Row], weather: impl Fn(&Row) -> Option<Weather>) -> RowColumns {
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
        // In a case that has no layout, each block counts as a drop.
        if study.spec.has_layout() {
            add("drop", Kind::Int64, &|row| row.drop.unwrap_or(row.block).into());
        }
        if study.spec.weather().is_some() {
            add("visibility_km", Kind::OptionalReal, &|row| weather(row).map(|weather| weather.visibility_km).into());
        }
        if study.spec.given("weather.rain_column").is_some() {
            add("rain_mm_per_h", Kind::OptionalReal, &|row| {
                weather(row).and_then(|weather| weather.rain_mm_per_h).into()
            });
        }
        add("sum_rate_mbps", Kind::OptionalReal, &|row| row.sum_rate_mbps.into());
        if study.spec.has_objective() {
            add("objective_mbps", Kind::OptionalReal, &|row| row.maximised_mbps().into());
        }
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
