//! `foghaul plot`

use std::fs;
use std::path::PathBuf;

use crate::error::Result;
use crate::report::plot::{Format, PlotOptions, plot};
use crate::store::cannot;

const EXAMPLES: &str = "\
Examples:
  foghaul plot results/distance
  foghaul plot results/distance --where fso.weather=heavy-fog --y alpha0 --out figures
  foghaul plot results/distance --figures curves --rate-unit bit/s/Hz --x-limits 200,1000 --format pdf,csv
  foghaul plot results/sway --y outage,sum-rate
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
    format: Vec<Format>,
    #[command(flatten)]
    options: Box<PlotOptions>,
}

/// Writes the figures, and returns their paths, one a line.
pub(super) fn write(args: Args, notify: &dyn Fn(&str)) -> Result<String> {
    let figures = plot(&args.folder, &args.options, notify)?;
    let out = args.out.unwrap_or_else(|| args.folder.join("plots"));
    fs::create_dir_all(&out).map_err(cannot("create", &out))?;
    let mut written = String::new();
    for figure in figures {
        for &format in &args.format {
            let path = out.join(figure.file_name(format));
            fs::write(&path, figure.file_contents(format)?).map_err(cannot("write", &path))?;
            written += &format!("{}\n", path.display());
        }
    }
    Ok(written)
}
