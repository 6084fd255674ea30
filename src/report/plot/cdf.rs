//! The distributions of the sum rate, the objective and the users' rates.

use super::arrangement::Arrangement;
use super::axes::Axes;
use super::figure::{Figure, Sample, Samples, tabulate};
use super::options::Kind;
use super::scale::{Scale, Spacing};
use super::table::Table;
use super::view::View;
use crate::error::Result;
use crate::report::summary::{Percentiles, SchemeSummary, Series};

/// A CDF joins the percentiles at the ends of this many steps in probability.
const STEPS: u32 = 200;

impl View<'_> {
    /// The figure of one of the three kinds of CDF.
    pub fn cdf(&self, kind: Kind, arrangement: &Arrangement, stored: &Percentiles) -> Result<(Figure, Table)> {
        let (unit, is_of_users) = (self.options.rate_unit, kind == Kind::UserCdf);
        let (x_label, column, series) = match kind {
            Kind::UserCdf => (self.user_rate_label("Rate per user"), unit.column("user_rate"), None),
            Kind::ObjectiveCdf => (unit.label("Objective"), unit.column("objective"), Some(Series::Objective)),
            _ => (unit.label("Sum rate"), unit.column("sum_rate"), Some(Series::SumRate)),
        };
        let series = |point| series.unwrap_or_else(|| Series::User(self.detector(point), None));
        let count = |entry: &SchemeSummary| match is_of_users {
            true => entry.drops * self.spec.sizes(entry.point).users as u64,
            false => entry.sum_rate.count,
        };
        let points = arrangement.points();
        let most_values = points.iter().flat_map(|&point| self.entries(point)).map(count).fold(10, u64::max);
        let rarest = 1.0 / most_values as f64;
        let level = |step: f64| if self.options.log_cdf { rarest.powf(1.0 - step) } else { step };
        let levels: Vec<f64> = (0..=STEPS).map(|step| level(f64::from(step) / f64::from(STEPS))).collect();
        let percents: Vec<f64> = levels.iter().map(|level| 100.0 * level).collect();

        let mut samples = Samples::new();
        let percentiles = stored.of(&points, series, &percents)?;
        for (&point, of_point) in points.iter().zip(percentiles.chunks(self.spec.schemes().len())) {
            let mbps_per_unit = self.mbps_per_unit(point);
            let sample =
                |(mbps, &y): (&Option<f64>, &f64)| Some(Sample { x: (*mbps)? / mbps_per_unit, y, interval: None });
            for (scheme, &index) in self.schemes.iter().enumerate() {
                let line: Option<Vec<Sample>> = of_point[index].iter().zip(&levels).map(sample).collect();
                samples.extend(line.map(|line| ((point, scheme), line)));
            }
        }
        let x = Scale::over(samples.values().flatten().map(|sample| sample.x), Spacing::Linear).rounded();
        let y = Scale::over(levels, if self.options.log_cdf { Spacing::Logarithmic } else { Spacing::Linear });
        let axes = Axes { x, y, x_label, y_label: "Cumulative probability".into() };
        let columns = [column, "cumulative_probability".into()];
        let table = tabulate(self, &samples, is_of_users, columns, |sample| [sample.x.into(), sample.y.into()]);
        Ok((Figure::new(self, arrangement, axes, &samples), table))
    }
}
