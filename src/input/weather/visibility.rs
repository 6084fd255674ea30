//! One visibility in the notations of weather archives: plain numbers, NOAA's LCD and ISD, METAR, and WMO's class codes.

use csv::StringRecord;

use crate::input::table::cell::{Notation, bare, is_figure, is_missing, length_unit, words};
use crate::input::units::MAX_VISIBILITY_KM;

const METRE_KM: f64 = 1e-3;
/// METAR's "ceiling and visibility OK" is 10 km or more.
pub(super) const CAVOK_KM: f64 = 10.0;
/// What may follow METAR's four digits of metres.
const DIRECTIONS: &[&str] = &["ndv", "n", "ne", "e", "se", "s", "sw", "w", "nw"];
const ISD_MISSING: &str = "999999";
/// ISD's quality codes for a suspect or an erroneous value.
const ISD_REJECTED: [&str; 4] = ["2", "3", "6", "7"];

/// What marks a bound before its number, and after it, in the languages of rp5's archives. The longer of two comes first.
const BOUND_PREFIXES: &str = "<=|>=|<|>|≤|≥|less than|more than|greater than|at least|at most|up to|under|over|below|above|\
                              менее|более|weniger als|mehr als|unter|über|moins de|plus de|menos de|más de";
const BOUND_SUFFIXES: &str = "and more|or more|and less|or less|and above|or above|and over|or over|or greater|and below|\
                              or below|и более|и менее|und mehr|oder mehr|et plus|ou plus|y más|o más";

/// A cell with its flags and bounds taken off.
enum Reading<'a> {
    Missing,
    /// The number as text, and its unit in km if the cell names one.
    Number(&'a str, Option<f64>),
    Km(f64),
}

fn is_digits(text: &str, count: usize) -> bool {
    text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The fields of a group of ISD's that holds a number of so many digits, and three codes.
fn isd_group(cell: &str, digits: usize) -> Option<[&str; 4]> {
    let fields: [&str; 4] = cell.split(',').collect::<Vec<_>>().try_into().ok()?;
    (is_digits(fields[0], digits) && fields[1..].iter().all(|code| code.len() == 1)).then_some(fields)
}

/// Whether a row says "ceiling and visibility OK" outside its visibility. `flag` is the place of a column for just that.
pub(super) fn reports_cavok(cells: &StringRecord, flag: Option<usize>) -> bool {
    // ISD has the flag at the end of the ceiling's group.
    let of_isd = cells.iter().find_map(|cell| Some(isd_group(bare(cell), 5)?[3]));
    match flag.and_then(|place| cells.get(place)).map(bare).or(of_isd) {
        Some(flag) => ["y", "yes", "true", "1", "cavok"].iter().any(|word| flag.eq_ignore_ascii_case(word)),
        // A METAR's observation ends where its forecast or its remarks begin.
        None => cells.iter().any(|cell| {
            words(cell).take_while(|word| !["BECMG", "TEMPO", "RMK"].contains(word)).any(|word| word == "CAVOK")
        }),
    }
}

/// "More than" and "less than" count as their bounds.
fn without_bound(cell: &str) -> &str {
    if is_figure(cell) {
        return cell;
    }
    let is = |text: &str, bound: &str| text.to_lowercase() == bound;
    let after =
        |bound: &str| cell.split_at_checked(bound.len()).filter(|(start, _)| is(start, bound)).map(|parts| parts.1);
    let before = |bound: &str| {
        cell.split_at_checked(cell.len().checked_sub(bound.len())?)
            .filter(|(_, end)| is(end, bound))
            .map(|parts| parts.0)
    };
    let number = BOUND_PREFIXES.split('|').find_map(after).or_else(|| BOUND_SUFFIXES.split('|').find_map(before));
    number.or(cell.strip_prefix(['P', 'M'])).map_or(cell, str::trim)
}

fn reading(cell: &str) -> Reading<'_> {
    if is_missing(cell) || cell == ISD_MISSING || cell.chars().all(|c| matches!(c, '/' | '*')) {
        return Reading::Missing;
    }
    if cell.eq_ignore_ascii_case("cavok") {
        return Reading::Km(CAVOK_KM);
    }
    if let Some([metres, quality, ..]) = isd_group(cell, 6) {
        let is_valid = metres != ISD_MISSING && !ISD_REJECTED.contains(&quality);
        return if is_valid { Reading::Number(metres, Some(METRE_KM)) } else { Reading::Missing };
    }
    let unbounded = without_bound(cell);
    let number = unbounded.trim_end_matches(|c: char| c.is_ascii_alphabetic() || matches!(c, '+' | ' '));
    let suffix = unbounded[number.len()..].trim_matches(['+', ' ']);
    match (suffix, suffix.to_lowercase().as_str()) {
        _ if number.is_empty() => Reading::Number(cell, None),
        // LCD marks a variable visibility with V, and a suspect one with s.
        ("" | "V", _) => Reading::Number(number, None),
        ("s" | "Vs" | "sV", _) if is_figure(number) => Reading::Missing,
        (_, word) if is_digits(number, 4) && DIRECTIONS.contains(&word) => Reading::Number(number, Some(METRE_KM)),
        (_, word) => {
            length_unit(word).map_or(Reading::Number(cell, None), |unit| Reading::Number(number, Some(unit.1)))
        }
    }
}

pub(super) fn is_marker(cell: &str, missing_value: Option<&str>) -> bool {
    missing_value.is_some_and(|marker| cell.eq_ignore_ascii_case(marker.trim()))
}

/// Whether a cell could stand in a column of visibilities.
pub(super) fn is_value(cell: &str, missing_value: Option<&str>) -> bool {
    if let Reading::Number(number, _) = reading(cell) {
        is_figure(number) || is_marker(cell, missing_value)
    } else {
        true
    }
}

/// METAR's fractions, such as 1/4 and 1 1/2.
fn fraction(text: &str) -> Option<f64> {
    let (whole, part) = text.split_once(' ').unwrap_or(("0", text));
    let (above, below) = part.split_once('/')?;
    let [whole, above, below] = [whole, above, below].map(|digits| digits.trim().parse::<u8>().ok().map(f64::from));
    let (whole, above, below) = (whole?, above?, below?);
    (above < below && [2.0, 4.0, 8.0, 16.0].contains(&below)).then_some(whole + above / below)
}

/// Codes 0, 89 and 90 give only a bound. They count as half the lowest class, or one step above the highest.
fn class_km(code: f64) -> Option<f64> {
    const COARSE: [f64; 10] = [0.025, 0.05, 0.2, 0.5, 1.0, 2.0, 4.0, 10.0, 20.0, 50.0];
    match Some(code).filter(|code| code.fract() == 0.0 && *code >= 0.0)? as u32 {
        0 => Some(0.05),
        1..=50 => Some(code / 10.0),
        56..=80 => Some(code - 50.0),
        81..=89 => Some(30.0 + 5.0 * (code - 80.0)),
        coarse => COARSE.get((coarse as usize).checked_sub(90)?).copied(),
    }
}

/// Reads one column. It is shown all its cells first.
pub(super) struct Visibilities<'a> {
    notation: Notation,
    /// `None` for class codes.
    unit_km: Option<f64>,
    missing_value: Option<&'a str>,
    /// Whether some cell names its own unit, as METAR does. Four plain digits are then metres.
    has_units: bool,
    /// Whether every number so far could be a class code.
    pub may_be_codes: bool,
}

impl<'a> Visibilities<'a> {
    pub fn new(delimiter: u8, unit: &str, missing_value: Option<&'a str>) -> Visibilities<'a> {
        let (notation, unit_km) = (Notation::new(delimiter), length_unit(unit).map(|unit| unit.1));
        Visibilities { notation, unit_km, missing_value, has_units: false, may_be_codes: true }
    }

    fn reading<'c>(&self, cell: &'c str) -> Reading<'c> {
        if is_marker(cell, self.missing_value) { Reading::Missing } else { reading(cell) }
    }

    pub fn learn(&mut self, cell: &str) -> Result<(), String> {
        let reading = self.reading(cell);
        self.has_units |= matches!(reading, Reading::Km(_)) || cell.ends_with("SM");
        let Reading::Number(number, own_unit) = reading else { return Ok(()) };
        // No visibility has thousands of km or miles, so only small units can have their digits grouped.
        self.notation.learn(number, own_unit.or(self.unit_km).is_some_and(|km| km * 1000.0 <= MAX_VISIBILITY_KM))
    }

    /// In km, or `None` if it is missing.
    pub fn read(&mut self, cell: &str) -> Result<Option<f64>, String> {
        let (text, own_unit) = match self.reading(cell) {
            Reading::Missing => return Ok(None),
            Reading::Km(km) => return Ok(Some(km)),
            Reading::Number(text, unit) => (text, unit.or((self.has_units && is_digits(text, 4)).then_some(METRE_KM))),
        };
        let number = fraction(text).or(self.notation.read(text)?);
        let number = number.ok_or("is not a number; if it marks a missing record, give it as weather.missing_value")?;
        if self.missing_value.and_then(|marker| marker.parse().ok()) == Some(number) {
            return Ok(None);
        }
        self.may_be_codes &= class_km(number).is_some();
        const ADVICE: &str = "check weather.unit, or set weather.missing_value if it marks a missing record";
        match own_unit.or(self.unit_km).map(|unit_km| number * unit_km) {
            Some(km) if (0.0..=MAX_VISIBILITY_KM).contains(&km) => Ok(Some(km + 0.0)),
            Some(_) => Err(format!("is not a visibility from 0 to {MAX_VISIBILITY_KM} km; {ADVICE}")),
            None => class_km(number)
                .map(Some)
                .ok_or(format!("is no code of WMO 4377, which has 0 to 50 and 56 to 99; {ADVICE}")),
        }
    }
}
