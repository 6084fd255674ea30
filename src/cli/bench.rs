//! `foghaul bench`

use std::path::PathBuf;
use std::time::Duration;

use super::benchmark::{self, Section};
use super::console::print;
use super::options::EngineArgs;
use crate::error::{Error, Result};
use crate::input::scenario::Scenario;
use crate::store::cannot;

const EXAMPLES: &str = "\
Examples:
  foghaul bench
  foghaul bench --backend gpu --out mine.parquet
  foghaul bench --only solver --set fso.weather=heavy-fog --set fronthaul.distance_m=400
  foghaul bench --only kernel --set network.users=16 --set network.ru_antennas=16";

/// Measure the speed of a GPU or the CPU
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The scenario whose first point is timed
    #[arg(value_name = "SCENARIO", default_value = "paper")]
    scenario: PathBuf,
    /// Override a key with a TOML value; repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The parts to run [default: all, but on a software adapter not the networks]
    #[arg(long, value_enum, value_delimiter = ',')]
    only: Vec<Section>,
    /// About how long each figure is measured
    #[arg(long, default_value_t = 1.0, allow_negative_numbers = true)]
    seconds: f64,
    /// Also write the figures to this .json or .parquet file
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn execute(args: Args) -> Result<()> {
    if !(0.0..=3600.0).contains(&args.seconds) {
        return Err(Error::Input(format!("--seconds is {}, and must be from 0 to 3600", args.seconds)));
    }
    let extension = args.out.as_ref().map(|path| path.extension().unwrap_or_default().to_ascii_lowercase());
    if extension.as_ref().is_some_and(|extension| extension != "json" && extension != "parquet") {
        return Err(Error::Input("--out must name a .json or a .parquet file".into()));
    }
    let scenario = Scenario::load(&args.scenario, &args.set)?;
    if let Some(folder) = args.out.as_ref().and_then(|path| path.parent()) {
        std::fs::create_dir_all(folder).map_err(cannot("create", folder))?;
    }
    let report =
        benchmark::run(&scenario, &args.engine.options(), &args.only, Duration::from_secs_f64(args.seconds), print)?;
    let Some(path) = args.out else { return Ok(()) };
    let bytes = if extension.is_some_and(|extension| extension == "json") {
        report.json().into_bytes()
    } else {
        report.parquet()?
    };
    std::fs::write(&path, bytes).map_err(cannot("write", &path))
}
