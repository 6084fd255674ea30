//! The words that stand for numbers in a scenario.

use crate::channel::weather::WEATHERS;

pub(super) const WEATHER_NAMES: [&str; WEATHERS.len()] = {
    let mut names = [""; WEATHERS.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = WEATHERS[index].name;
        index += 1;
    }
    names
};

pub(super) fn preset_db_per_km(name: &str) -> Option<f64> {
    WEATHERS.iter().find(|weather| weather.name == name).map(|weather| weather.attenuation_db_per_km)
}
