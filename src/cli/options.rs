//! Flags that several subcommands share.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;

use crate::engine::{Backend, EngineOptions, Precision};
use crate::error::Result;
use crate::input::scenario::Scenario;

const MAX_THREADS: u64 = 4096;
const MAX_BATCH: u64 = 1 << 20;

#[derive(clap::Args)]
pub(super) struct ScenarioArgs {
    /// A scenario file, or the name of a bundled scenario such as `paper`
    #[arg(value_name = "SCENARIO")]
    pub path: PathBuf,
    /// Override a key with a TOML value; repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Blocks at each point, or the most under a stopping rule
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    blocks: Option<String>,
    /// The seed of all fading
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seed: Option<String>,
    /// The solver of `hybrid` and `fso-vq` [default: joint]
    #[arg(long, value_parser = ["joint", "gss-aco"])]
    solver: Option<String>,
}

impl ScenarioArgs {
    pub fn load(&self) -> Result<Scenario> {
        let flags = [("blocks", &self.blocks), ("seed", &self.seed), ("solver.method", &self.solver)];
        let flags = flags.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value.as_ref()?)));
        Scenario::load(&self.path, &self.set.iter().cloned().chain(flags).collect::<Vec<_>>())
    }
}

#[derive(clap::Args)]
pub(super) struct EngineArgs {
    /// Where to compute
    #[arg(long, value_enum, default_value_t, help_heading = "Device")]
    backend: Backend,
    /// Which GPU: an index from `foghaul devices`, or part of a name
    #[arg(long, value_name = "INDEX|NAME", help_heading = "Device")]
    adapter: Option<String>,
    /// The precision of the kernels; f64 runs on the CPU
    #[arg(long, value_enum, default_value_t, help_heading = "Device")]
    precision: Precision,
    /// Threads, which change speed only [default: one per core]
    #[arg(long, value_name = "N", value_parser = up_to(MAX_THREADS), help_heading = "Device")]
    threads: Option<usize>,
    /// The most blocks in a batch, which changes speed only [default: sized to the device]
    #[arg(long, value_name = "N", value_parser = up_to(MAX_BATCH), help_heading = "Device")]
    batch: Option<usize>,
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

impl EngineArgs {
    pub fn options(&self) -> EngineOptions {
        let EngineArgs { backend, precision, threads, batch, .. } = *self;
        EngineOptions { backend, adapter: self.adapter.clone(), threads, batch, precision }
    }
}
