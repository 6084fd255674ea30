//! The record of visibility that `[weather]` names.

use std::path::Path;

use super::names::unit_km;
use super::settings::Settings;
use super::value::Value;
use crate::error::Result;
use crate::input::text;
use crate::input::weather::{Column, Record};

const MAX_FILE_MIB: u64 = 256;

/// Reads the record, if there is one, and adds its counts and fingerprint to the settings.
pub(super) fn open(settings: &mut Settings) -> Result<Option<Record>> {
    let unit_km = settings.text("weather.unit").and_then(unit_km);
    let (Some(file), Some(name), Some(unit_km)) =
        (settings.text("weather.file"), settings.text("weather.column"), unit_km)
    else {
        return Ok(None);
    };
    let text = text::read(Path::new(file), "weather record", MAX_FILE_MIB)
        .map_err(|error| settings.fault(&["weather.file"], error))?;
    let column = Column { name, unit_km, missing_value: settings.number("weather.missing_value") };
    let record = Record::parse(&text, Path::new(file), &column)?;

    let fingerprint = record.fingerprint();
    if settings.text("weather.fingerprint").is_some_and(|stored| stored != fingerprint) {
        let why = format!("{file} has changed since this scenario was stored; remove weather.fingerprint to use it");
        return Err(settings.fault(&["weather.fingerprint"], why));
    }
    settings.set("weather.fingerprint", Value::Text(fingerprint));
    settings.set("weather.valid_records", Value::Integer(record.counts.valid));
    settings.set("weather.missing_records", Value::Integer(record.counts.missing));
    settings.set("weather.zero_records", Value::Integer(record.counts.zero));
    Ok(Some(record))
}
