//! A figure's two axes, and the flags that change them.

use std::str::FromStr;

use super::scale::{NARROWEST, Scale};
use crate::error::{Error, Result};
use crate::input::scenario::number_label;

/// The largest size of a limit. Its inverse is the shortest range.
const LARGEST_LIMIT: f64 = 1e100;

pub(super) struct Axes {
    pub x: Scale,
    pub y: Scale,
    pub x_label: String,
    pub y_label: String,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Axes (of the figures that --figures names, or else of the curves, or else of the CDF)")]
pub(super) struct AxisOptions {
    /// The ends of the x axis; one that is left empty follows the data
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true)]
    x_limits: Option<Limits>,
    /// The ends of the y axis; one that is left empty follows the data
    #[arg(long, value_name = "LOW,HIGH", allow_hyphen_values = true)]
    y_limits: Option<Limits>,
    /// The label of the x axis
    #[arg(long, value_name = "TEXT")]
    pub x_label: Option<String>,
    /// The label of the y axis
    #[arg(long, value_name = "TEXT")]
    pub y_label: Option<String>,
}

impl AxisOptions {
    /// Changes the axes of the figure with this name.
    pub fn apply(&self, axes: &mut Axes, figure: &str) -> Result<()> {
        for (flag, limits, scale) in
            [("--x-limits", self.x_limits, &mut axes.x), ("--y-limits", self.y_limits, &mut axes.y)]
        {
            let applied = limits.map_or(Ok(()), |limits| limits.apply(scale));
            applied.map_err(|why| Error::Input(format!("{flag} cannot be used for the {figure} figure: {why}")))?;
        }
        self.x_label.iter().for_each(|label| axes.x_label.clone_from(label));
        self.y_label.iter().for_each(|label| axes.y_label.clone_from(label));
        Ok(())
    }
}

#[derive(Clone, Copy, Debug)]
struct Limits {
    low: Option<f64>,
    high: Option<f64>,
}

impl FromStr for Limits {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Limits, String> {
        let end = |text: &str| match text.trim().parse::<f64>() {
            _ if text.trim().is_empty() => Ok(None),
            Ok(number) if number.abs() <= LARGEST_LIMIT => Ok(Some(number)),
            _ => Err(format!("each limit must be a number from -{LARGEST_LIMIT:e} to {LARGEST_LIMIT:e}, or empty")),
        };
        match text.split(',').collect::<Vec<_>>()[..] {
            [low, high] => Ok(Limits { low: end(low)?, high: end(high)? }),
            _ => Err("it takes two limits, the lower and the upper, as in 0,2000".into()),
        }
    }
}

impl Limits {
    fn apply(self, scale: &mut Scale) -> std::result::Result<(), String> {
        let (low, high) = (self.low.unwrap_or(scale.low), self.high.unwrap_or(scale.high));
        let range = format!("the axis would run from {} to {}", number_label(low), number_label(high));
        if scale.categories().is_some() {
            return Err("its axis shows names, which --where chooses among".into());
        } else if low >= high {
            return Err(format!("{range}, but its lower limit must be below its upper limit"));
        } else if low <= 0.0 && scale.is_logarithmic() {
            return Err(format!("{range}, but it is logarithmic and must stay above 0"));
        } else if high - low < (NARROWEST * high.abs()).max(1.0 / LARGEST_LIMIT) {
            return Err(format!("{range}, which is too short to draw"));
        }
        (scale.low, scale.high) = (low, high);
        Ok(())
    }
}
