//! The record of visibility and rain that `[weather]` names.

use std::path::{Path, PathBuf};

use super::spec::Spec;
use super::value::Value;
use crate::error::Result;
use crate::input::text;
use crate::input::weather::{Record, Selection};

const MAX_FILE_MIB: u64 = 256;

/// Reads the record, if there is one, and adds its counts and fingerprint to the scenario.
pub(super) fn open(spec: &mut Spec) -> Result<Option<Record>> {
    let settings = spec.shared();
    let [Some(file), Some(column), Some(unit)] =
        ["weather.file", "weather.column", "weather.unit"].map(|key| settings.text(key))
    else {
        return Ok(None);
    };
    let text = text::read(Path::new(file), "weather record", MAX_FILE_MIB)
        .map_err(|error| settings.fault(&["weather.file"], error))?;
    let number = settings.number("weather.missing_value").map(|number| number.to_string());
    let missing_value = number.as_deref().or(settings.text("weather.missing_value"));
    let time_column = settings.text("weather.time_column");
    let rain = settings.text("weather.rain_column").zip(settings.text("weather.rain_unit"));
    let selection = Selection { column, unit, rain, missing_value, time_column, filters: settings.filters() };
    let record = Record::parse(&text, Path::new(file), &selection)?;

    let fingerprint = record.fingerprint();
    if settings.text("weather.fingerprint").is_some_and(|stored| stored != fingerprint) {
        let why = format!(
            "{file} has changed since this scenario was stored, or this version of foghaul reads it differently; remove \
             weather.fingerprint to use it"
        );
        return Err(settings.fault(&["weather.fingerprint"], why));
    }
    spec.set("weather.fingerprint", Value::Text(fingerprint));
    spec.set("weather.valid_records", Value::Integer(record.counts.valid));
    spec.set("weather.missing_records", Value::Integer(record.counts.missing));
    spec.set("weather.zero_records", Value::Integer(record.counts.zero));
    Ok(Some(record))
}

/// The way to a file from a folder that need not exist yet, with slashes on every system. From another drive there is
/// none, and only the file's name is kept.
pub(super) fn relative_path(file: &Path, folder: &Path) -> String {
    let name = Path::new(file.file_name().unwrap_or_default());
    let (file, folder) = (resolved(file.parent().unwrap_or(file)).join(name), resolved(folder));
    let same_drive = file.components().next() == folder.components().next();
    let path = pathdiff::diff_paths(&file, &folder).filter(|_| same_drive).unwrap_or_else(|| name.into());
    path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// The folder without symbolic links, since `..` leads out of the one that a link points to.
fn resolved(folder: &Path) -> PathBuf {
    let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
    let real = |existing: &Path| Some(existing.canonicalize().ok()?.join(folder.strip_prefix(existing).ok()?));
    folder.ancestors().find_map(real).unwrap_or_else(|| folder.clone())
}
