//! Reads a part's columns back.

use parquet::data_type::{BoolType, ByteArrayType, DoubleType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result as ParquetResult};

use super::columns::{stored_lists, stores_bounds};
use super::table::{Leaf, Reader};
use super::{Part, Study, cannot};
use crate::error::Result;
use crate::model::{Row, Scheme, Status};

/// The few columns of a part that statistics need. Each block has one row per scheme, together and in the study's order.
pub(crate) struct RateColumns<'a> {
    part: &'a Part,
    reader: Reader,
    pub sum_rate_mbps: Vec<Option<f64>>,
    /// Empty without an objective.
    objective_mbps: Vec<Option<f64>>,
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
    pub fn read(part: &'a Part, study: &Study) -> Result<RateColumns<'a>> {
        let reader = Reader::open(&part.path).map_err(cannot("read", &part.path))?;
        let read =
            |name| Ok(reader.column::<DoubleType>(name).map_err(cannot("read", &part.path))?.options().collect());
        let objective_mbps = if study.spec.has_objective() { read("objective_mbps") } else { Result::Ok(Vec::new()) }?;
        Ok(RateColumns { part, sum_rate_mbps: read("sum_rate_mbps")?, objective_mbps, reader })
    }

    /// One row's sum rate and objective.
    pub fn figures(&self, row: usize) -> [Option<f64>; 2] {
        [self.sum_rate_mbps[row], self.objective_mbps.get(row).copied().flatten()]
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

pub(crate) fn read_rows(part: &Part, study: &Study) -> Result<Vec<Row>> {
    let read = || -> ParquetResult<Vec<Row>> {
        let reader = Reader::open(&part.path)?;
        let points = reader.column::<Int32Type>("point")?.values;
        let blocks = reader.column::<Int64Type>("block")?.values;
        let schemes = read_names(&reader, "scheme", &study.schemes, Scheme::name)?;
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
        if study.spec.has_layout() {
            let drops = reader.column::<Int64Type>("drop")?.values;
            rows.iter_mut().zip(drops).for_each(|(row, drop)| row.drop = Some(drop as u64));
        }
        if study.spec.has_objective() {
            let objectives = reader.column::<DoubleType>("objective_mbps")?;
            rows.iter_mut().zip(objectives.options()).for_each(|(row, objective)| row.objective_mbps = objective);
        }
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
