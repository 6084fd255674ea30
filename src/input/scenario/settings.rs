//! Merges the defaults, a scenario and its overrides, so that each quantity is set once.

use std::collections::BTreeMap;

use toml::de::DeValue;

use super::keys::{self, Absent, KEYS, Key, LINKS, NEVER_SWEPT_AWAY, RECORD, STEADY_RAIN, WEATHER_RULE, same_quantity};
use super::names::preset_db_per_km;
use super::read::{Change, Entry, FILTERS, Layer, Setting, fault, filtered_column};
use super::sweep::Axis;
use super::value::Value;
use crate::error::{Error, Result};
use crate::model::{Links, Position, Scheme};

/// At most one entry for each key. Swept ones stand in the order of their axes.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    entries: Vec<Entry>,
    /// The keys that overrides have set.
    pub overridden: Vec<&'static str>,
}

impl Settings {
    /// Takes the scenario's entries, then those of one case, and then the overrides.
    pub fn new(scenario: &[Entry], case: &[Entry], overrides: &[Change]) -> Result<Settings> {
        let mut settings = Settings { entries: Vec::new(), overridden: Vec::new() };
        settings.apply(scenario.into())?;
        // Scenarios that were stored before the key existed gave each block its own weather.
        if settings.entry("weather.fingerprint").is_some() && settings.has_long_drops() {
            settings.set_default(WEATHER_RULE, Value::Text("block".into()));
        }
        case.iter().try_for_each(|entry| settings.check_open_to_cases(entry))?;
        settings.apply(case.into())?;
        for change in overrides {
            match change {
                Change::Set(Layer { entries, .. }) => {
                    if entries.iter().any(|entry| in_table(entry, RECORD)) {
                        settings.entries.retain(|entry| !is_stamp(entry));
                    }
                    settings.overridden.extend(entries.iter().map(|entry| entry.name));
                    settings.apply(entries.clone())?;
                }
                Change::Remove(name) => settings.remove(name),
                Change::KeepCases(..) => {}
            }
        }
        Ok(settings)
    }

    /// Refuses a case's entry that would take the place of a sweep or of the weather record.
    fn check_open_to_cases(&self, entry: &Entry) -> Result<()> {
        let is_fixed = |other: &&Entry| other.axis().is_some() || keys::is_shared(other.name);
        match self.entries.iter().filter(is_fixed).find(|other| same_quantity(other.name, entry.name)) {
            Some(other) => {
                let how = if other.axis().is_some() { "is swept in" } else { "holds for" };
                let why = format!("a case cannot set {}, since {} {how} all cases", entry.name, other.name);
                Err(fault(entry.origin.as_deref(), why))
            }
            None => Ok(()),
        }
    }

    /// Adds entries that were given together. Each replaces any earlier entry that sets the same quantity.
    fn apply(&mut self, mut layer: Vec<Entry>) -> Result<()> {
        for entry in layer.extract_if(.., |entry| entry.name == FILTERS) {
            if let Setting::Fixed(Value::Filters(more)) = entry.setting {
                self.change_filters(|filters| filters.extend(more));
            }
        }
        // A sweep takes the place of a plain value.
        let swept: Vec<_> = layer.iter().filter(|entry| entry.axis().is_some()).map(|entry| entry.name).collect();
        layer.retain(|entry| {
            let replaces = |key: &&str| {
                *key == entry.name || same_quantity(key, entry.name) && !NEVER_SWEPT_AWAY.contains(&entry.name)
            };
            entry.axis().is_some() || !swept.iter().any(replaces)
        });
        for (index, entry) in layer.iter().enumerate() {
            if let Some(other) = layer[..index].iter().find(|other| same_quantity(other.name, entry.name)) {
                let why = format!("{} and {} set the same quantity; keep one of them", other.name, entry.name);
                return Err(fault(entry.origin.as_deref(), why));
            }
        }
        if layer.iter().any(|entry| entry.name != "weather.file" && same_quantity(entry.name, "weather.file")) {
            self.remove(RECORD);
        }
        for entry in layer {
            // A new sweep of a swept key keeps that axis's place in the order of points.
            let place = self.entries.iter().position(|old| same_quantity(old.name, entry.name) && old.axis().is_some());
            let before =
                |place: usize| self.entries[..place].iter().filter(|old| !same_quantity(old.name, entry.name)).count();
            let place = place.map(before);
            self.entries.retain(|old| !same_quantity(old.name, entry.name));
            self.entries.insert(place.unwrap_or(self.entries.len()), entry);
        }
        Ok(())
    }

    /// Each column's filter is given and removed on its own.
    fn change_filters(&mut self, change: impl FnOnce(&mut BTreeMap<String, String>)) {
        let mut filters = self.filters();
        change(&mut filters);
        self.entries.retain(|entry| entry.name != FILTERS);
        if !filters.is_empty() {
            self.set(FILTERS, Value::Filters(filters));
        }
    }

    pub fn filters(&self) -> BTreeMap<String, String> {
        if let Some(Value::Filters(filters)) = self.value(FILTERS) { filters.clone() } else { BTreeMap::new() }
    }

    fn remove(&mut self, name: &str) {
        if let Some(column) = filtered_column(name) {
            self.change_filters(|filters| drop(filters.remove(column)));
        }
        // The stamps are those of the record as it was read before.
        if name.starts_with("weather.") {
            self.entries.retain(|entry| !is_stamp(entry));
        }
        self.entries.retain(|entry| {
            let swept = entry.axis().is_some() && (name == "sweep" || name.strip_prefix("sweep.") == Some(entry.name));
            !(swept || entry.name == name || in_table(entry, name))
        });
    }

    /// Turns a named weather into its attenuation, and fills in the defaults.
    pub fn resolve(&mut self) {
        for entry in self.entries.iter_mut().filter(|entry| entry.name == "fso.weather") {
            entry.name = "fso.attenuation_db_per_km";
            if let Setting::Fixed(Value::Text(preset)) = &entry.setting {
                entry.setting = Setting::Fixed(Value::Number(preset_db_per_km(preset).expect("a listed weather")));
            }
        }
        for key in KEYS {
            let default = match key.absent {
                Absent::Default(text) => Some(text),
                Absent::InTable(text) => {
                    let table = keys::split(key.name).0;
                    (self.given(table).is_some() || self.uses(table)).then_some(text)
                }
                Absent::Unset(_) | Absent::Stamped => None,
            };
            if let Some(text) = default
                && !self.entries.iter().any(|entry| same_quantity(entry.name, key.name))
            {
                self.set(key.name, default_value(key, text));
            }
        }
    }

    /// Whether the link or the scheme that a table is named after is in use at some point.
    pub fn uses(&self, table: &str) -> bool {
        if table == "lsfd" {
            return self.schemes("schemes").contains(&Scheme::FsoLsfd);
        }
        let is_in = |name: &str| name.split('+').any(|word| word == table);
        match self.entry(LINKS).map(|entry| &entry.setting) {
            Some(Setting::Swept(axis)) => axis.values.iter().filter_map(|&value| axis.word(value)).any(is_in),
            Some(Setting::Fixed(Value::Links(list))) => list.iter().map(|links| links.name()).any(is_in),
            _ => is_in(self.text(LINKS).unwrap_or(Links::PAPER.name())),
        }
    }

    /// Every number that a key takes at some point.
    pub fn numbers_taken(&self, name: &str) -> impl Iterator<Item = f64> + use<'_> {
        let swept = self.entry(name).and_then(Entry::axis).into_iter().flat_map(|axis| &axis.values);
        swept.copied().chain(self.number(name))
    }

    /// Every number of blocks that a drop has at some point. There is none without a layout.
    pub fn drop_lengths(&self) -> impl Iterator<Item = u64> {
        self.numbers_taken("layout.blocks_per_drop").map(|blocks| blocks as u64)
    }

    /// Whether some drop has several blocks.
    pub fn has_long_drops(&self) -> bool {
        self.drop_lengths().any(|blocks| blocks > 1)
    }

    /// Sets a key unless it has been given.
    pub fn set_default(&mut self, name: &'static str, value: Value) {
        if self.entry(name).is_none() {
            self.set(name, value);
        }
    }

    /// Leaves a key without a value.
    pub fn unset(&mut self, name: &str) {
        self.entries.retain(|entry| entry.name != name);
    }

    /// Sets a value that the user did not give.
    pub fn set(&mut self, name: &'static str, value: Value) {
        self.unset(name);
        self.entries.push(Entry { name, setting: Setting::Fixed(value), origin: None });
    }

    /// Turns a given key into the key `name` with this value, and remembers where it was given.
    pub fn replace(&mut self, given: &str, name: &'static str, value: Value) {
        if let Some(entry) = self.entries.iter_mut().find(|entry| entry.name == given) {
            (entry.name, entry.setting) = (name, Setting::Fixed(value));
        }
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

    pub fn pair(&self, name: &str) -> Option<[f64; 2]> {
        if let Value::Numbers(pair) = self.value(name)? { Some([pair[0], pair[1]]) } else { None }
    }

    pub fn positions(&self, name: &str) -> Option<&[Position]> {
        if let Value::Positions(list) = self.value(name)? { Some(list) } else { None }
    }

    /// A key's list of texts. One text counts as a list of one.
    pub fn texts(&self, name: &str) -> &[String] {
        match self.value(name) {
            Some(Value::Texts(list)) => list,
            Some(Value::Text(text)) => std::slice::from_ref(text),
            _ => &[],
        }
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.value(name) == Some(&Value::Flag(true))
    }

    /// The list of `schemes` or of `policies`.
    pub fn schemes(&self, name: &str) -> &[Scheme] {
        if let Some(Value::Schemes(schemes)) = self.value(name) { schemes } else { &[] }
    }

    pub fn axes(&self) -> impl Iterator<Item = &Axis> {
        self.entries.iter().filter_map(Entry::axis)
    }

    /// Whether a key has the value that it would have if it were left out.
    pub fn has_default(&self, name: &str) -> bool {
        let default = keys::find(name).and_then(|key| match key.absent {
            Absent::Default(text) => Some(default_value(key, text)),
            _ => None,
        });
        default.is_some_and(|default| self.value(name) == Some(&default))
    }

    /// The key of this name if it is set, or else the first that is set in the table of this name.
    pub fn given(&self, name: &str) -> Option<&'static str> {
        self.entries.iter().find(|entry| entry.name == name || in_table(entry, name)).map(|entry| entry.name)
    }

    #[cfg(not(feature = "cli"))]
    pub fn needs_files(&self, name: &str) -> Error {
        self.fault(&[name], format!("{name} names a file, and this build reads none: turn on foghaul's feature `cli`"))
    }

    /// An input error that says where the user gave the keys involved.
    pub fn fault(&self, names: &[&str], message: impl std::fmt::Display) -> Error {
        let origins: Vec<_> = names.iter().filter_map(|name| self.entry(name)?.origin.as_deref()).collect();
        fault(Some(origins.join(" and ").as_str()).filter(|origin| !origin.is_empty()), message)
    }
}

fn default_value(key: &Key, text: &str) -> Value {
    DeValue::parse(text).ok().and_then(|raw| key.kind.read(raw.get_ref())).expect("a default within its range")
}

fn in_table(entry: &Entry, table: &str) -> bool {
    match keys::split(entry.name).0 {
        "weather" if table == RECORD => entry.name != STEADY_RAIN,
        own => own == table,
    }
}

fn is_stamp(entry: &Entry) -> bool {
    in_table(entry, "weather") && keys::find(entry.name).is_some_and(|key| matches!(key.absent, Absent::Stamped))
}
