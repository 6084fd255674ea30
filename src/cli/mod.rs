//! The command line, one file a subcommand.

mod bench;
mod benchmark;
mod completions;
mod console;
mod device_check;
mod devices;
#[cfg(feature = "python")]
pub(crate) mod embedded;
mod explain;
mod init;
mod options;
mod plot;
mod progress;
mod receive;
mod run;
mod shaders;
mod signals;
mod summary;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use console::{print, tell, tell_notice};

use crate::error::Error;

const EXAMPLES: &str = "\
Examples:
  foghaul run paper                    Run the bundled Table I scenario into results/paper
  foghaul init site.toml               Write a commented scenario to edit
  foghaul run site.toml --out site     Run it, or finish it after an interruption
  foghaul summary site --format csv    Export its statistics
  foghaul plot site                    Draw its curves and CDFs
  foghaul explain site --block 17      Replay one block
  foghaul bench                        Measure this machine

The exit code is 2 for bad input and 1 for any other failure.";

/// Batch Monte Carlo engine for C-RAN uplinks with hybrid RF/FSO fronthaul
#[derive(Parser)]
#[command(name = "foghaul", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(Box<run::Args>),
    Summary(summary::Args),
    Plot(plot::Args),
    Init(init::Args),
    Explain(Box<explain::Args>),
    Devices(devices::Args),
    Bench(bench::Args),
    Shaders(shaders::Args),
    Receive(receive::Args),
    Completions(completions::Args),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    exit_code(std::env::args_os()).into()
}

/// Runs a command line, which begins with the program's name.
pub(crate) fn exit_code(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Cli::parse_from(arguments).command {
        Command::Run(args) => run::execute(*args),
        Command::Summary(args) => summary::text(args, &tell_notice).and_then(|text| print(&text)),
        Command::Plot(args) => plot::write(args, &tell_notice).and_then(|text| print(&text)),
        Command::Init(args) => init::execute(args),
        Command::Devices(args) => devices::execute(args),
        Command::Explain(args) => explain::execute(*args),
        Command::Bench(args) => bench::execute(args),
        Command::Shaders(args) => shaders::execute(args),
        Command::Receive(args) => receive::execute(args),
        Command::Completions(args) => completions::execute(args, Cli::command()),
    };
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            tell(&format!("error: {error}"));
            if matches!(error, Error::Input(_)) { 2 } else { 1 }
        }
    }
}

#[cfg(test)]
#[path = "../../tests/unit/cli.rs"]
mod tests;
