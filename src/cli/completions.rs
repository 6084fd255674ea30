//! `foghaul completions`

use clap_complete::Shell;

use super::console::print;
use crate::error::Result;

const EXAMPLES: &str = "\
Examples:
  foghaul completions bash > ~/.local/share/bash-completion/completions/foghaul
  foghaul completions zsh > ~/.zfunc/_foghaul
  foghaul completions fish > ~/.config/fish/completions/foghaul.fish";

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The shell
    shell: Shell,
}

pub(super) fn execute(args: Args, mut command: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "foghaul", &mut script);
    print(&String::from_utf8_lossy(&script))
}
