//! Scenario keys, schemes and numbers in the words and notation of a figure.

use itertools::Itertools;

use crate::channel::weather::WEATHERS;
use crate::input::scenario::Axis;
use crate::model::Scheme;

pub(super) const ATTENUATION: &str = "fso.attenuation_db_per_km";
pub(super) const LINKS: &str = "fronthaul.links";

/// Each suffix comes before any that it ends with.
const UNITS: [(&str, &str); 17] = [
    ("_mm_per_h", "mm/h"),
    ("_db_per_km", "dB/km"),
    ("_dbm_per_mhz", "dBm/MHz"),
    ("_dbm", "dBm"),
    ("_dbi", "dBi"),
    ("_db", "dB"),
    ("_mhz", "MHz"),
    ("_ghz", "GHz"),
    ("_mbps", "Mbps"),
    ("_deg", "°"),
    ("_mrad", "mrad"),
    ("_km", "km"),
    ("_cm", "cm"),
    ("_mm", "mm"),
    ("_nm", "nm"),
    ("_m", "m"),
    ("_a2", "A²"),
];

fn name_and_unit(key: &str) -> (String, Option<&'static str>) {
    let with_unit = UNITS.iter().find_map(|(suffix, unit)| Some((key.strip_suffix(suffix)?, Some(*unit))));
    let (stem, unit) = with_unit.unwrap_or((key, None));
    let name = match stem {
        "fso.cn2" => return ("turbulence Cₙ²".into(), Some("m^(−2/3)")),
        "fso.responsivity" => return ("FSO responsivity".into(), Some("A/W")),
        // The names of the cases say what they are.
        "case" => "",
        "solver.alpha0" => "access share α₀",
        "fso.pointing_jitter" => "pointing jitter",
        // This capacity replaces the optical link, and mostly stands for a fibre.
        "fso.fixed_capacity" => "fronthaul capacity",
        "fso.attenuation" => "optical attenuation",
        "fso.visibility" => "visibility",
        "objective.goal" => "objective",
        "objective.receiver" => "receiver",
        "objective.utility" => "utility",
        "layout.side" => "side of the area",
        "pilots.count" => "pilots",
        "pilots.coherence_samples" => "samples per coherence block",
        _ => {
            let words =
                stem.split(['.', '_']).filter(|word| !matches!(*word, "network" | "solver" | "layout" | "weather"));
            let word = |word: &str| match word {
                "fso" | "rf" | "ru" | "cu" | "gss" | "aco" | "lsfd" => word.to_uppercase(),
                "mmwave" => "millimetre-wave".into(),
                "rician" => "Rician".into(),
                _ => word.into(),
            };
            return (words.map(word).join(" "), unit);
        }
    };
    (name.into(), unit)
}

/// "Fronthaul distance (m)"
pub(super) fn axis(key: &str) -> String {
    let (mut name, unit) = name_and_unit(key);
    name.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    unit.map_or(name.clone(), |unit| format!("{name} ({unit})"))
}

/// One value of a swept key, so that it can be read without the key.
pub(super) fn value(axis: &Axis, value: f64) -> String {
    axis.word(value).map_or_else(|| amount(axis.key, value), |chosen| word(axis.key, chosen))
}

/// "optical + millimetre-wave" for `fso+mmwave`
pub(super) fn links(names: &str) -> String {
    let link = |name| match name {
        "fso" => "optical",
        "mmwave" => "millimetre-wave",
        "rf" => "RF",
        other => other,
    };
    names.split('+').map(link).join(" + ")
}

fn word(key: &str, word: &str) -> String {
    match (key, word) {
        (LINKS, _) => links(word),
        ("mmwave.polarisation", _) => format!("{word} polarisation"),
        ("mmwave.combining", "add") => "capacities add up".into(),
        ("mmwave.combining", "switch") => "switch to the better link".into(),
        ("objective.receiver", _) => word.to_uppercase(),
        ("objective.utility", "sum") => "sum rate".into(),
        ("objective.utility", "proportional") => "proportional fairness".into(),
        ("objective.goal", "sic-sum") => "sum rate, SIC".into(),
        ("objective.goal", "mmse-sum") => "sum rate, MMSE".into(),
        ("objective.goal", "mmse-proportional") => "proportional fairness, MMSE".into(),
        _ => word.into(),
    }
}

/// "fronthaul distance 400 m", or "haze (4.2 dB/km)"
fn amount(key: &str, value: f64) -> String {
    let (name, unit) = name_and_unit(key);
    let amount = unit.map_or(number(value), |unit| format!("{} {unit}", number(value))).replace(" °", "°");
    match WEATHERS.iter().find(|weather| key == ATTENUATION && weather.attenuation_db_per_km == value) {
        Some(weather) => format!("{} ({amount})", weather.name.replace('-', " ")),
        None if key == ATTENUATION => amount,
        None if key == "weather.rain_mm_per_h" && value == 0.0 => "no rain".into(),
        None if unit.is_none() => format!("{name} = {amount}"),
        None => format!("{name} {amount}"),
    }
}

/// How a scheme that is named after the optical link compresses, for figures in which other links carry its bits.
pub(super) fn compression(scheme: Scheme) -> Option<&'static str> {
    Some(match scheme.name().strip_prefix("fso-").filter(|_| !scheme.is_policy())? {
        "vq" => "vector quantisation",
        "wz" => "Wyner-Ziv compression",
        "sq" => "ideal scalar quantisation",
        "uniform" => "uniform quantisation",
        "evd" => "local eigenvectors",
        "lsfd" => "local combining, LSFD",
        other => other,
    })
}

/// Whether a number would have too many zeros to read in plain digits.
pub(super) fn needs_power(value: f64) -> bool {
    value != 0.0 && !(1e-4..1e7).contains(&value.abs())
}

/// "−2.5", or "10⁻¹⁴"
pub(super) fn number(value: f64) -> String {
    if needs_power(value) { power(value) } else { value.to_string().replace('-', "−") }
}

/// A number to three significant digits.
pub(super) fn rounded(value: f64) -> String {
    number(format!("{value:.2e}").parse().unwrap_or(value))
}

/// "2×10⁻³"
pub(super) fn power(value: f64) -> String {
    const RAISED_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let text = format!("{value:e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let raise = |sign_or_digit: char| sign_or_digit.to_digit(10).map_or('⁻', |digit| RAISED_DIGITS[digit as usize]);
    let exponent: String = exponent.chars().map(raise).collect();
    match digits {
        "0" => digits.into(),
        "1" => format!("10{exponent}"),
        _ => format!("{}×10{exponent}", digits.replace('-', "−")),
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/plot/label.rs"]
mod tests;
