//! `foghaul run`

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::console::print;
use super::options::{EngineArgs, ScenarioArgs};
use super::progress::{Progress, Style};
use super::signals;
use super::summary::Format;
use crate::engine::EngineOptions;
use crate::error::{Error, Result};
use crate::input::channel_file::ChannelOptions;
use crate::library::Policies;
use crate::run::{Event, RESUMABLE, RunOptions, Share, run_with_policies};
use crate::store::{Shard, Span};

const EXAMPLES: &str = "\
Examples:
  foghaul run paper
  foghaul run paper --out fog --set fso.weather=heavy-fog --set fronthaul.distance_m=400
  foghaul run paper --out tight --blocks 1000000 --set stop.relative_width=0.001
  foghaul run site.toml --channels traced.npz --save-matrices
  foghaul run sweep.toml --out shared --shard 3/16

The same command on the same folder finishes what is missing, and a higher --blocks extends it.";

const MAX_SPANS_MIB: u64 = 64;

/// Simulate a scenario, store its blocks as Parquet and print a summary
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The results folder [default: results/NAME, after the scenario]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also store the quantisers and the access channels
    #[arg(long)]
    save_matrices: bool,
    /// Do share I (from 0) of N, into the same folder as the other shares
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Do only the blocks in this JSON list, which has the form of `missing` in the JSON summary
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    spans: Option<PathBuf>,
    /// The form of the summary
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// How to show progress on standard error
    #[arg(long, value_enum, default_value_t)]
    progress: Style,
    /// Stop as on Ctrl-C when standard input has a byte or ends, for programs that start foghaul
    #[arg(long)]
    stop_on_input: bool,
    /// Use the channels in this .npz, .npy, .mat or HDF5 file instead of drawn ones
    #[arg(long, value_name = "FILE")]
    channels: Option<PathBuf>,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten, next_help_heading = "Channel file")]
    channel_options: ChannelOptions,
}

pub(super) fn execute(args: Args) -> Result<()> {
    let interrupt = signals::catch();
    if args.stop_on_input {
        signals::watch_input(interrupt.clone());
    }
    let progress = Progress::new(args.progress);
    let (text, is_complete) = perform(args, interrupt.clone(), None, &|event| progress.show(event))?;
    drop(progress);
    print(&text)?;
    if interrupt.load(Ordering::Relaxed) && !is_complete {
        return Err(Error::Interrupted(format!("interrupted; {RESUMABLE}")));
    }
    Ok(())
}

/// The run's summary as text, and whether the study is complete.
pub(super) fn perform(
    args: Args,
    interrupt: Arc<AtomicBool>,
    policies: Option<Policies>,
    report: &dyn Fn(Event<'_>),
) -> Result<(String, bool)> {
    let scenario = args.scenario.load()?;
    let by_name = || Path::new("results").join(args.scenario.path.file_stem().unwrap_or_default());
    let folder = args.out.unwrap_or_else(by_name);
    let share = match (args.shard, &args.spans) {
        (Some(shard), _) => Share::Shard(shard),
        (_, Some(path)) => Share::Spans(read_spans(path)?),
        _ => Share::All,
    };
    let EngineOptions { backend, adapter, threads, batch, precision } = args.engine.options();
    let Args { channels, channel_options, save_matrices, .. } = args;
    let options = RunOptions {
        backend,
        adapter,
        threads,
        batch,
        precision,
        channels,
        channel_options,
        save_matrices,
        share,
        interrupt,
    };
    let summary = run_with_policies(&scenario, &folder, &options, policies, report)?;
    summary.notices().for_each(|notice| report(Event::Notice(&notice)));
    let text = match args.format {
        Format::Table => format!("{}Results are in {}\n", summary.brief_text(), folder.display()),
        format => format.write(&summary, None)?,
    };
    Ok((text, summary.missing().is_empty()))
}

fn read_spans(path: &Path) -> Result<Vec<Span>> {
    let name = path.display();
    let file = File::open(path).map_err(|cause| Error::Input(format!("cannot read {name}: {cause}")))?;
    serde_json::from_reader(BufReader::new(file.take(MAX_SPANS_MIB << 20))).map_err(|cause| {
        Error::Input(format!(
            "{name} must be a list like [{{\"point\": 0, \"start\": 0, \"end\": 100}}], of at most {MAX_SPANS_MIB} MiB: \
             {cause}"
        ))
    })
}
