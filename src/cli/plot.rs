//! `foghaul plot`

use std::fs;
use std::path::PathBuf;

use crate::error::Result;
use crate::report::plot::{ImageFormat, PlotOptions, plot};
use crate::store::cannot;

const EXAMPLES: &str = "\
Examples:
  foghaul plot results/distance
  foghaul plot results/distance --where fso.weather=heavy-fog --y alpha0 --out figures
  foghaul plot results/paper --log-cdf --format svg --title Haze
  foghaul plot results/cell-free --drop 3 --detector sic";

/// Draw curves with 95% confidence bands, CDFs, and the map of a layout
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The results folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The folder for the figures [default: DIR/plots]
    #[arg(long, short, value_name = "FOLDER")]
    out: Option<PathBuf>,
    /// The kinds of file to write
    #[arg(long, value_enum, value_delimiter = ',', default_value = "svg,png")]
    format: Vec<ImageFormat>,
    #[command(flatten)]
    options: PlotOptions,
}

/// Writes the figures, and returns their paths, one a line.
pub(super) fn write(args: Args, notify: &dyn Fn(&str)) -> Result<String> {
    let figures = plot(&args.folder, &args.options, notify)?;
    let out = args.out.unwrap_or_else(|| args.folder.join("plots"));
    fs::create_dir_all(&out).map_err(cannot("create", &out))?;
    let mut written = String::new();
    for (name, figure) in figures {
        for format in &args.format {
            let path = out.join(name).with_extension(format.extension());
            fs::write(&path, format.render(&figure)?).map_err(cannot("write", &path))?;
            written += &format!("{}\n", path.display());
        }
    }
    Ok(written)
}
