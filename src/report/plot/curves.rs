//! Means and other statistics against a swept key, with their confidence intervals.

use clap::ValueEnum;
use itertools::Itertools;

use super::arrangement::Arrangement;
use super::axes::Axes;
use super::figure::{Figure, Sample, Samples, tabulate};
use super::label;
use super::look::Look;
use super::options::Quantity;
use super::scale::{Scale, Spacing};
use super::table::Table;
use super::view::{View, find_axis};
use crate::error::{Error, Result};
use crate::report::summary::{Distribution, SchemeSummary};

/// The axis of the outage reaches at least this factor below an upper bound, to make room for its arrow.
const ROOM_FOR_ARROW: f64 = 2.5;
/// An x axis that would start at less than this share of its end starts at 0, which gives it a first tick.
const NEARLY_ZERO: f64 = 0.05;

impl View<'_> {
    /// The swept key to draw curves along, unless none varies. A number goes before a word.
    pub fn x_axis(&self) -> Result<Option<usize>> {
        if let Some(key) = &self.options.x {
            return find_axis(self.spec, key).map(Some);
        }
        let varying =
            (0..self.spec.axes().len()).map(|axis| (axis, self.values(axis).len())).filter(|&(_, count)| count > 1);
        Ok(varying.max_by_key(|&(axis, count)| (self.spec.axes()[axis].words.is_none(), count)).map(|(axis, _)| axis))
    }

    /// What the curves along this key show, each once.
    pub fn quantities(&self, x_axis: usize) -> Vec<Quantity> {
        let of_scenario = self.spec.curves().into_iter().filter_map(|name| Quantity::from_str(name, true).ok());
        let asked = if self.options.y.is_empty() { of_scenario.collect() } else { self.options.y.clone() };
        // Different objectives side by side have only the sum rate in common.
        let compares_goals = self.spec.axes()[x_axis].words.is_some()
            && !self.points.iter().map(|&point| self.spec.goal(point)).all_equal();
        let by_default =
            if self.spec.has_objective() && !compares_goals { Quantity::Objective } else { Quantity::SumRate };
        let firsts = (0..asked.len()).filter(|&place| !asked[..place].contains(&asked[place]));
        if asked.is_empty() { vec![by_default] } else { firsts.map(|place| asked[place]).collect() }
    }

    pub fn curves(&self, x_axis: usize, arrangement: &Arrangement, quantity: Quantity) -> Result<(Figure, Table)> {
        let (axis, values) = (&self.spec.axes()[x_axis], self.values(x_axis));
        let (y_label, column) = self.label_and_column(quantity)?;
        let mut samples = Samples::new();
        for point in arrangement.points() {
            let value = self.spec.point_values(point)[x_axis];
            let category = || values.iter().take_while(|&&other| other != value).count() as f64;
            let x = if axis.words.is_some() { category() } else { value };
            for (scheme, entry) in self.entries(point).enumerate() {
                let sample = self.measure(quantity, entry).map(|(y, interval)| Sample { x, y, interval });
                samples.extend(sample.map(|sample| ((point, scheme), vec![sample])));
            }
        }
        if samples.is_empty() {
            return Err(Error::Input(format!("the chosen schemes and points have no values for --y {quantity}")));
        }
        let mut x = Scale::over(values.iter().copied(), self.x_spacing(x_axis, &values)?);
        if !x.is_logarithmic() && (0.0..NEARLY_ZERO * x.high).contains(&x.low) {
            x.low = 0.0;
        }
        let axes = Axes { x, y: y_scale(quantity, &samples), x_label: label::axis(axis.key), y_label };
        let mut figure = Figure::new(self, arrangement, axes, &samples);
        let is_rate = !matches!(quantity, Quantity::Alpha0 | Quantity::Availability | Quantity::Outage);
        if axis.key == "solver.alpha0" && is_rate {
            figure.mark_peaks();
        }
        if quantity == Quantity::Outage && samples.values().flatten().any(|sample| sample.y == 0.0) {
            figure.add_remark(Look::default(), "↓ no outage seen: the arrow starts at the 95% upper bound");
        }
        let is_of_users = matches!(quantity, Quantity::UserMean | Quantity::UserLikely);
        let columns = [column, "interval_low".into(), "interval_high".into()];
        let table = tabulate(self, &samples, is_of_users, columns, |Sample { y, interval, .. }| {
            [(*y).into(), interval.map(|ends| ends[0]).into(), interval.map(|ends| ends[1]).into()]
        });
        Ok((figure, table))
    }

    fn x_spacing(&self, x_axis: usize, values: &[f64]) -> Result<Spacing> {
        let axis = &self.spec.axes()[x_axis];
        let refusal = |need: &str| Err(Error::Input(format!("--log-x needs every value of {} to be {need}", axis.key)));
        match (axis.words.is_some(), self.options.log_x) {
            (true, true) => refusal("a number"),
            (true, false) => Ok(Spacing::Categories(values.iter().map(|&value| label::value(axis, value)).collect())),
            (false, true) if values.iter().any(|&value| value <= 0.0) => refusal("above 0"),
            (false, true) => Ok(Spacing::Logarithmic),
            (false, false) => Ok(if axis.integer { Spacing::Whole } else { Spacing::Linear }),
        }
    }

    /// The quantity's names on the y axis and in the table, or else what the study lacks for it.
    fn label_and_column(&self, quantity: Quantity) -> Result<(String, String)> {
        let unit = self.options.rate_unit;
        let needs = |what: &str| Error::Input(format!("--y {quantity} needs {what}"));
        let outage_rate = || self.summary.outage_rate_mbps().map(label::number).ok_or_else(|| needs("--outage-rate"));
        Ok(match quantity {
            Quantity::Objective if !self.spec.has_objective() => return Err(needs("a study with [objective]")),
            Quantity::UserMean | Quantity::UserLikely if !self.spec.user_rates() => {
                return Err(needs("a study that was run with output.user_rates = true"));
            }
            Quantity::SumRate => (unit.label("Mean sum rate"), unit.column("mean_sum_rate")),
            Quantity::Objective => (unit.label("Mean objective"), unit.column("mean_objective")),
            Quantity::Alpha0 => ("Mean access share α₀".into(), "mean_alpha0".into()),
            Quantity::Availability => (format!("Availability of {} Mbps", outage_rate()?), "availability".into()),
            Quantity::Outage => (format!("Outage probability at {} Mbps", outage_rate()?), "outage_probability".into()),
            Quantity::UserMean => (self.user_rate_label("Mean user rate"), unit.column("mean_user_rate")),
            Quantity::UserLikely => (self.user_rate_label("95%-likely rate"), unit.column("likely_user_rate")),
        })
    }

    /// The quantity's value in the figure's unit, with its 95% interval if it has one.
    fn measure(&self, quantity: Quantity, entry: &SchemeSummary) -> Option<(f64, Option<[f64; 2]>)> {
        let in_unit = |mbps: f64| mbps / self.mbps_per_unit(entry.point);
        let mean = |rate: &Distribution| {
            Some((in_unit(rate.mean_mbps?), rate.interval_mbps.map(|(low, high)| [low, high].map(in_unit))))
        };
        match quantity {
            Quantity::SumRate => mean(&entry.sum_rate),
            Quantity::Objective => mean(entry.objective.as_ref()?),
            Quantity::Alpha0 => Some((entry.mean_alpha0?, None)),
            Quantity::Availability => Some((entry.availability()?, entry.availability_interval().map(Into::into))),
            Quantity::Outage => Some((entry.outage_probability?, entry.outage_interval.map(Into::into))),
            Quantity::UserMean => mean(&self.users(entry)?.rate),
            Quantity::UserLikely => Some((in_unit(self.users(entry)?.likely_mbps?), None)),
        }
    }
}

/// Rates start at 0. An availability ends at 1 but starts with its data, since its last percent is what matters.
fn y_scale(quantity: Quantity, samples: &Samples) -> Scale {
    let samples = || samples.values().flatten();
    let ends = |sample: &Sample| sample.interval.unwrap_or([sample.y; 2]);
    let scale = match quantity {
        Quantity::Alpha0 => Scale::over([0.0, 1.0], Spacing::Linear),
        Quantity::Availability => {
            Scale::over(samples().map(|sample| ends(sample)[0].max(0.0)).chain([1.0]), Spacing::Linear)
        }
        Quantity::Outage => {
            let lowest = |sample: &Sample| if sample.y > 0.0 { sample.y } else { ends(sample)[1] / ROOM_FOR_ARROW };
            Scale::over(samples().flat_map(|sample| [lowest(sample), ends(sample)[1]]), Spacing::Logarithmic)
        }
        _ => Scale::over(samples().map(|sample| ends(sample)[1]).chain([0.0]), Spacing::Linear),
    };
    scale.rounded()
}
