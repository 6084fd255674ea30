//! The commands that the Python package runs in its own process. They print nothing, and return their output.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Parser;

use super::options::ScenarioArgs;
use super::{devices, plot, run, summary};
use crate::error::{Error, Result};
use crate::input::channel_file::{ChannelFile, ChannelOptions};
use crate::input::scenario::Scenario;
use crate::library::Policies;
use crate::run::Event;

#[derive(Parser)]
#[command(no_binary_name = true)]
enum Command {
    Run(Box<run::Args>),
    Summary(summary::Args),
    Plot(plot::Args),
    Devices(devices::Args),
}

/// Where `draw` takes its blocks from.
#[derive(Parser)]
#[command(no_binary_name = true)]
struct Source {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[arg(long)]
    channels: Option<PathBuf>,
    #[command(flatten)]
    channel_options: ChannelOptions,
}

fn parse<P: Parser>(arguments: Vec<OsString>) -> Result<P> {
    P::try_parse_from(arguments).map_err(|error| {
        // The usage and the hint on --help follow an empty line.
        let message = error.to_string();
        Error::Input(message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().into())
    })
}

/// What the command would print. Setting `interrupt` ends a run early, with what is done stored.
pub(crate) fn call(
    arguments: Vec<OsString>,
    interrupt: Arc<AtomicBool>,
    policies: Option<Policies>,
    report: &dyn Fn(Event<'_>),
) -> Result<String> {
    let notify = |message: &str| report(Event::Notice(message));
    match parse(arguments)? {
        Command::Run(args) => Ok(run::perform(*args, interrupt, policies, report)?.0),
        Command::Summary(args) => summary::text(args, &notify),
        Command::Plot(args) => plot::write(args, &notify),
        Command::Devices(_) => Ok(devices::json()),
    }
}

/// The scenario and any channel file that these flags of `run` name.
pub(crate) fn open(arguments: Vec<OsString>) -> Result<(Scenario, Option<ChannelFile>)> {
    let Source { scenario, channels, channel_options } = parse(arguments)?;
    let scenario = scenario.load()?;
    let channels = channels.map(|path| ChannelFile::open(&path, &channel_options, &scenario)).transpose()?;
    Ok((scenario, channels))
}
