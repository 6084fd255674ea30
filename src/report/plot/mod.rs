//! Figures from a results folder: curves with confidence bands, and rate CDFs.

mod draw;
mod figure;
mod image;
mod label;
mod look;
mod raster;
mod scale;

use std::path::Path;

use figure::Figure;
pub(crate) use image::ImageFormat;

use crate::channel::weather::WEATHERS;
use crate::error::{Error, Result};
use crate::input::scenario::Spec;
use crate::model::Scheme;
use crate::report::summary::{self, SchemeSummary, Summary, SummaryOptions};
use crate::store::{Folder, Inventory};

/// How many sweep points a CDF shows for several schemes, before its lines become a tangle.
const CDF_POINTS: usize = 3;
const MAX_TITLE_CHARACTERS: usize = 200;
const CDF_LEVELS: u32 = 200;

/// What a curve shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub(crate) enum Quantity {
    /// The mean sum rate
    #[default]
    SumRate,
    /// The users' mean share of RF time
    Alpha0,
    /// The share of blocks that reach the outage rate
    Availability,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct PlotOptions {
    /// The swept key along the x axis [default: the one with the most values]
    #[arg(long, value_name = "KEY")]
    x: Option<String>,
    /// What the curves show
    #[arg(long, value_enum, default_value_t)]
    y: Quantity,
    /// Keep only these values of a swept key; repeatable
    #[arg(long = "where", value_name = "KEY=V,...")]
    filters: Vec<String>,
    /// Keep only these schemes
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    schemes: Vec<String>,
    /// The rate for --y availability [default: the scenario's output.outage_rate_mbps]
    #[arg(long, value_name = "MBPS")]
    outage_rate: Option<f64>,
    /// Give the curves a logarithmic x axis
    #[arg(long)]
    log_x: bool,
    /// Give the CDF a logarithmic probability axis, which shows its lower tail
    #[arg(long)]
    log_cdf: bool,
    /// A title above each figure
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
}

/// The stored results, narrowed to the points and schemes that were asked for.
struct View<'a> {
    inventory: &'a Inventory,
    spec: &'a Spec,
    summary: Summary,
    options: &'a PlotOptions,
    /// Those with rates, in order.
    points: Vec<u32>,
    /// Indices among the study's schemes.
    schemes: Vec<usize>,
    notify: &'a dyn Fn(&str),
}

/// The figures by name: the curves if there is a sweep, and the CDF.
pub(crate) fn plot(folder: &Path, options: &PlotOptions, notify: &dyn Fn(&str)) -> Result<Vec<(&'static str, Figure)>> {
    if options.title.as_ref().is_some_and(|title| title.chars().count() > MAX_TITLE_CHARACTERS) {
        return Err(Error::Input(format!("a title takes at most {MAX_TITLE_CHARACTERS} characters")));
    }
    let inventory = Inventory::take(&Folder::new(folder))?;
    let summary_options = SummaryOptions { percentiles: vec![50.0], outage_rate_mbps: options.outage_rate };
    let summary = Summary::of(&inventory, &summary_options)?;
    summary.notices().chain(summary.unfinished_notes()).for_each(|note| notify(&note));
    let spec = &inventory.study.spec;
    let (points, schemes) = (chosen_points(spec, &options.filters)?, chosen_schemes(spec, &options.schemes)?);
    let mut view = View { inventory: &inventory, spec, summary, options, points: Vec::new(), schemes, notify };
    view.points =
        points.into_iter().filter(|&point| view.entries(point).any(|entry| entry.sum_rate.count > 0)).collect();
    if view.points.is_empty() {
        return Err(Error::Input(format!("{} holds no rates to plot yet", folder.display())));
    }
    let failed: u64 = view.points.iter().flat_map(|&point| view.entries(point)).map(|entry| entry.failed).sum();
    if failed > 0 {
        notify(&format!("{failed} failed rows are left out"));
    }
    let curves = view.x_axis()?.map(|axis| view.curves(axis)).transpose()?;
    let figures = curves.map(|figure| ("curves", figure)).into_iter().chain([("cdf", view.cdf()?)]);
    Ok(figures.map(|(name, figure)| (name, Figure { title: options.title.clone(), ..figure })).collect())
}

fn find_axis(spec: &Spec, name: &str) -> Result<usize> {
    let key = if name == "fso.weather" { label::ATTENUATION } else { name };
    spec.axes().iter().position(|axis| axis.key == key || axis.column() == key).ok_or_else(|| {
        let keys: Vec<&str> = spec.axes().iter().map(|axis| axis.key).collect();
        let swept = if keys.is_empty() { "nothing".into() } else { keys.join(", ") };
        Error::Input(format!("{name} is not swept: this study sweeps {swept}"))
    })
}

fn chosen_points(spec: &Spec, filters: &[String]) -> Result<Vec<u32>> {
    let mut points: Vec<u32> = (0..spec.points()).collect();
    for filter in filters {
        let (key, texts) =
            filter.split_once('=').ok_or_else(|| Error::Input(format!("--where takes KEY=VALUE, not {filter}")))?;
        let index = find_axis(spec, key.trim())?;
        let axis = &spec.axes()[index];
        let read = |text: &str| {
            let weather = WEATHERS.iter().find(|(name, _)| axis.key == label::ATTENUATION && *name == text.trim());
            let value = weather.map(|weather| weather.1).or(text.trim().parse().ok());
            value.filter(|value| axis.values.contains(value)).ok_or_else(|| {
                let values: Vec<String> = axis.values.iter().map(|&value| summary::swept_label(value)).collect();
                Error::Input(format!("{} is never {text}: it takes {}", axis.key, summary::some_of(&values, 30)))
            })
        };
        let values = texts.split(',').map(read).collect::<Result<Vec<f64>>>()?;
        points.retain(|&point| values.contains(&spec.point_values(point)[index]));
    }
    Ok(points)
}

fn chosen_schemes(spec: &Spec, names: &[String]) -> Result<Vec<usize>> {
    let held: Vec<&str> = spec.schemes().iter().map(|scheme| scheme.name()).collect();
    if let Some(name) = names.iter().find(|name| !held.contains(&name.as_str())) {
        return Err(Error::Input(format!("this study has no scheme {name}: it has {}", held.join(", "))));
    }
    Ok((0..held.len()).filter(|&index| names.is_empty() || names.iter().any(|name| name == held[index])).collect())
}

impl View<'_> {
    fn entries(&self, point: u32) -> impl Iterator<Item = &SchemeSummary> {
        let first = point as usize * self.spec.schemes().len();
        self.schemes.iter().map(move |index| &self.summary.rates()[first + index])
    }

    fn scheme_list(&self) -> Vec<Scheme> {
        self.schemes.iter().map(|&index| self.spec.schemes()[index]).collect()
    }

    /// The axis to draw curves along, unless only one point is left.
    fn x_axis(&self) -> Result<Option<usize>> {
        if let Some(key) = &self.options.x {
            return find_axis(self.spec, key).map(Some);
        }
        let distinct = |&axis: &usize| {
            let values = self.points.iter().map(|&point| self.spec.point_values(point)[axis].to_bits());
            values.collect::<std::collections::HashSet<_>>().len()
        };
        Ok((0..self.spec.axes().len()).max_by_key(distinct).filter(|_| self.points.len() > 1))
    }

    /// At most `most` of `items`, evenly spread, with a word to the user if that is not all.
    fn thin<T>(&self, items: Vec<T>, most: usize, figure: &str) -> Vec<T> {
        let count = items.len();
        if count <= most {
            return items;
        }
        (self.notify)(&format!("the {figure} figure shows {most} of {count} cases: choose others with --where"));
        let kept = |index: usize| (0..most).any(|step| step * (count - 1) / (most - 1) == index);
        items.into_iter().enumerate().filter(|(index, _)| kept(*index)).map(|(_, item)| item).collect()
    }

    /// The point's swept values, but for the one along the x axis.
    fn case(&self, point: u32, x_axis: Option<usize>) -> String {
        let values = self.summary.swept_values(point).into_iter().enumerate();
        let labels = values.filter(|(axis, _)| Some(*axis) != x_axis).map(|(_, (key, value))| label::case(key, value));
        labels.collect::<Vec<_>>().join(", ")
    }

    fn curves(&self, axis: usize) -> Result<Figure> {
        let key = self.spec.axes()[axis].key;
        let x = |point: u32| self.spec.point_values(point)[axis];
        if self.options.log_x && self.points.iter().any(|&point| x(point) <= 0.0) {
            return Err(Error::Input(format!("--log-x needs every value of {key} to be above 0")));
        }
        let y_label = match (self.options.y, self.summary.outage_rate_mbps()) {
            (Quantity::SumRate, _) => "Mean sum rate (Mbps)".into(),
            (Quantity::Alpha0, _) => "Mean access share α₀".into(),
            (Quantity::Availability, Some(rate)) => format!("Availability of {rate} Mbps"),
            (Quantity::Availability, None) => return Err(Error::Input("--y availability needs --outage-rate".into())),
        };
        let measure = |entry: &SchemeSummary| match self.options.y {
            Quantity::SumRate => Some((entry.sum_rate.mean_mbps?, entry.sum_rate.interval_mbps)),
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
        figure.is_share = self.options.y != Quantity::SumRate;
        if key == "solver.alpha0" && self.options.y == Quantity::SumRate {
            figure.mark_peaks();
        }
        Ok(figure)
    }

    fn cdf(&self) -> Result<Figure> {
        let points =
            self.thin(self.points.clone(), if self.schemes.len() > 1 { CDF_POINTS } else { look::LOOKS }, "cdf");
        let counts = points.iter().flat_map(|&point| self.entries(point)).map(|entry| entry.sum_rate.count);
        let rarest = 1.0 / counts.max().unwrap_or(0).max(10) as f64;
        let level = |step: f64| if self.options.log_cdf { rarest.powf(1.0 - step) } else { step };
        let levels: Vec<f64> = (0..=CDF_LEVELS).map(|step| level(f64::from(step) / f64::from(CDF_LEVELS))).collect();
        let percents: Vec<f64> = levels.iter().map(|level| 100.0 * level).collect();
        let indices: Vec<usize> = points.iter().map(|&point| point as usize).collect();
        let rates = summary::sum_rate_percentiles(self.inventory, &indices, &percents)?;

        let labels = points.iter().map(|&point| self.case(point, None)).collect();
        let (x_label, y_label) = ("Sum rate (Mbps)".into(), "Cumulative probability".into());
        let mut figure = Figure::new(x_label, y_label, labels, self.scheme_list(), |case, scheme| {
            let rates = &rates[case * self.spec.schemes().len() + self.schemes[scheme]];
            rates.iter().zip(&levels).filter_map(|(&x, &y)| Some(figure::Sample { x: x?, y, band: None })).collect()
        });
        (figure.log_y, figure.is_share, figure.round_x) = (self.options.log_cdf, true, true);
        Ok(figure)
    }
}
