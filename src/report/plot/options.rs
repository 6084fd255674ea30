//! The flags of `foghaul plot`.

use crate::report::summary::Detector;

/// What a curve shows.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Quantity {
    /// The mean sum rate
    SumRate,
    /// The mean of what was maximised
    Objective,
    /// The users' mean share of RF time
    Alpha0,
    /// The share of blocks that reach the outage rate
    Availability,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct PlotOptions {
    /// The swept key along the x axis [default: the one with the most values]
    #[arg(long, value_name = "KEY")]
    pub(super) x: Option<String>,
    /// What the curves show [default: the scenario's output.curves, or the objective, or the sum rate]
    #[arg(long, value_enum)]
    pub(super) y: Option<Quantity>,
    /// Keep only these values of a swept key; repeatable
    #[arg(long = "where", value_name = "KEY=V,...")]
    pub(super) filters: Vec<String>,
    /// Keep only these schemes
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub(super) schemes: Vec<String>,
    /// The rate for --y availability [default: the scenario's output.outage_rate_mbps]
    #[arg(long, value_name = "MBPS")]
    pub(super) outage_rate: Option<f64>,
    /// Give the curves a logarithmic x axis
    #[arg(long)]
    pub(super) log_x: bool,
    /// Give the CDF a logarithmic probability axis, which shows its lower tail
    #[arg(long)]
    pub(super) log_cdf: bool,
    /// The receiver for the users' rates [default: the objective's, or mmse]
    #[arg(long, value_enum)]
    pub(super) detector: Option<Detector>,
    /// The drop that the map shows
    #[arg(long, value_name = "N")]
    pub(super) drop: Option<u64>,
    /// A title above each figure
    #[arg(long, value_name = "TEXT")]
    pub(super) title: Option<String>,
}
