//! `foghaul receive`

use std::io::{self, BufRead, Read};
use std::path::PathBuf;

use super::console::{print, tell};
use crate::error::{Error, Result};
use crate::store::{Claim, Folder};

/// Claim a results folder, and store the parts that come on standard input
///
/// Each part is a line `NAME BYTES` and then its bytes. The answer is a line `ready` once the folder is claimed, and
/// again after each part is on the disk. An empty line ends the command.
#[derive(clap::Args)]
#[command(hide = true)]
pub(super) struct Args {
    /// A folder that `run` has created
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn execute(args: Args) -> Result<()> {
    const LONGEST_HEADER: u64 = 256;
    let claim = Claim::take_all(&Folder::new(&args.folder), &tell)?;
    let unreadable = |cause: io::Error| Error::Input(format!("cannot read standard input: {cause}"));
    let mut input = io::stdin().lock();
    loop {
        print("ready\n")?;
        let (mut header, mut bytes) = (String::new(), Vec::new());
        input.by_ref().take(LONGEST_HEADER).read_line(&mut header).map_err(unreadable)?;
        if header.trim().is_empty() {
            return Ok(());
        }
        let fields = header.trim().split_once(' ').and_then(|(name, length)| Some((name, length.parse().ok()?)));
        let (name, length) = fields.ok_or_else(|| Error::Input("a part must start with a line `NAME BYTES`".into()))?;
        input.by_ref().take(length).read_to_end(&mut bytes).map_err(unreadable)?;
        claim.adopt_part(name, &bytes)?;
    }
}
