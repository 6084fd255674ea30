//! The distributions of the sum rate, the objective and the users' rates.

use super::figure::{Figure, Sample};
use super::look;
use super::view::View;
use crate::error::Result;
use crate::report::summary::{Percentiles, Series};

/// How many sweep points a CDF shows for several schemes, before its lines become a tangle.
const POINTS: usize = 3;
const LEVELS: u32 = 200;

impl View<'_> {
    /// The CDFs by name.
    pub fn cdfs(&self) -> Result<Vec<(&'static str, Figure)>> {
        let points = self.thin(self.points.clone(), if self.schemes.len() > 1 { POINTS } else { look::LOOKS }, "cdf");
        let entries = || points.iter().flat_map(|&point| self.entries(point));
        let blocks = entries().map(|entry| entry.sum_rate.count).max().unwrap_or(0);
        let stored = Percentiles::new(self.inventory)?;
        let mut figures = vec![("cdf", self.cdf(&stored, &points, "Sum rate (Mbps)", blocks, &|_| Series::SumRate)?)];
        if self.spec.has_objective() {
            figures.push((
                "objective-cdf",
                self.cdf(&stored, &points, "Objective (Mbps)", blocks, &|_| Series::Objective)?,
            ));
        }
        if self.spec.user_rates() {
            let samples =
                entries().map(|entry| entry.drops * self.spec.sizes(entry.point).users as u64).max().unwrap_or(0);
            let detector = self.detector(points[0]);
            let shared = points.iter().all(|&point| self.detector(point) == detector);
            let under = if shared { format!(" under {}", detector.name().to_uppercase()) } else { String::new() };
            let label = format!("Rate per user{under} (Mbps)");
            figures.push((
                "user-cdf",
                self.cdf(&stored, &points, &label, samples, &|point| Series::User(self.detector(point), None))?,
            ));
        }
        Ok(figures)
    }

    /// One series at each point, of which the longest has this many `samples`.
    fn cdf(
        &self,
        stored: &Percentiles,
        points: &[u32],
        x_label: &str,
        samples: u64,
        series: &dyn Fn(u32) -> Series,
    ) -> Result<Figure> {
        let rarest = 1.0 / samples.max(10) as f64;
        let level = |step: f64| if self.options.log_cdf { rarest.powf(1.0 - step) } else { step };
        let levels: Vec<f64> = (0..=LEVELS).map(|step| level(f64::from(step) / f64::from(LEVELS))).collect();
        let percents: Vec<f64> = levels.iter().map(|level| 100.0 * level).collect();
        let rates = stored.of(points, series, &percents)?;

        let labels = points.iter().map(|&point| self.case(point, None)).collect();
        let mut figure =
            Figure::new(x_label.into(), "Cumulative probability".into(), labels, self.scheme_list(), |case, scheme| {
                let rates = &rates[case * self.spec.schemes().len() + self.schemes[scheme]];
                rates.iter().zip(&levels).filter_map(|(&x, &y)| Some(Sample { x: x?, y, band: None })).collect()
            });
        (figure.log_y, figure.is_share, figure.round_x) = (self.options.log_cdf, true, true);
        Ok(figure)
    }
}
