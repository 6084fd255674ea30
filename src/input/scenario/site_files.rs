//! The site files that `[layout]` names. Their contents take their place, so a stored scenario needs no file.

#[cfg(feature = "cli")]
use std::path::Path;

use super::frame;
use super::keys::{self, Key, PLACED};
#[cfg(feature = "cli")]
use super::keys::{CENTRAL_UNIT_DEGREES, HEIGHTS, LINKS, NAMES, SIDE};
use super::read::is_position_file;
use super::settings::Settings;
#[cfg(feature = "cli")]
use super::value::Value;
use crate::error::Result;
#[cfg(feature = "cli")]
use crate::input::{sites, text};

const MAX_FILE_MIB: u64 = 4;

/// A mast is hardly ever this tall, so sites that are all higher are probably measured from sea level.
const TALL_MAST_M: f64 = 200.0;

/// Reads the files, and returns notices for standard error. A list of positions also gives their count, unless the user has.
pub(super) fn open(settings: &mut Settings) -> Result<Vec<String>> {
    let (mut notices, mut in_degrees) = (Vec::new(), Vec::new());
    for (key, count) in PLACED {
        let [key, count] = [key, count].map(|name| keys::find(name).expect("a listed key"));
        if let Some(file) = settings.text(key.name).filter(|text| is_position_file(key, text)).map(String::from) {
            in_degrees.extend(read(settings, key, &file, &mut notices)?.then_some(key.name));
        }
        if let Some(list) = settings.positions(key.name).filter(|_| settings.entry(count.name).is_none()) {
            let why = format!("{} has {} positions, but {} must be {}", key.name, list.len(), count.name, count.kind);
            let value = count.kind.scalar(list.len() as f64).ok_or_else(|| settings.fault(&[key.name], why))?;
            settings.set(count.name, value);
        }
    }
    notices.extend(frame::fit_into_square(settings, &in_degrees)?);
    Ok(notices)
}

/// Puts a file's columns into the settings, and returns whether its positions are in degrees.
#[cfg(feature = "cli")]
fn read(settings: &mut Settings, key: &Key, file: &str, notices: &mut Vec<String>) -> Result<bool> {
    let refuse = |why: String| settings.fault(&[key.name], why);
    let text = text::read(Path::new(file), "site file", MAX_FILE_MIB)
        .map_err(|error| refuse(format!("{error}; {} must be {}", key.name, key.kind)))?;
    let expected = sites::Expected {
        side_m: settings.numbers_taken(SIDE).fold(0.0, f64::max),
        degrees: settings.entry(CENTRAL_UNIT_DEGREES).is_some(),
        radio_units: key.name == PLACED[0].0,
    };
    let mut sites = sites::read(&text, expected).map_err(|why| refuse(format!("{file}: {why}")))?;
    settings.replace(key.name, key.name, Value::Positions(sites.positions));
    let are_all_tall = |heights_m: &Vec<f64>| heights_m.iter().all(|&height_m| height_m > TALL_MAST_M);
    if settings.entry(HEIGHTS).is_none() && sites.heights_m.as_ref().is_some_and(are_all_tall) {
        sites.warnings.push(format!(
            "every height is above {TALL_MAST_M} m, but heights count from the users and not from sea level; correct the \
             column, or set {HEIGHTS} in its place"
        ));
    }
    for (name, what, column) in [
        (HEIGHTS, "heights", sites.heights_m.map(Value::Numbers)),
        (LINKS, "links", sites.links.map(Value::Links)),
        (NAMES, "names", sites.names.map(Value::Texts)),
    ] {
        match column {
            Some(_) if settings.entry(name).is_some() => {
                sites.notes.push(format!("the column of {what} is not used where {name} is set"));
            }
            Some(value) => settings.set(name, value),
            None => {}
        }
    }
    notices.extend(sites.notes.iter().map(|note| format!("note: {file}: {note}")));
    notices.extend(sites.warnings.iter().map(|warning| format!("warning: {file}: {warning}")));
    Ok(sites.in_degrees)
}

#[cfg(not(feature = "cli"))]
fn read(settings: &mut Settings, key: &Key, _file: &str, _notices: &mut Vec<String>) -> Result<bool> {
    Err(settings.needs_files(key.name))
}
