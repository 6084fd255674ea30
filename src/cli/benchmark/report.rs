//! The benchmark's results as text, JSON and Parquet.

use serde_json::{Map, Value, json};

use super::{Figure, Section};
use crate::engine::Device;
use crate::error::Result;
use crate::model::Sizes;
use crate::report::text_table::{Line, align};
use crate::store::FORMAT_VERSION;
use crate::store::table::{Cell, Column, Kind, encode};

/// A number's column name, its heading, the factor and decimals it is printed with, and where it lies.
type Field = (&'static str, &'static str, f64, usize, fn(&Figure) -> Option<f64>);

const FIELDS: [Field; 16] = [
    ("batch", "batch", 1.0, 0, |figure| figure.batch),
    ("blocks_per_s", "blocks/s", 1.0, 1, |figure| figure.blocks_per_s),
    ("cpu_blocks_per_s", "on the CPU", 1.0, 1, |figure| figure.cpu_blocks_per_s),
    ("host_s_per_block", "host us", 1e6, 1, |figure| figure.host_seconds),
    ("host_share", "host %", 100.0, 1, |figure| figure.host_share),
    ("mean_mbps", "mean Mbps", 1.0, 1, |figure| figure.mean_mbps),
    ("evaluations_per_block", "evaluations", 1.0, 1, |figure| figure.evaluations),
    ("compile_s", "compile s", 1.0, 1, |figure| figure.compile_seconds),
    ("dispatches_per_batch", "dispatches", 1.0, 0, |figure| figure.dispatches),
    ("waits_per_batch", "waits", 1.0, 1, |figure| figure.waits),
    ("bytes_up_per_batch", "kB up", 1e-3, 0, |figure| figure.bytes_up),
    ("bytes_down_per_batch", "kB down", 1e-3, 0, |figure| figure.bytes_down),
    ("jobs_per_dispatch", "jobs a dispatch", 1.0, 0, |figure| figure.jobs),
    ("s_per_job", "us a job", 1e6, 3, |figure| figure.seconds),
    ("gflops", "GFLOP/s", 1.0, 1, |figure| figure.gflops),
    ("share_of_peak", "% of peak", 100.0, 1, |figure| figure.of_peak),
];

pub(crate) struct Report {
    pub(super) device: Device,
    workers: usize,
    sizes: Sizes,
    scenario: String,
    pub(super) figures: Vec<Figure>,
}

impl Section {
    fn name(self) -> &'static str {
        match self {
            Section::Solver => "solver",
            Section::Scan => "scan",
            Section::Kernel => "kernel",
            Section::Network => "network",
        }
    }
}

impl Report {
    pub(super) fn new(device: Device, workers: usize, sizes: Sizes, scenario: String) -> Report {
        Report { device, workers, sizes, scenario, figures: Vec::new() }
    }

    fn on_gpu(&self) -> bool {
        self.device.backend == "gpu"
    }

    pub(super) fn heading(&self) -> String {
        let (Device { backend, name, driver, software }, sizes) = (&self.device, self.sizes);
        let warning = if *software { "This is a SOFTWARE adapter: its figures say nothing about GPUs.\n" } else { "" };
        format!(
            "{backend} backend: {name}, {driver}, {} workers\n{warning}K = {}, M = {}, N = {}, L = {}\n\n",
            self.workers, sizes.users, sizes.radio_units, sizes.ru_antennas, sizes.cu_antennas
        )
    }

    pub(super) fn text(&self, section: Section) -> String {
        let title = match (section, self.on_gpu()) {
            (Section::Solver, false) => "Solvers",
            (Section::Solver, true) => "Solvers, beside the CPU backend and with the traffic of one batch",
            (Section::Network, _) => "Networks with dropped users, whatever the scenario",
            (Section::Scan, _) => "Batch sizes",
            (Section::Kernel, false) => "Kernels on one core, at full rank",
            (Section::Kernel, true) => "Kernels at full rank, by the clock and with their transfers",
        };
        let figures = || self.figures.iter().filter(|figure| figure.section == section);
        let line = |figure: &Figure| {
            let used = FIELDS.iter().filter(|field| figures().any(|other| field.4(other).is_some()));
            let line =
                used.fold(Line::default().left("name", &figure.name), |line, (_, heading, factor, decimals, field)| {
                    line.right(
                        heading,
                        field(figure).map_or("-".into(), |value| format!("{:.decimals$}", value * factor)),
                    )
                });
            if section == Section::Kernel || !self.on_gpu() { line } else { line.left("bound by", figure.bound_by()) }
        };
        align(title, figures().map(line))
    }

    fn about(&self) -> Value {
        let Device { backend, name, driver, software } = &self.device;
        json!({
            "format_version": FORMAT_VERSION, "version": env!("CARGO_PKG_VERSION"), "backend": backend, "adapter": name,
            "driver": driver, "software": software, "workers": self.workers, "timestamps": self.on_gpu().then_some(false),
            "scenario": self.scenario,
        })
    }

    pub fn json(&self) -> String {
        let record = |figure: &Figure| {
            let keys = [("section", figure.section.name().into()), ("name", figure.name.as_str().into())];
            let numbers = FIELDS.iter().filter_map(|field| Some((field.0, field.4(figure)?.into())));
            keys.into_iter().chain(numbers).map(|(key, value)| (key.to_string(), value)).collect::<Map<_, _>>()
        };
        let mut whole = self.about();
        whole["figures"] = self.figures.iter().map(record).collect();
        format!("{whole:#}\n")
    }

    /// The device is in every row, so that the files of several machines can be read as one table.
    pub fn parquet(&self) -> Result<Vec<u8>> {
        let column = |name: &str, kind: Kind, cell: &dyn Fn(&Figure) -> Cell| {
            let mut column = Column::new(name, kind);
            self.figures.iter().for_each(|figure| column.push(cell(figure)));
            column
        };
        let mut columns = vec![
            column("backend", Kind::Text, &|_| self.device.backend.into()),
            column("adapter", Kind::Text, &|_| Cell::Text(self.device.name.clone().into())),
            column("driver", Kind::Text, &|_| Cell::Text(self.device.driver.clone().into())),
            column("software", Kind::Flag, &|_| Cell::Flag(self.device.software)),
            column("section", Kind::Text, &|figure| figure.section.name().into()),
            column("name", Kind::Text, &|figure| Cell::Text(figure.name.clone().into())),
        ];
        columns
            .extend(FIELDS.iter().map(|field| column(field.0, Kind::OptionalReal, &|figure| field.4(figure).into())));
        encode(&columns, vec![("foghaul.bench", self.about().to_string())])
    }
}
