//! One visibility in the notations of weather archives: plain numbers, NOAA's LCD and ISD, METAR, and WMO's class codes.

use crate::input::table::cell::{LENGTH_UNITS, Notation, is_figure, is_missing, length_unit};

/// Air alone limits visibility to about 300 km, so anything far above is a wrong unit or a code for "missing".
pub(crate) const MAX_VISIBILITY_KM: f64 = 500.0;

/// The unit of WMO's code table 4377.
pub(super) const CLASS_CODES: &str = "wmo-4377";

pub(crate) const UNIT_NAMES: [&str; 5] = {
    let [a, b, c, d] = LENGTH_UNITS;
    [a.0, b.0, c.0, d.0, CLASS_CODES]
};

const METRE_KM: f64 = 1e-3;
/// METAR's "ceiling and visibility OK" is 10 km or more.
const CAVOK_KM: f64 = 10.0;
/// What may follow METAR's four digits of metres.
const DIRECTIONS: &[&str] = &["ndv", "n", "ne", "e", "se", "s", "sw", "w", "nw"];
const ISD_MISSING: &str = "999999";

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

fn reading(cell: &str) -> Reading<'_> {
    if is_missing(cell) || cell == ISD_MISSING || cell.chars().all(|c| matches!(c, '/' | '*')) {
        return Reading::Missing;
    }
    if cell.eq_ignore_ascii_case("cavok") {
        return Reading::Km(CAVOK_KM);
    }
    // ISD: metres, and three codes.
    if let [metres, a, b, c] = cell.split(',').collect::<Vec<_>>()[..]
        && is_digits(metres, 6)
        && [a, b, c].iter().all(|code| code.len() == 1)
    {
        return if metres == ISD_MISSING { Reading::Missing } else { Reading::Number(metres, Some(METRE_KM)) };
    }
    // "More than" and "less than" count as their bounds.
    let unbounded =
        cell.strip_prefix(['P', 'M', '<', '>', '≤', '≥']).map_or(cell, |rest| rest.trim_start_matches(['=', ' ']));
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

/// Whether a cell could stand in a column of visibilities.
pub(super) fn is_value(cell: &str) -> bool {
    if let Reading::Number(number, _) = reading(cell) { is_figure(number) } else { true }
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
pub(super) struct Visibilities {
    notation: Notation,
    /// `None` for class codes.
    unit_km: Option<f64>,
    missing_value: Option<f64>,
    /// Whether some cell names its own unit, as METAR does. Four plain digits are then metres.
    has_units: bool,
    /// Whether every number so far could be a class code.
    pub may_be_codes: bool,
}

impl Visibilities {
    pub fn new(delimiter: u8, unit: &str, missing_value: Option<f64>) -> Visibilities {
        let (notation, unit_km) = (Notation::new(delimiter), length_unit(unit).map(|unit| unit.1));
        Visibilities { notation, unit_km, missing_value, has_units: false, may_be_codes: true }
    }

    pub fn learn(&mut self, cell: &str) -> Result<(), String> {
        let reading = reading(cell);
        self.has_units |= matches!(reading, Reading::Km(_)) || cell.ends_with("SM");
        let Reading::Number(number, own_unit) = reading else { return Ok(()) };
        // No visibility has thousands of km or miles, so only small units can have their digits grouped.
        self.notation.learn(number, own_unit.or(self.unit_km).is_some_and(|km| km * 1000.0 <= MAX_VISIBILITY_KM))
    }

    /// In km, or `None` if it is missing.
    pub fn read(&mut self, cell: &str) -> Result<Option<f64>, String> {
        let (text, own_unit) = match reading(cell) {
            Reading::Missing => return Ok(None),
            Reading::Km(km) => return Ok(Some(km)),
            Reading::Number(text, unit) => (text, unit.or((self.has_units && is_digits(text, 4)).then_some(METRE_KM))),
        };
        let number = fraction(text).or(self.notation.read(text)?);
        let number = number.ok_or("is not a number; leave a missing value empty or write NA")?;
        if Some(number) == self.missing_value {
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
