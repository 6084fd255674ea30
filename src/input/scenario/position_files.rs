//! The position files that `[layout]` names. Their contents take their place, so a stored scenario needs no file.

use std::path::Path;

use super::keys::{self, Key, PLACED};
use super::read::{Setting, is_position_file};
use super::settings::Settings;
use super::value::Value;
use crate::error::Result;
#[cfg(feature = "cli")]
use crate::input::{positions, text};
use crate::model::Position;

const MAX_FILE_MIB: u64 = 4;

/// Reads the files. A list of positions also gives their count, unless the user has.
pub(super) fn open(settings: &mut Settings) -> Result<()> {
    for (key, count) in PLACED {
        let [key, count] = [key, count].map(|name| keys::find(name).expect("a listed key"));
        if let Some(file) = settings.text(key.name).filter(|text| is_position_file(key, text)) {
            let list = read(settings, key, file)?;
            settings.replace(key.name, Value::Positions(list));
        }
        if let Some(Value::Positions(list)) = settings.value(key.name)
            && settings.entry(count.name).is_some_and(|entry| entry.origin.is_none())
        {
            let why = format!("{} has {} positions, but {} must be {}", key.name, list.len(), count.name, count.kind);
            let value = count.kind.scalar(list.len() as f64).ok_or_else(|| settings.fault(&[key.name], why))?;
            settings.set(count.name, value);
        }
    }
    Ok(())
}

#[cfg(feature = "cli")]
fn read(settings: &Settings, key: &Key, file: &str) -> Result<Vec<Position>> {
    let refuse = |why: String| settings.fault(&[key.name], why);
    let text = text::read(Path::new(file), "position file", MAX_FILE_MIB)
        .map_err(|error| refuse(format!("{error}; {} must be {}", key.name, key.kind)))?;
    positions::read(&text, longest_side_m(settings)).map_err(|why| refuse(format!("{file}: {why}")))
}

#[cfg(not(feature = "cli"))]
fn read(settings: &Settings, key: &Key, _file: &str) -> Result<Vec<Position>> {
    Err(settings.needs_files(key.name))
}

fn longest_side_m(settings: &Settings) -> f64 {
    match settings.entry("layout.side_m").map(|entry| &entry.setting) {
        Some(Setting::Swept(axis)) => axis.values.iter().copied().fold(0.0, f64::max),
        _ => settings.number("layout.side_m").unwrap_or(0.0),
    }
}
