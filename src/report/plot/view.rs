//! The stored results, narrowed to the points and schemes that were asked for.

use itertools::Itertools;

use super::label;
use super::options::{PlotOptions, RateUnit};
use crate::channel::weather::WEATHERS;
use crate::error::{Error, Result};
use crate::input::scenario::{Axis, Spec};
use crate::model::{Links, Scheme};
use crate::report::summary::{Detector, SchemeSummary, Summary, UserSummary};
use crate::report::text_table::some_of;
use crate::store::Inventory;

pub(super) struct View<'a> {
    pub inventory: &'a Inventory,
    pub spec: &'a Spec,
    pub summary: Summary,
    pub options: &'a PlotOptions,
    /// Those with rates, in order.
    pub points: Vec<u32>,
    /// Indices among the study's schemes.
    pub schemes: Vec<usize>,
    pub notify: &'a dyn Fn(&str),
}

/// The place of a key among the swept ones.
pub(super) fn find_axis(spec: &Spec, name: &str) -> Result<usize> {
    let key = if name == "fso.weather" { label::ATTENUATION } else { name };
    spec.axes().iter().position(|axis| axis.key == key || axis.column() == key).ok_or_else(|| {
        let keys: Vec<&str> = spec.axes().iter().map(|axis| axis.key).collect();
        let swept = if keys.is_empty() { "nothing".into() } else { keys.join(", ") };
        Error::Input(format!("{name} is not swept: this study sweeps {swept}"))
    })
}

/// The swept value that a text names, if there is one.
fn read_value(axis: &Axis, text: &str) -> Option<f64> {
    let links = Links::from_name(text).filter(|_| axis.key == label::LINKS);
    let weather = WEATHERS.iter().find(|weather| axis.key == label::ATTENUATION && weather.name == text);
    let value = match &axis.words {
        Some(words) => words.iter().position(|word| word == links.map_or(text, |links| links.name()))? as f64,
        None => weather.map(|weather| weather.attenuation_db_per_km).or(text.parse().ok())?,
    };
    axis.values.contains(&value).then_some(value)
}

/// Reads values that commas separate. The name of a case may hold commas itself, so the longest match is taken.
fn read_values(axis: &Axis, list: &str) -> Result<Vec<f64>> {
    let pieces: Vec<&str> = list.split(',').collect();
    let (mut values, mut rest) = (Vec::new(), &pieces[..]);
    while let Some(first) = rest.first() {
        let read = |count: usize| Some((count, read_value(axis, rest[..count].join(",").trim())?));
        let most_pieces = if axis.words.is_some() { rest.len() } else { 1 };
        let (count, value) = (1..=most_pieces).rev().find_map(read).ok_or_else(|| {
            let values: Vec<String> = axis.values.iter().map(|&value| axis.label(value)).collect();
            Error::Input(format!("{} is never {first}: it takes {}", axis.key, some_of(&values, 30)))
        })?;
        values.push(value);
        rest = &rest[count..];
    }
    Ok(values)
}

pub(super) fn chosen_points(spec: &Spec, filters: &[String]) -> Result<Vec<u32>> {
    let mut points: Vec<u32> = (0..spec.points()).collect();
    for filter in filters {
        let (key, list) =
            filter.split_once('=').ok_or_else(|| Error::Input(format!("--where takes KEY=VALUE, not {filter}")))?;
        let axis = find_axis(spec, key.trim())?;
        let values = read_values(&spec.axes()[axis], list)?;
        points.retain(|&point| values.contains(&spec.point_values(point)[axis]));
    }
    Ok(points)
}

pub(super) fn chosen_schemes(spec: &Spec, names: &[String]) -> Result<Vec<usize>> {
    let held: Vec<&str> = spec.schemes().iter().map(|scheme| scheme.name()).collect();
    if let Some(name) = names.iter().find(|name| !held.contains(&name.as_str())) {
        return Err(Error::Input(format!("this study has no scheme {name}: it has {}", held.join(", "))));
    }
    Ok((0..held.len()).filter(|&index| names.is_empty() || names.iter().any(|name| name == held[index])).collect())
}

impl View<'_> {
    /// The chosen schemes' statistics at a point.
    pub fn entries(&self, point: u32) -> impl Iterator<Item = &SchemeSummary> {
        let first = point as usize * self.spec.schemes().len();
        self.schemes.iter().map(move |index| &self.summary.rates()[first + index])
    }

    /// The statistics of all users together, unless the scheme has no users' rates.
    pub fn users(&self, entry: &SchemeSummary) -> Option<&UserSummary> {
        let (users, wanted) = (self.summary.users(), (entry.scheme, self.detector(entry.point), None));
        let from_point = &users[users.partition_point(|users| users.point < entry.point)..];
        let mut at_point = from_point.iter().take_while(|users| users.point == entry.point);
        at_point.find(|users| (users.scheme, users.detector, users.user) == wanted)
    }

    /// The values that a swept key takes at the chosen points, in the order of the sweep.
    pub fn values(&self, axis: usize) -> Vec<f64> {
        let taken = self.points.iter().map(|&point| self.spec.point_values(point)[axis]);
        let taken: Vec<f64> = taken.sorted_by(f64::total_cmp).dedup().collect();
        let is_taken = |value: &f64| taken.binary_search_by(|other| other.total_cmp(value)).is_ok();
        self.spec.axes()[axis].values.iter().copied().filter(is_taken).collect()
    }

    /// A rate in Mbps at this point is divided by this, to be in the chosen unit.
    pub fn mbps_per_unit(&self, point: u32) -> f64 {
        match self.options.rate_unit {
            RateUnit::Mbps => 1.0,
            RateUnit::BitsPerHertz => self.spec.parameters(point).rf.bandwidth_mhz,
        }
    }

    /// The receiver whose user rates are shown. The field's usual one is linear.
    pub fn detector(&self, point: u32) -> Detector {
        let is_linear = self.spec.goal(point).is_none_or(|goal| goal.is_linear());
        self.options.detector.unwrap_or(if is_linear { Detector::Mmse } else { Detector::Sic })
    }

    /// The label of an axis of users' rates. It names the receiver, if all points have the same.
    pub fn user_rate_label(&self, name: &str) -> String {
        let detector = self.points.iter().map(|&point| self.detector(point)).all_equal_value();
        let under = detector.map_or(String::new(), |detector| format!(" under {}", detector.name().to_uppercase()));
        self.options.rate_unit.label(&format!("{name}{under}"))
    }

    /// What a figure of these points calls a scheme. `fso-vq` would be a wrong name for quantising over fibre.
    pub fn scheme_label(&self, scheme: Scheme, points: &[u32]) -> String {
        let (mut is_optical, mut has_rf) = (true, false);
        for parameters in points.iter().map(|&point| self.spec.parameters(point)) {
            let links = || parameters.fronthaul.links.as_deref().unwrap_or(&[Links::PAPER]).iter();
            is_optical &= parameters.fso.fixed_capacity_mbps.is_none();
            is_optical &= links().all(|links| !links.mmwave && !links.fibre);
            has_rf |= links().any(|links| links.rf);
        }
        let takes_rf_time = |&index: &usize| self.spec.schemes()[index].properties().fixed_alpha0(None).is_none();
        match label::compression(scheme).filter(|_| !is_optical) {
            Some(compression) if has_rf && self.schemes.iter().any(takes_rf_time) => format!("{compression}, no RF"),
            Some(compression) => compression.into(),
            None => scheme.name().into(),
        }
    }
}
