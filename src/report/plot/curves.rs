//! Means against a swept key, with confidence bands.

use clap::ValueEnum;

use super::figure::{self, Figure};
use super::options::Quantity;
use super::view::View;
use super::{label, look};
use crate::error::{Error, Result};
use crate::report::summary::SchemeSummary;

impl View<'_> {
    pub fn curves(&self, axis: usize) -> Result<Figure> {
        let key = self.spec.axes()[axis].key;
        let x = |point: u32| self.spec.point_values(point)[axis];
        if self.options.log_x && self.points.iter().any(|&point| x(point) <= 0.0) {
            return Err(Error::Input(format!("--log-x needs every value of {key} to be above 0")));
        }
        let by_default = if self.spec.has_objective() { Quantity::Objective } else { Quantity::SumRate };
        let y = self
            .options
            .y
            .or(self.spec.curves().first().and_then(|name| Quantity::from_str(name, true).ok()))
            .unwrap_or(by_default);
        let y_label = match (y, self.summary.outage_rate_mbps()) {
            (Quantity::SumRate, _) => "Mean sum rate (Mbps)".into(),
            (Quantity::Objective, _) if self.spec.has_objective() => "Mean objective (Mbps)".into(),
            (Quantity::Objective, _) => {
                return Err(Error::Input("--y objective needs a study with [objective]".into()));
            }
            (Quantity::Alpha0, _) => "Mean access share α₀".into(),
            (Quantity::Availability, Some(rate)) => format!("Availability of {rate} Mbps"),
            (Quantity::Availability, None) => return Err(Error::Input("--y availability needs --outage-rate".into())),
        };
        let measure = |entry: &SchemeSummary| match y {
            Quantity::SumRate => Some((entry.sum_rate.mean_mbps?, entry.sum_rate.interval_mbps)),
            Quantity::Objective => {
                entry.objective.as_ref().and_then(|found| Some((found.mean_mbps?, found.interval_mbps)))
            }
            Quantity::Alpha0 => Some((entry.mean_alpha0?, None)),
            Quantity::Availability => Some((
                1.0 - entry.outage_probability?,
                entry.outage_interval.map(|(low, high)| (1.0 - high, 1.0 - low)),
            )),
        };
        // Points of one case differ along the x axis alone, so they share the point that has that axis's first value.
        let stride: u32 = self.spec.axes()[axis + 1..].iter().map(|axis| axis.values.len() as u32).product();
        let length = self.spec.axes()[axis].values.len() as u32;
        let first_of_case = |point: u32| point - point / stride % length * stride;
        let mut points: Vec<u32> = self.points.iter().copied().filter(|&point| x(point).is_finite()).collect();
        points.sort_by(|&a, &b| first_of_case(a).cmp(&first_of_case(b)).then_with(|| x(a).total_cmp(&x(b))));
        let cases = points.chunk_by(|&a, &b| first_of_case(a) == first_of_case(b)).collect();
        let cases = self.thin(cases, look::LOOKS, "curves");

        let labels = cases.iter().map(|points| self.case(points[0], Some(axis))).collect();
        let mut figure = Figure::new(label::axis(key), y_label, labels, self.scheme_list(), |case, scheme| {
            let sample = |&point: &u32| {
                let (y, band) = measure(self.entries(point).nth(scheme)?)?;
                Some(figure::Sample { x: x(point), y, band })
            };
            cases[case].iter().filter_map(sample).collect()
        });
        figure.log_x = self.options.log_x;
        figure.is_share = matches!(y, Quantity::Alpha0 | Quantity::Availability);
        if key == "solver.alpha0" && !figure.is_share {
            figure.mark_peaks();
        }
        Ok(figure)
    }
}
