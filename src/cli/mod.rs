//! The command line, one file a subcommand.

mod bench;
mod completions;
mod devices;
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

use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{Error, Result};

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
    let outcome = match Cli::parse().command {
        Command::Run(args) => run::execute(*args),
        Command::Summary(args) => summary::execute(args),
        Command::Plot(args) => plot::execute(args),
        Command::Init(args) => init::execute(args),
        Command::Devices(args) => devices::execute(args),
        Command::Explain(args) => explain::execute(*args),
        Command::Bench(args) => bench::execute(args),
        Command::Shaders(args) => shaders::execute(args),
        Command::Receive(args) => receive::execute(args),
        Command::Completions(args) => completions::execute(args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tell(&format!("error: {error}"));
            ExitCode::from(if matches!(error, Error::Input(_)) { 2 } else { 1 })
        }
    }
}

/// Writes to standard output. A reader that has left, such as `head`, is no failure.
fn print(text: &str) -> Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Storage(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it lets a run outlive its terminal.
fn tell(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes a notice to standard error, as a note unless it is a warning.
fn tell_notice(message: &str) {
    tell(&format!("{}{message}", if message.starts_with("warning: ") { "" } else { "note: " }));
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_example_in_the_help_is_a_valid_command() {
        let root = Cli::command();
        let helps = root.get_subcommands().chain([&root]).filter_map(|command| command.get_after_help());
        let text: String = helps.map(|help| format!("{help}\n")).collect();
        let examples: Vec<&str> = text.lines().map(str::trim).filter(|line| line.starts_with("foghaul ")).collect();
        assert!(examples.len() > 10);
        for example in examples {
            let command = example.split("  ").next().unwrap();
            let words = command.split(' ').take_while(|&word| word != ">").map(|word| word.trim_matches('\''));
            assert!(Cli::try_parse_from(words).is_ok(), "{example}");
        }
    }
}
