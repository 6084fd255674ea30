//! A summary for other programs: CSV, JSON and Parquet, with the same column names in all three.

use std::borrow::Cow;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use super::cases::CaseGain;
use super::{Distribution, Gain, Summary};
use crate::error::{Error, Result};
use crate::report::csv_text;
use crate::store::FORMAT_VERSION;
use crate::store::table::{self, Cell, Column, Kind};

/// One of a summary's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Table {
    /// The sum rate of each scheme
    Rates,
    /// The paired gain between every two schemes
    Gains,
    /// The paired gain between every two cases
    #[value(alias = "case_gains", alias = "cases")]
    CaseGains,
    /// The per-user rates, if the run stored them
    Users,
    /// The same, only for all users together
    AllUsers,
    /// Each RU's links, load and fronthaul value
    Sites,
}

/// One row, as it is put together.
#[derive(Default)]
struct Record(Vec<(String, Kind, Cell)>);

impl Record {
    fn count(&mut self, name: &str, count: u64) {
        self.0.push((name.into(), Kind::Int64, count.into()));
    }

    fn real(&mut self, name: &str, value: Option<f64>) {
        self.0.push((name.into(), Kind::OptionalReal, value.into()));
    }

    fn text(&mut self, name: &str, text: impl Into<Cow<'static, str>>) {
        self.0.push((name.into(), Kind::Text, Cell::Text(text.into())));
    }

    /// The ends of a rate's interval. Here and below, `prefix` is empty for the sum rate.
    fn interval(&mut self, prefix: &str, interval: Option<(f64, f64)>) {
        self.real(&format!("{prefix}ci_low_mbps"), interval.map(|ends| ends.0));
        self.real(&format!("{prefix}ci_high_mbps"), interval.map(|ends| ends.1));
    }

    fn distribution(&mut self, prefix: &str, distribution: &Distribution, percentiles: &[f64]) {
        self.real(&format!("{prefix}mean_mbps"), distribution.mean_mbps);
        self.interval(prefix, distribution.interval_mbps);
        self.real(&format!("{prefix}std_mbps"), distribution.std_mbps);
        for (percent, &value) in percentiles.iter().zip(&distribution.percentiles_mbps) {
            self.real(&format!("{prefix}p{percent}_mbps").replace('.', "_"), value);
        }
    }

    fn with_gains(mut self, gain: &Gain) -> Record {
        self.count("blocks", gain.blocks);
        self.gain("", gain);
        gain.objective.iter().for_each(|objective| self.gain(OBJECTIVE, objective));
        self
    }

    fn gain(&mut self, prefix: &str, gain: &Gain) {
        self.real(&format!("{prefix}gain_mbps"), gain.mean_mbps);
        self.interval(prefix, gain.interval_mbps);
        self.real(&format!("{prefix}gain_percent"), gain.percent);
    }
}

const OBJECTIVE: &str = "objective_";

impl Summary {
    /// Why the study can have no such table, if it cannot.
    pub(crate) fn lacks(&self, table: Table) -> Option<&'static str> {
        match table {
            Table::Gains if self.study.schemes.len() < 2 => Some(match self.study.spec.case_count() {
                1 => "a gain needs two schemes, and this run has one",
                _ => "a gain between schemes needs two, and this run has one; --table case-gains compares its cases",
            }),
            Table::CaseGains if self.study.spec.case_count() < 2 => {
                Some("a gain between cases needs two [[case]] tables")
            }
            Table::Users | Table::AllUsers if !self.study.user_rates => {
                Some("this run has no user rates: it needs output.user_rates = true")
            }
            _ => None,
        }
    }

    fn record(&self, point: u32, scheme: crate::model::Scheme) -> Record {
        let mut record = Record(vec![("point".into(), Kind::Int32, Cell::Integer(point.into()))]);
        record.0.extend(self.study.swept_cells(point).map(|(axis, kind, cell)| (axis.column(), kind, cell)));
        record.text("scheme", scheme.name());
        record
    }

    fn records(&self, table: Table) -> Box<dyn Iterator<Item = Record> + '_> {
        match table {
            Table::Rates => Box::new(self.rates.iter().map(|entry| {
                let mut record = self.record(entry.point, entry.scheme);
                record.count("blocks", entry.sum_rate.count + entry.failed);
                record.count("failed", entry.failed);
                record.count("iteration_limit", entry.iteration_limit);
                record.count("double_precision", entry.double_precision);
                if self.study.spec.has_layout() {
                    record.count("drops", entry.drops);
                }
                record.distribution("", &entry.sum_rate, &self.percentiles);
                entry
                    .objective
                    .iter()
                    .for_each(|objective| record.distribution(OBJECTIVE, objective, &self.percentiles));
                record.real("mean_alpha0", entry.mean_alpha0);
                if self.outage_rate_mbps.is_some() {
                    record.real("outage_rate_mbps", self.outage_rate_mbps);
                    record.real("outage_probability", entry.outage_probability);
                    record.real("outage_ci_low", entry.outage_interval.map(|ends| ends.0));
                    record.real("outage_ci_high", entry.outage_interval.map(|ends| ends.1));
                    record.real("availability", entry.availability());
                }
                record
            })),
            Table::Gains => Box::new(self.gains.iter().map(|gain| {
                let mut record = self.record(gain.point, gain.scheme);
                record.text("baseline", gain.baseline.name());
                record.with_gains(gain)
            })),
            Table::CaseGains => Box::new(self.case_gains.iter().map(|CaseGain { baseline_point, gain }| {
                let mut record = self.record(gain.point, gain.scheme);
                record
                    .text("baseline_case", self.study.spec.case_name(*baseline_point).unwrap_or_default().to_string());
                record.with_gains(gain)
            })),
            Table::Users | Table::AllUsers => Box::new(
                self.users.iter().filter(move |entry| table == Table::Users || entry.user.is_none()).map(|entry| {
                    let mut record = self.record(entry.point, entry.scheme);
                    record.text("detector", entry.detector.name());
                    record.0.push((
                        "user".into(),
                        Kind::Int32,
                        entry.user.map_or(Cell::Null, |user| (user as u64).into()),
                    ));
                    record.count("samples", entry.rate.count);
                    record.distribution("", &entry.rate, &self.percentiles);
                    if self.study.spec.has_layout() {
                        record.real("likely_95_mbps", entry.likely_mbps);
                    }
                    if self.user_outage_rate_mbps.is_some() {
                        record.real("outage_rate_mbps", self.user_outage_rate_mbps);
                        record.real("availability", entry.availability);
                    }
                    record
                }),
            ),
            Table::Sites => Box::new(self.sites.iter().flatten().map(|site| {
                let mut record = self.record(site.point, site.scheme);
                record.count("ru", site.unit as u64);
                record.text("name", site.name.clone());
                record.text("links", site.links);
                record.count("blocks", site.blocks);
                record.real("c_fso_mbps", Some(site.fso_mbps));
                record.real("c_mmwave_mbps", Some(site.mmwave_mbps));
                record.real("c_rf_mbps", Some(site.rf_mbps));
                record.real("c_fibre_mbps", Some(site.fibre_mbps));
                record.real("cut_off_share", Some(site.cut_off));
                record.real("load_mbps", site.load_mbps);
                record.real("fronthaul_value", site.fronthaul_value);
                record
            })),
        }
    }

    /// The bytes of `summary.parquet`: the rates table.
    pub(crate) fn to_parquet(&self) -> Result<Vec<u8>> {
        let mut columns: Vec<Column> = Vec::new();
        for record in self.records(Table::Rates) {
            if columns.is_empty() {
                columns = record.0.iter().map(|(name, kind, _)| Column::new(name, *kind)).collect();
            }
            columns.iter_mut().zip(record.0).for_each(|(column, (_, _, cell))| column.push(cell));
        }
        let mut metadata = self.study.metadata()?;
        metadata.push(("foghaul.summary", self.overview().to_string()));
        table::encode(&columns, metadata)
    }

    pub(crate) fn to_csv(&self, table: Table) -> Result<String> {
        let write = || -> std::result::Result<String, Box<dyn std::error::Error>> {
            let mut writer = csv::Writer::from_writer(Vec::new());
            for (index, record) in self.records(table).enumerate() {
                if index == 0 {
                    writer.write_record(record.0.iter().map(|(name, _, _)| name))?;
                }
                writer.write_record(record.0.iter().map(|(_, _, cell)| match cell {
                    Cell::Null => String::new(),
                    Cell::Integer(value) => value.to_string(),
                    Cell::Real(value) => format!("{value:?}"),
                    Cell::Flag(value) => value.to_string(),
                    Cell::Text(text) => csv_text(text).into(),
                }))?;
            }
            Ok(String::from_utf8(writer.into_inner()?)?)
        };
        write().map_err(|cause| Error::Storage(format!("cannot encode CSV: {cause}")))
    }

    pub(crate) fn to_json(&self) -> Result<String> {
        #[derive(serde::Serialize)]
        struct Document<'a> {
            #[serde(flatten)]
            overview: serde_json::Value,
            rates: Records<'a>,
            gains: Records<'a>,
            case_gains: Records<'a>,
            users: Records<'a>,
            #[serde(skip_serializing_if = "Option::is_none")]
            sites: Option<Records<'a>>,
        }
        let [rates, gains, case_gains, users] =
            [Table::Rates, Table::Gains, Table::CaseGains, Table::Users].map(|table| Records(self, table));
        let sites = self.sites.as_ref().map(|_| Records(self, Table::Sites));
        let text = serde_json::to_string_pretty(&Document {
            overview: self.overview(),
            rates,
            gains,
            case_gains,
            users,
            sites,
        });
        Ok(text.map_err(|cause| Error::Storage(format!("cannot encode JSON: {cause}")))? + "\n")
    }

    /// All that is not a table.
    fn overview(&self) -> serde_json::Value {
        let devices = self.origins.iter().map(|(origin, blocks)| {
            let mut device = json!(origin);
            device["blocks"] = json!(blocks);
            device
        });
        let revisions =
            self.solver_revisions.iter().map(|(revision, blocks)| json!({ "revision": revision, "blocks": blocks }));
        let weather = self.study.spec.weather().map(|records| {
            json!({ "valid_records": records.valid, "missing_records": records.missing, "zero_records": records.zero })
        });
        json!({
            "format_version": FORMAT_VERSION,
            "seed": self.study.spec.seed(),
            "points": self.study.points(),
            "complete": self.missing.is_empty(),
            "blocks_done": self.blocks_done,
            "blocks_planned": self.blocks_planned(),
            "missing": self.missing,
            "missing_shards": self.missing_shards(),
            "wide_points": self.wide_points,
            "warnings": self.warnings,
            "devices": Vec::from_iter(devices),
            "solver_revisions": Vec::from_iter(revisions),
            "audit": { "blocks": self.audited_blocks, "worst_error": self.worst_audit_error },
            "weather": weather,
        })
    }
}

struct Records<'a>(&'a Summary, Table);

impl Serialize for Records<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.records(self.1))
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        for (name, _, cell) in &self.0 {
            match cell {
                Cell::Null => map.serialize_entry(name, &())?,
                Cell::Integer(value) => map.serialize_entry(name, value)?,
                Cell::Real(value) => map.serialize_entry(name, value)?,
                Cell::Flag(value) => map.serialize_entry(name, value)?,
                Cell::Text(text) => map.serialize_entry(name, text)?,
            }
        }
        map.end()
    }
}
