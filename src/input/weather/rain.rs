//! The rain of one hour, in the notations of weather archives.

use super::visibility::is_marker;
use crate::input::table::cell::{Notation, is_figure, is_missing, words};
use crate::input::units::MAX_RAIN_MM_PER_H;

const INCH_MM: f64 = 25.4;

/// Reads one column. It is shown all its cells first.
pub(super) struct Rainfalls<'a> {
    notation: Notation,
    unit: &'a str,
    missing_value: Option<&'a str>,
}

impl<'a> Rainfalls<'a> {
    pub fn new(delimiter: u8, unit: &'a str, missing_value: Option<&'a str>) -> Rainfalls<'a> {
        Rainfalls { notation: Notation::new(delimiter), unit, missing_value }
    }

    pub fn learn(&mut self, cell: &str) -> Result<(), String> {
        if is_marker(cell, self.missing_value) { Ok(()) } else { self.notation.learn(cell, false) }
    }

    /// In mm/h, or `None` if it is missing.
    pub fn read(&self, cell: &str) -> Result<Option<f64>, String> {
        // NOAA's LCD marks a suspect value with s.
        let is_suspect = cell.strip_suffix('s').is_some_and(|value| is_figure(value) || value == "T");
        if is_missing(cell) || is_suspect || is_marker(cell, self.missing_value) {
            return Ok(None);
        }
        if ["t", "tr", "trace"].iter().any(|trace| cell.eq_ignore_ascii_case(trace)) {
            return Ok(Some(0.0));
        }
        const ADVICE: &str = "set weather.missing_value if it marks a missing record";
        let number = self.notation.read(cell)?.ok_or(format!("is no amount of rain; {ADVICE}"))?;
        if self.missing_value.and_then(|marker| marker.parse().ok()) == Some(number) {
            return Ok(None);
        }
        match if self.unit == "in" { number * INCH_MM } else { number } {
            mm if (0.0..=MAX_RAIN_MM_PER_H).contains(&mm) => Ok(Some(mm + 0.0)),
            _ => Err(format!("is not from 0 to {MAX_RAIN_MM_PER_H} mm of rain; check weather.rain_unit, or {ADVICE}")),
        }
    }

    /// A warning if the column's folded header names the other unit.
    pub fn unit_warning(&self, header: &str) -> Option<String> {
        // "In" also stands in "rain in the last hour", so it counts only at the end.
        let is_inches = words(header).any(|word| word.starts_with("inch")) || words(header).last() == Some("in");
        let stated = if words(header).any(|word| word == "mm") { Some("mm") } else { is_inches.then_some("in") };
        stated.filter(|stated| *stated != self.unit).map(|stated| {
            format!("warning: the header of the rain says {stated}, but weather.rain_unit is {}", self.unit)
        })
    }
}
