//! `foghaul summary`

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::report::summary::{Summary, SummaryOptions, Table};
use crate::report::text_table::Markup;
use crate::store::{Folder, Inventory};

const EXAMPLES: &str = "\
Examples:
  foghaul summary results/paper
  foghaul summary results/paper --outage-rate 1500 --percentiles 0.1,1,10
  foghaul summary results/paper --table gains --format csv > gains.csv
  foghaul summary results/town --table sites";

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum Format {
    /// Aligned text
    #[default]
    #[value(alias = "text")]
    Table,
    /// One table, in full precision
    Csv,
    /// All tables, and the state of the run
    Json,
    /// One table, to paste into Markdown
    Markdown,
    /// One table, to paste into LaTeX
    Latex,
}

/// Print the statistics of a results folder, finished or not
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The results folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The form of the output
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Print only this table [default: all but `sites` as text and JSON, and else `rates`]
    #[arg(long, value_enum)]
    table: Option<Table>,
    /// Percentiles from 0 to 100 [default: 1,5,50,95]
    #[arg(long, value_name = "P,...", value_delimiter = ',', allow_negative_numbers = true)]
    percentiles: Vec<f64>,
    /// Report how often the sum rate is below this [default: the scenario's output.outage_rate_mbps]
    #[arg(long, value_name = "MBPS", allow_negative_numbers = true)]
    outage_rate: Option<f64>,
    /// Report the share of users at or above this rate [default: the scenario's output.user_outage_rate_mbps]
    #[arg(long, value_name = "MBPS", allow_negative_numbers = true)]
    user_outage_rate: Option<f64>,
}

pub(super) fn text(args: Args, notify: &dyn Fn(&str)) -> Result<String> {
    let options = SummaryOptions {
        percentiles: args.percentiles,
        outage_rate_mbps: args.outage_rate,
        user_outage_rate_mbps: args.user_outage_rate,
    };
    let inventory = Inventory::take(&Folder::new(&args.folder))?;
    let mut summary = Summary::of(&inventory, &options)?;
    if args.table == Some(Table::Sites) {
        summary.add_sites(&inventory)?;
    }
    summary.notices().for_each(|notice| notify(&notice));
    let mut needed = args.table.into_iter().chain(args.user_outage_rate.map(|_| Table::Users));
    if let Some(reason) = needed.find_map(|table| summary.lacks(table)) {
        return Err(Error::Input(reason.into()));
    }
    if matches!(args.format, Format::Csv | Format::Markdown | Format::Latex) {
        summary.unfinished_notes().iter().for_each(|note| notify(note));
    }
    args.format.write(&summary, args.table)
}

impl Format {
    pub fn write(self, summary: &Summary, chosen: Option<Table>) -> Result<String> {
        let table = chosen.unwrap_or(Table::Rates);
        Ok(match self {
            Format::Table if chosen.is_none() => summary.to_string(),
            Format::Table => summary.table_text(table, Markup::Plain) + &summary.notes(),
            Format::Markdown => summary.table_text(table, Markup::Markdown),
            Format::Latex => summary.table_text(table, Markup::Latex),
            Format::Csv => summary.to_csv(table)?,
            Format::Json => summary.to_json()?,
        })
    }
}
