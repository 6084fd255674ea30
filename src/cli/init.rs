//! `foghaul init`

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use super::console::{print, tell};
use crate::error::{Error, Result};
use crate::input::scenario::{BUNDLED, template};
use crate::store::cannot;

const EXAMPLES: &str = "\
Examples:
  foghaul init site.toml
  foghaul init sweep.toml --from distance
  foghaul init -";

/// Write a scenario to edit, with every key explained
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The file to create, or - for standard output
    #[arg(value_name = "FILE", default_value = "scenario.toml")]
    path: PathBuf,
    /// Copy this bundled scenario instead
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(BUNDLED.iter().map(|entry| entry.0)))]
    from: Option<String>,
}

pub(super) fn execute(Args { path, from }: Args) -> Result<()> {
    let bundled = BUNDLED.iter().find(|(name, _)| Some(*name) == from.as_deref());
    let text = bundled.map_or_else(template, |(_, text)| text.to_string());
    if path.as_os_str() == "-" {
        return print(&text);
    }
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(cannot("create the folder of", &path))?;
    let mut file = File::create_new(&path).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => Error::Input(format!("{} exists already: name another file", path.display())),
        _ => cannot("create", &path)(cause),
    })?;
    file.write_all(text.as_bytes()).map_err(cannot("write", &path))?;
    tell(&format!("Wrote {0}. Edit it, then: foghaul run {0}", path.display()));
    Ok(())
}
