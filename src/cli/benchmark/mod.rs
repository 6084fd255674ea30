//! The benchmark of a device: solvers, batch sizes and kernels.

mod figure;
mod flops;
mod kernels;
mod networks;
mod report;
mod throughput;
mod workload;

use std::time::Duration;

use clap::ValueEnum;
use figure::Figure;
pub(crate) use figure::Section;
pub(crate) use report::Report;
use workload::Workload;

use crate::engine::{Engine, EngineOptions};
use crate::error::Result;
use crate::input::scenario::Scenario;

/// Times the scenario's first point, for about `duration` a line, and passes each section's text to `show`. Without
/// `sections` it runs the usual ones.
pub(crate) fn run(
    scenario: &Scenario,
    options: &EngineOptions,
    sections: &[Section],
    duration: Duration,
    mut show: impl FnMut(&str) -> Result<()>,
) -> Result<Report> {
    let engine = Engine::new(options)?;
    let workload = Workload { parameters: scenario.point_parameters(0, 0), seed: scenario.seed(), duration };
    let mut report = Report::new(engine.device(), engine.workers(), workload.parameters.sizes, scenario.to_toml());
    engine.take_warnings().iter().try_for_each(|warning| show(&format!("{warning}\n")))?;
    show(&report.heading())?;
    let usual =
        Section::value_variants().iter().filter(|&&section| section != Section::Network || !engine.device().software);
    for &section in sections.iter().chain(usual.filter(|_| sections.is_empty())) {
        report.figures.extend(match section {
            Section::Solver => throughput::solvers(&engine, &workload, scenario.schemes())?,
            Section::Scan => throughput::scan(&engine, &workload)?,
            Section::Network => networks::measure(&engine, &workload)?,
            Section::Kernel => kernels::measure(&engine, &workload)?,
        });
        if engine.device().backend != report.device.backend {
            return Err(crate::error::Error::Device(
                "the GPU failed during the benchmark, so its figures would be the CPU's".into(),
            ));
        }
        show(&report.text(section))?;
    }
    Ok(report)
}
