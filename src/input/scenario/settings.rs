//! Merges the defaults, a scenario and its overrides, so that each quantity is set once.

use std::path::Path;

use toml::de::DeValue;

use super::keys::{self, Absent, KEYS, same_quantity};
use super::names::preset_db_per_km;
use super::read::{self, Change, Entry, Setting, fault};
use super::sweep::Axis;
use super::value::Value;
use crate::error::{Error, Result};
use crate::model::Scheme;

/// At most one entry for each key. Swept ones stand in the order of their axes.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    entries: Vec<Entry>,
    /// The keys that overrides have set.
    pub overridden: Vec<&'static str>,
}

impl Settings {
    pub fn new(text: &str, label: &str, folder: &Path, overrides: &[String]) -> Result<Settings> {
        let mut settings = Settings { entries: Vec::new(), overridden: Vec::new() };
        settings.apply(read::document(text, label, folder)?)?;
        for assignment in overrides {
            match read::change(assignment)? {
                Change::Set(entries) => {
                    if entries.iter().any(|entry| in_table(entry, "weather")) {
                        settings.entries.retain(|entry| !is_stamp(entry));
                    }
                    settings.overridden.extend(entries.iter().map(|entry| entry.name));
                    settings.apply(entries)?;
                }
                Change::Remove(name) => settings.remove(&name),
            }
        }
        settings.resolve();
        Ok(settings)
    }

    /// Adds entries that were given together. Each replaces any earlier entry that sets the same quantity.
    fn apply(&mut self, mut layer: Vec<Entry>) -> Result<()> {
        // A sweep takes the place of a plain value, but never silently that of a weather record.
        let swept: Vec<_> = layer.iter().filter(|entry| entry.axis().is_some()).map(|entry| entry.name).collect();
        layer.retain(|entry| {
            entry.axis().is_some()
                || entry.name == "weather.file"
                || !swept.iter().any(|key| same_quantity(key, entry.name))
        });
        for (index, entry) in layer.iter().enumerate() {
            if let Some(other) = layer[..index].iter().find(|other| same_quantity(other.name, entry.name)) {
                let why = format!("{} and {} set the same quantity; keep one of them", other.name, entry.name);
                return Err(fault(entry.origin.as_deref(), why));
            }
        }
        if layer.iter().any(|entry| entry.name != "weather.file" && same_quantity(entry.name, "weather.file")) {
            self.remove("weather");
        }
        for entry in layer {
            // A new sweep of a swept key keeps that axis's place in the order of points.
            match self.entries.iter().position(|old| same_quantity(old.name, entry.name)) {
                Some(index) if self.entries[index].axis().is_some() => self.entries[index] = entry,
                _ => {
                    self.entries.retain(|old| !same_quantity(old.name, entry.name));
                    self.entries.push(entry);
                }
            }
        }
        Ok(())
    }

    fn remove(&mut self, name: &str) {
        self.entries.retain(|entry| {
            let swept = entry.axis().is_some() && (name == "sweep" || name.strip_prefix("sweep.") == Some(entry.name));
            !(swept || entry.name == name || in_table(entry, name))
        });
    }

    /// Turns a named weather into its attenuation, and fills in the defaults.
    fn resolve(&mut self) {
        for entry in self.entries.iter_mut().filter(|entry| entry.name == "fso.weather") {
            entry.name = "fso.attenuation_db_per_km";
            if let Setting::Fixed(Value::Text(preset)) = &entry.setting {
                entry.setting = Setting::Fixed(Value::Number(preset_db_per_km(preset).expect("a listed weather")));
            }
        }
        for key in KEYS {
            if let Absent::Default(text) = key.absent
                && !self.entries.iter().any(|entry| same_quantity(entry.name, key.name))
            {
                let value = DeValue::parse(text).ok().and_then(|raw| key.kind.read(raw.get_ref()));
                self.set(key.name, value.expect("a default within its range"));
            }
        }
    }

    /// Sets a value that the user did not give.
    pub fn set(&mut self, name: &'static str, value: Value) {
        self.entries.retain(|entry| entry.name != name);
        self.entries.push(Entry { name, setting: Setting::Fixed(value), origin: None });
    }

    pub fn entry(&self, name: &str) -> Option<&Entry> {
        debug_assert!(keys::find(name).is_some(), "{name} is no key");
        self.entries.iter().find(|entry| entry.name == name)
    }

    /// The value of a key that is set and not swept.
    pub fn value(&self, name: &str) -> Option<&Value> {
        match &self.entry(name)?.setting {
            Setting::Fixed(value) => Some(value),
            Setting::Swept(_) => None,
        }
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.value(name)?.number()
    }

    pub fn integer(&self, name: &str) -> Option<u64> {
        if let Value::Integer(integer) = self.value(name)? { Some(*integer) } else { None }
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        if let Value::Text(text) = self.value(name)? { Some(text) } else { None }
    }

    pub fn schemes(&self) -> &[Scheme] {
        if let Some(Value::Schemes(schemes)) = self.value("schemes") { schemes } else { &[] }
    }

    pub fn axes(&self) -> impl Iterator<Item = &Axis> {
        self.entries.iter().filter_map(Entry::axis)
    }

    /// The first key of this table that is set.
    pub fn first_in(&self, table: &str) -> Option<&'static str> {
        self.entries.iter().find(|entry| in_table(entry, table)).map(|entry| entry.name)
    }

    /// An input error that says where the user gave the keys involved.
    pub fn fault(&self, names: &[&str], message: impl std::fmt::Display) -> Error {
        let origins: Vec<_> = names.iter().filter_map(|name| self.entry(name)?.origin.as_deref()).collect();
        fault(Some(origins.join(" and ").as_str()).filter(|origin| !origin.is_empty()), message)
    }
}

fn in_table(entry: &Entry, table: &str) -> bool {
    keys::split(entry.name).0 == table
}

fn is_stamp(entry: &Entry) -> bool {
    keys::find(entry.name).is_some_and(|key| matches!(key.absent, Absent::Stamped))
}
