//! The unit that a weather archive states for its visibilities: in the header, in a row under it, or in the notes above it.

use csv::StringRecord;

use crate::input::table::cell::{fold, length_unit, words};
use crate::input::text::excerpt;
use crate::input::units::{LENGTH_UNITS, LengthUnit, UNIT_NAMES};

/// Words before a unit that multiply it, as in "tens of metres".
const FACTOR_WORDS: &[(&str, f64)] =
    &[("tens", 10.0), ("hundreds", 100.0), ("thousands", 1000.0), ("tenths", 0.1), ("hundredths", 0.01)];
/// Units that `weather.unit` does not take. `dm` is a decimetre, but some archives write it for a decametre.
const OTHER_UNITS: &[&str] = &["dm", "cm", "mm", "kft", "furlong", "furlongs", "cables"];

#[derive(Debug, PartialEq)]
pub(super) enum StatedUnit {
    /// A value of `weather.unit`.
    Known(&'static str),
    Unknown(String),
}

impl StatedUnit {
    /// From a folded header. Whatever it has in brackets is taken for a unit.
    pub fn in_header(header: &str) -> Option<StatedUnit> {
        let bracketed = header.split(['(', '[']).nth(1).and_then(|rest| rest.split([')', ']']).next()).map(str::trim);
        // The unit may be joined to the name, as in VisibilityKm.
        let after_name = header.strip_prefix("visibility").unwrap_or(header.trim_start_matches(char::is_alphabetic));
        let unknown = || bracketed.filter(|text| !text.is_empty()).map(|text| StatedUnit::Unknown(excerpt(text)));
        bracketed.and_then(|text| units_in(text).pop()).or_else(|| units_in(after_name).pop()).or_else(unknown)
    }

    /// From a folded cell in a row of units.
    pub fn in_cell(cell: &str) -> Option<StatedUnit> {
        units_in(cell).pop()
    }

    /// From a note that begins with the column's folded name or has it in its second cell, and that names just one unit.
    pub fn in_note(note: &StringRecord, name: &str) -> Option<StatedUnit> {
        let cells: Vec<String> = note.iter().map(fold).collect();
        let is_about = |cell: &String| cell.strip_prefix(name).is_some_and(|rest| !rest.starts_with(is_in_name));
        let place = cells.iter().take(2).position(is_about)?;
        let mut units = units_in(&cells[place..].join(" ; ")[name.len()..]);
        units.dedup();
        units.pop().filter(|_| units.is_empty())
    }

    /// For a column of this name that is read in `unit`.
    pub fn warning(&self, name: &str, unit: &str) -> Option<String> {
        match self {
            StatedUnit::Known(stated) => (*stated != unit).then(|| {
                format!(
                    "warning: the file gives the column `{name}` the unit {stated}, but weather.unit is {unit}; if so, set \
                     weather.unit = \"{stated}\""
                )
            }),
            StatedUnit::Unknown(stated) => Some(format!(
                "warning: the file gives the column `{name}` the unit `{stated}`, which foghaul does not know; check that \
                 weather.unit, which is {unit}, means the same, or convert the column to one of {}",
                UNIT_NAMES[..LENGTH_UNITS.len()].join(", ")
            )),
        }
    }
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Each unit of length in a folded text, with any factor before it.
fn units_in(text: &str) -> Vec<StatedUnit> {
    let mut units = Vec::new();
    for word in text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()) {
        let before = &text[..word.as_ptr().addr() - text.as_ptr().addr()];
        let is_nautical = words(before).last().is_some_and(|last| ["nautical", "naut", "sea", "n"].contains(&last));
        match length_unit(word) {
            Some(("mi", ..)) if is_nautical => units.push(StatedUnit::Known("nmi")),
            Some(unit) => units.extend(multiple(before, unit)),
            None => units.extend(OTHER_UNITS.contains(&word).then(|| StatedUnit::Unknown(word.into()))),
        }
    }
    units
}

/// The unit times the factor that ends the text `before` it. "At 2 m" is the sensor's height, and no unit.
fn multiple(before: &str, (name, km, _): LengthUnit) -> Option<StatedUnit> {
    let before = before.trim_end_matches([' ', '-', '_', '*', '×']);
    let before = before.strip_suffix("of").map_or(before, |rest| rest.trim_end_matches([' ', '_', 's', '\'']));
    let rest = before.trim_end_matches(|c: char| c.is_ascii_digit() || ".,/".contains(c));
    let digits = before[rest.len()..].trim_start_matches([',', '/']).trim_end_matches([',', '.', '/']);
    let number = |text: &str| text.replace(',', ".").parse::<f64>().ok();
    let factor = match digits.split_once('/') {
        _ if digits.is_empty() => {
            let last = words(before).last().unwrap_or_default().trim_end_matches('s');
            FACTOR_WORDS.iter().find(|(word, _)| word.trim_end_matches('s') == last).map(|&(_, factor)| factor)
        }
        _ if words(rest).last() == Some("at") => return None,
        Some((above, below)) => number(above).zip(number(below)).map(|(above, below)| above / below),
        None => number(digits),
    }
    .unwrap_or(1.0);
    let known = LENGTH_UNITS.iter().find(|unit| (unit.1 / (factor * km) - 1.0).abs() < 1e-9);
    Some(known.map_or_else(|| StatedUnit::Unknown(format!("{factor} {name}")), |unit| StatedUnit::Known(unit.0)))
}
