//! `foghaul explain`

use std::path::PathBuf;

use super::console::{print, tell};
use super::options::{EngineArgs, ScenarioArgs};
use crate::engine::{Backend, Engine, Request, Task};
use crate::error::{Error, Result};
use crate::input::channel_file::{ChannelFile, ChannelOptions};
use crate::model::Scheme;
use crate::report::explain::explain;

const EXAMPLES: &str = "\
Examples:
  foghaul explain paper --block 17
  foghaul explain results/distance/scenario.toml --point 5 --block 120
  foghaul explain paper --seed 9 --block 0 --solver gss-aco --whole-trace";

/// Replay one block: its link budget, quantisers, time split and solver trace
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The block's index
    #[arg(long, default_value_t = 0)]
    block: u64,
    /// The sweep point's index
    #[arg(long, default_value_t = 0)]
    point: u32,
    /// Show every step of a long trace, and every RU of a large network
    #[arg(long)]
    whole_trace: bool,
    /// The channel file that the run used
    #[arg(long, value_name = "FILE")]
    channels: Option<PathBuf>,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten, next_help_heading = "Channel file")]
    channel_options: ChannelOptions,
}

pub(super) fn execute(mut args: Args) -> Result<()> {
    if args.scenario.path.join("scenario.toml").is_file() {
        args.scenario.path.push("scenario.toml");
    }
    let (scenario, point, block) = (args.scenario.load()?, args.point, args.block);
    scenario.warnings().iter().for_each(|warning| tell(warning));
    if point >= scenario.points() {
        return Err(Error::Input(format!(
            "--point is {point}, and the scenario's points are 0 to {}",
            scenario.points() - 1
        )));
    }
    let mut given = Default::default();
    if let Some(path) = &args.channels {
        let file = ChannelFile::open(path, &args.channel_options, &scenario)?;
        if block >= file.blocks() {
            return Err(Error::Input(format!(
                "--block is {block}, and {} holds blocks 0 to {}",
                path.display(),
                file.blocks() - 1
            )));
        }
        file.notices().iter().for_each(|notice| tell(notice));
        given = file.given(block)?;
    }
    let task = Task { point, block, parameters: scenario.parameters(point, block), given, audit: true };
    let (user_rates, fronthaul_value) = (scenario.spec().user_rates(), scenario.spec().fronthaul_value());
    let (policies, schemes): (Vec<Scheme>, _) = scenario.schemes().iter().partition(|scheme| scheme.is_policy());
    if schemes.is_empty() {
        return Err(Error::Input(
            "this study has only policies, which cannot be replayed; add --set schemes=hybrid".into(),
        ));
    }
    policies
        .iter()
        .for_each(|policy| tell(&format!("note: the policy {} is a Python function, and is left out", policy.name())));
    let request =
        Request { save_matrices: true, user_rates, fronthaul_value, ..Request::new(scenario.seed(), schemes) };
    let mut options = args.engine.options();
    if options.backend == Backend::Auto && options.adapter.is_none() {
        options.backend = Backend::Cpu;
    }
    let engine = Engine::new(&options)?;
    engine.take_warnings().iter().for_each(|warning| tell(warning));
    print(&explain(&engine, &request, &task, scenario.spec().site_names(point), args.whole_trace)?)
}
