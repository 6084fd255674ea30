//! `foghaul devices --check`: an adapter's kernels against f64.

use std::time::Instant;

use crate::channel::Given;
use crate::engine::{Backend, Engine, EngineOptions, Precision, Request, Task};
use crate::error::Result;
use crate::input::scenario::Scenario;
use crate::model::Row;
use crate::report::text_table::{Line, align};

const BLOCKS: u64 = 3;
/// The most that a rate may differ from the f64 solver's. Rounding can lead a search to a neighbouring optimum.
const RATE_TOLERANCE: f64 = 0.01;

/// Between them, these run every stage, with several jobs in a workgroup, one, RUs that stream, and matrices that spill
/// to the storage buffer.
const CASES: [(&str, &str); 6] = [
    ("Table I", r#"schemes = ["hybrid", "fso-vq", "fso-sq"]"#),
    ("2 x 2, bounds", "schemes = [\"hybrid-wz\", \"cut-set\"]\nnetwork = { users = 3, ru_antennas = 2 }"),
    (
        "2 x 2, gss-aco",
        "schemes = \"hybrid\"\nnetwork = { users = 3, ru_antennas = 2 }\nsolver = { method = \"gss-aco\", alpha0 = 0.8 }",
    ),
    (
        "24 x 2, 16 users",
        "schemes = \"fso-vq\"\nnetwork = { users = 16, radio_units = 24, ru_antennas = 2 }\nfso.fixed_capacity_mbps = 100",
    ),
    ("4 x 8, spilling", "schemes = \"hybrid\"\nnetwork.radio_units = 4\nfso.weather = \"heavy-fog\""),
    (
        "2 x 2, layout and fairness",
        "network = { users = 3, ru_antennas = 2 }\nlayout.side_m = 200\naccess.angular_spread_deg = 15\n\
         pilots = { count = 2, coherence_samples = 200 }\nobjective.utility = \"proportional\"\nfso.pointing_jitter_mrad = 1",
    ),
];

/// The report on one adapter, and whether it passed.
pub(super) fn check(index: usize) -> Result<(String, bool)> {
    let options = EngineOptions { backend: Backend::Gpu, adapter: Some(index.to_string()), ..EngineOptions::default() };
    let exact =
        Engine::new(&EngineOptions { backend: Backend::Cpu, precision: Precision::F64, ..EngineOptions::default() })?;
    let opened =
        Engine::new(&options).and_then(|engine| Ok((engine.accelerator().map(|gpu| gpu.gpu()).transpose()?, engine)));
    let (limits, engine) = match opened {
        Ok((gpu, engine)) => (gpu.map(|gpu| (gpu.workgroup, gpu.buffer_limit)), engine),
        Err(error) => return Ok((format!("gpu {index} FAILED: {error}\n\n"), false)),
    };
    let (mut lines, mut passed) = (Vec::new(), true);
    for (name, text) in CASES {
        let began = Instant::now();
        let (holds, finding) = compare(&engine, &exact, text).unwrap_or_else(|error| (false, error.to_string()));
        let line = Line::default().left("case", name).left("result", if holds { "ok" } else { "FAILED" });
        lines.push(
            line.right("s with compiling", format!("{:.1}", began.elapsed().as_secs_f64()))
                .left("against f64", finding),
        );
        passed &= holds;
    }
    let limits = limits.map_or(String::new(), |(workgroup, buffer)| {
        format!(
            ", workgroups of {} with {} KiB, buffers of {} MiB",
            workgroup.invocations,
            workgroup.bytes >> 10,
            buffer >> 20
        )
    });
    Ok((align(&format!("gpu {index}{limits}"), lines.into_iter()), passed))
}

/// Solves a scenario's first blocks, with the audit on each. A block that had to be redone in f64 counts as a fault.
fn compare(engine: &Engine, exact: &Engine, text: &str) -> Result<(bool, String)> {
    let scenario = Scenario::from_toml(text, &[])?;
    let request = Request { user_rates: true, ..Request::new(scenario.seed(), scenario.schemes().into()) };
    let task = |block| Task {
        point: 0,
        block,
        parameters: scenario.parameters(0, block),
        given: Given::default(),
        audit: true,
    };
    let tasks: Vec<Task> = (0..BLOCKS).map(task).collect();
    let (got, wanted) = (engine.worker().solve(&request, &tasks)?, exact.worker().solve(&request, &tasks)?);
    let difference = |(got, wanted): (&Row, &Row)| {
        let [got, wanted] = [got, wanted].map(|row| row.maximised_mbps());
        got.zip(wanted).map_or(1.0, |(got, wanted)| (got - wanted).abs() / wanted.max(1.0))
    };
    let worst = got.rows.iter().zip(&wanted.rows).map(difference).fold(0.0, f64::max);
    let (redone, retries) = (got.rows.iter().filter(|row| row.double_precision).count(), got.notices.len());
    let finding = format!(
        "audit error {:.1e}, rates within {:.3}%, {redone} rows redone, {retries} retries",
        got.audit.worst_error,
        100.0 * worst
    );
    Ok((worst <= RATE_TOLERANCE && redone + retries == 0, finding))
}
