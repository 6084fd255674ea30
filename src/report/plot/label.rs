//! Scenario keys in the words and units of a figure.

use crate::channel::weather::WEATHERS;
use crate::input::scenario::number_label;

pub(super) const ATTENUATION: &str = "fso.attenuation_db_per_km";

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
    match with_unit.unwrap_or((key, None)) {
        ("solver.alpha0", _) => ("access share α₀".into(), None),
        ("fso.cn2", _) => ("turbulence Cₙ²".into(), Some("m^(−2/3)")),
        ("fso.responsivity", _) => ("FSO responsivity".into(), Some("A/W")),
        ("fso.pointing_jitter", unit) => ("pointing jitter".into(), unit),
        (stem, unit) => {
            let words =
                stem.split(['.', '_']).filter(|word| !matches!(*word, "network" | "solver" | "layout" | "weather"));
            let word = |word: &str| match word {
                "fso" | "rf" | "ru" | "cu" | "gss" | "aco" => word.to_uppercase(),
                "mmwave" => "millimetre-wave".into(),
                _ => word.into(),
            };
            (words.map(word).collect::<Vec<_>>().join(" "), unit)
        }
    }
}

/// "Fronthaul distance (m)"
pub(super) fn axis(key: &str) -> String {
    let (mut name, unit) = name_and_unit(key);
    name.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    unit.map_or(name.clone(), |unit| format!("{name} ({unit})"))
}

/// A value of a key that takes words.
pub(super) fn word(word: &str) -> &str {
    match word {
        "sic" => "SIC",
        "mmse" => "MMSE",
        "proportional" => "proportional fairness",
        "sic-sum" => "sum rate, SIC",
        "mmse-sum" => "sum rate, MMSE",
        "mmse-proportional" => "proportional fairness, MMSE",
        other => other,
    }
}

/// "fronthaul distance 400 m", or "haze (4.2 dB/km)"
pub(super) fn case(key: &str, value: f64) -> String {
    let (name, unit) = name_and_unit(key);
    let amount = unit.map_or(number_label(value), |unit| format!("{} {unit}", number_label(value)));
    match WEATHERS.iter().find(|weather| key == ATTENUATION && weather.attenuation_db_per_km == value) {
        Some(weather) => format!("{} ({amount})", weather.name.replace('-', " ")),
        None if key == ATTENUATION => amount,
        None if unit.is_none() => format!("{name} = {amount}"),
        None => format!("{name} {amount}"),
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/plot/label.rs"]
mod tests;
