//! The stored results, narrowed to the points and schemes that were asked for.

use super::label;
use super::options::PlotOptions;
use crate::channel::weather::WEATHERS;
use crate::error::{Error, Result};
use crate::input::scenario::Spec;
use crate::model::Scheme;
use crate::report::summary::{self, Detector, SchemeSummary, Summary};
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

fn find_axis(spec: &Spec, name: &str) -> Result<usize> {
    let key = if name == "fso.weather" { label::ATTENUATION } else { name };
    spec.axes().iter().position(|axis| axis.key == key || axis.column() == key).ok_or_else(|| {
        let keys: Vec<&str> = spec.axes().iter().map(|axis| axis.key).collect();
        let swept = if keys.is_empty() { "nothing".into() } else { keys.join(", ") };
        Error::Input(format!("{name} is not swept: this study sweeps {swept}"))
    })
}

pub(super) fn chosen_points(spec: &Spec, filters: &[String]) -> Result<Vec<u32>> {
    let mut points: Vec<u32> = (0..spec.points()).collect();
    for filter in filters {
        let (key, texts) =
            filter.split_once('=').ok_or_else(|| Error::Input(format!("--where takes KEY=VALUE, not {filter}")))?;
        let index = find_axis(spec, key.trim())?;
        let axis = &spec.axes()[index];
        let read = |text: &str| {
            let weather = WEATHERS.iter().find(|weather| axis.key == label::ATTENUATION && weather.name == text.trim());
            let value = match &axis.words {
                Some(words) => words.iter().position(|word| word == text.trim()).map(|place| place as f64),
                None => weather.map(|weather| weather.attenuation_db_per_km).or(text.trim().parse().ok()),
            };
            value.filter(|value| axis.values.contains(value)).ok_or_else(|| {
                let values: Vec<String> = axis.values.iter().map(|&value| axis.label(value)).collect();
                Error::Input(format!("{} is never {text}: it takes {}", axis.key, summary::some_of(&values, 30)))
            })
        };
        let values = texts.split(',').map(read).collect::<Result<Vec<f64>>>()?;
        points.retain(|&point| values.contains(&spec.point_values(point)[index]));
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
    pub fn entries(&self, point: u32) -> impl Iterator<Item = &SchemeSummary> {
        let first = point as usize * self.spec.schemes().len();
        self.schemes.iter().map(move |index| &self.summary.rates()[first + index])
    }

    pub fn scheme_list(&self) -> Vec<Scheme> {
        self.schemes.iter().map(|&index| self.spec.schemes()[index]).collect()
    }

    /// The axis to draw curves along, unless no number varies.
    pub fn x_axis(&self) -> Result<Option<usize>> {
        if let Some(key) = &self.options.x {
            return match find_axis(self.spec, key)? {
                axis if self.spec.axes()[axis].words.is_none() => Ok(Some(axis)),
                _ => Err(Error::Input(format!("--x needs a key that takes numbers, and {key} takes words"))),
            };
        }
        let distinct = |&axis: &usize| {
            let values = self.points.iter().map(|&point| self.spec.point_values(point)[axis].to_bits());
            values.collect::<std::collections::HashSet<_>>().len()
        };
        let numeric = (0..self.spec.axes().len()).filter(|&axis| self.spec.axes()[axis].words.is_none());
        Ok(numeric.max_by_key(distinct).filter(|axis| distinct(axis) > 1))
    }

    /// At most `most` of `items`, evenly spread, with a word to the user if that is not all.
    pub fn thin<T>(&self, items: Vec<T>, most: usize, figure: &str) -> Vec<T> {
        let count = items.len();
        if count <= most {
            return items;
        }
        (self.notify)(&format!("the {figure} figure shows {most} of {count} cases: choose others with --where"));
        let kept = |index: usize| (0..most).any(|step| step * (count - 1) / (most - 1) == index);
        items.into_iter().enumerate().filter(|(index, _)| kept(*index)).map(|(_, item)| item).collect()
    }

    /// The point's swept values, but for the one along the x axis.
    pub fn case(&self, point: u32, x_axis: Option<usize>) -> String {
        let values = self.spec.axes().iter().zip(self.spec.point_values(point)).enumerate();
        let labels = values.filter(|(index, _)| Some(*index) != x_axis).map(|(_, (axis, value))| {
            axis.word(value).map_or_else(|| label::case(axis.key, value), |word| label::word(word).into())
        });
        labels.collect::<Vec<_>>().join(", ")
    }

    /// The receiver whose user rates are shown. The field's usual one is linear.
    pub fn detector(&self, point: u32) -> Detector {
        let is_linear = self.spec.goal(point).is_none_or(|goal| goal.is_linear());
        self.options.detector.unwrap_or(if is_linear { Detector::Mmse } else { Detector::Sic })
    }
}
