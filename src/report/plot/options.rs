//! The flags of `foghaul plot`.

use super::axes::AxisOptions;
use crate::error::{Error, Result};
use crate::report::summary::Detector;

const MAX_LABEL_CHARACTERS: usize = 200;

/// A kind of figure, which is also the name of its files.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, strum::Display)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Kind {
    /// Each quantity of --y against a swept key
    Curves,
    /// The CDF of the sum rate
    Cdf,
    /// The CDF of the objective
    ObjectiveCdf,
    /// The CDF of the users' rates
    UserCdf,
    /// The radio units, their links and the users
    Map,
}

/// What a curve shows.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, strum::Display)]
#[strum(serialize_all = "kebab-case")]
pub(super) enum Quantity {
    /// The mean sum rate
    SumRate,
    /// The mean of what was maximised
    Objective,
    /// The users' mean share of RF time
    Alpha0,
    /// The share of blocks that reach the outage rate
    Availability,
    /// The share of blocks that do not, on a logarithmic axis
    Outage,
    /// The users' mean rate
    UserMean,
    /// The rate that 95% of the users reach
    UserLikely,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub(super) enum RateUnit {
    /// Megabits per second
    #[default]
    #[value(name = "Mbps")]
    Mbps,
    /// The rate over the point's rf.bandwidth_mhz
    #[value(name = "bit/s/Hz")]
    BitsPerHertz,
}

impl RateUnit {
    /// "Sum rate (Mbps)"
    pub fn label(self, name: &str) -> String {
        format!("{name} ({})", if self == RateUnit::Mbps { "Mbps" } else { "bit/s/Hz" })
    }

    /// "sum_rate_mbps"
    pub fn column(self, name: &str) -> String {
        format!("{name}_{}", if self == RateUnit::Mbps { "mbps" } else { "bit_per_s_per_hz" })
    }
}

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct PlotOptions {
    /// Draw only these figures [default: all that the study has]
    #[arg(long, value_enum, value_name = "NAME,...", value_delimiter = ',')]
    pub(super) figures: Vec<Kind>,
    /// The swept key along the x axis [default: the number with the most values]
    #[arg(long, value_name = "KEY")]
    pub(super) x: Option<String>,
    /// What the curves show, a figure for each [default: the scenario's output.curves, or the objective, or the sum rate]
    #[arg(long, value_enum, value_name = "QUANTITY,...", value_delimiter = ',')]
    pub(super) y: Vec<Quantity>,
    /// The swept keys whose values get a panel each, or none [default: as many keys as keep the legend short]
    #[arg(long, value_name = "KEY,...", value_delimiter = ',')]
    pub(super) panels: Vec<String>,
    /// Keep only these values of a swept key; repeatable
    #[arg(long = "where", value_name = "KEY=V,...")]
    pub(super) filters: Vec<String>,
    /// Keep only these schemes
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub(super) schemes: Vec<String>,
    /// The rate for --y availability and --y outage [default: the scenario's output.outage_rate_mbps]
    #[arg(long, value_name = "MBPS")]
    pub(super) outage_rate: Option<f64>,
    /// The unit of the users' rates and of their sums
    #[arg(long, value_enum, value_name = "UNIT", ignore_case = true, default_value_t)]
    pub(super) rate_unit: RateUnit,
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
    /// Colour the map's radio units by what one more Mbps of fronthaul would bring
    #[arg(long)]
    pub(super) fronthaul_value: bool,
    /// A title above each figure
    #[arg(long, value_name = "TEXT")]
    pub(super) title: Option<String>,
    #[command(flatten)]
    pub(super) axes: AxisOptions,
}

impl PlotOptions {
    pub(super) fn check_labels(&self) -> Result<()> {
        let labels = [("a title", &self.title), ("--x-label", &self.axes.x_label), ("--y-label", &self.axes.y_label)];
        let is_too_long = |text: &String| text.chars().count() > MAX_LABEL_CHARACTERS;
        match labels.iter().find(|(_, text)| text.as_ref().is_some_and(is_too_long)) {
            Some((name, _)) => Err(Error::Input(format!("{name} takes at most {MAX_LABEL_CHARACTERS} characters"))),
            None => Ok(()),
        }
    }
}
