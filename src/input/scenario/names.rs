//! The words that stand for numbers in a scenario.

use crate::channel::weather::WEATHERS;

pub(super) const WEATHER_NAMES: [&str; WEATHERS.len()] = names(WEATHERS);

/// Each unit with its length in km.
const UNITS: &[(&str, f64)] = &[("km", 1.0), ("m", 1e-3), ("mi", 1.609344), ("ft", 3.048e-4)];

pub(super) const UNIT_NAMES: [&str; UNITS.len()] = names(UNITS);

const fn names<const N: usize>(table: &[(&'static str, f64)]) -> [&'static str; N] {
    let mut names = [""; N];
    let mut index = 0;
    while index < N {
        names[index] = table[index].0;
        index += 1;
    }
    names
}

fn look_up(table: &[(&str, f64)], name: &str) -> Option<f64> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

pub(super) fn preset_db_per_km(name: &str) -> Option<f64> {
    look_up(WEATHERS, name)
}

pub(super) fn unit_km(name: &str) -> Option<f64> {
    look_up(UNITS, name)
}
