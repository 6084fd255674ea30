//! Turns TOML and `KEY=VALUE` overrides into checked entries that remember where they were given.

use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::{self, FORMAT_VERSION, Key};
use super::sweep::Axis;
use super::value::{self, Kind, PLACEMENTS, Value};
use crate::error::{Error, Result};
use crate::input::text::excerpt;

/// The key whose own keys are the columns of a weather record.
pub(super) const FILTERS: &str = "weather.where";

/// The column in `weather.where.COLUMN`.
pub(super) fn filtered_column(name: &str) -> Option<&str> {
    name.strip_prefix(FILTERS)?.strip_prefix('.')
}

/// One key with its value or its swept values.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub name: &'static str,
    pub setting: Setting,
    /// The file and line, or the override. `None` for a default.
    pub origin: Option<String>,
}

#[derive(Clone, Debug)]
pub(super) enum Setting {
    Fixed(Value),
    Swept(Axis),
}

/// What one override asks for.
pub(super) enum Change {
    Set(Vec<Entry>),
    /// `KEY=` with no value, for a key, a table, `sweep` or `sweep.KEY`.
    Remove(String),
}

/// An input error that starts with where the fault was given.
pub(super) fn fault(origin: Option<&str>, message: impl std::fmt::Display) -> Error {
    Error::Input(origin.map_or_else(|| message.to_string(), |origin| format!("{origin}: {message}")))
}

/// The entries of a scenario, in the order given. `label` names it in messages, and its paths start from `folder`.
pub(super) fn document(text: &str, label: &str, folder: &Path) -> Result<Vec<Entry>> {
    let line = |offset: usize| text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    let origin = |offset: usize| format!("{label}, line {}", line(offset) + 1);
    let table = DeTable::parse(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        let quoted = excerpt(text.lines().nth(line(offset)).unwrap_or_default().trim());
        fault(Some(&origin(offset)), format!("`{quoted}` is not valid TOML: {}", error.message()))
    })?;
    // First of all, because a later format may have keys that are unknown here.
    if let Some(raw) = table.get_ref().get("format_version")
        && let Some(version) = value::number(raw.get_ref()).filter(|&version| version > FORMAT_VERSION as f64)
    {
        let why = format!("format_version is {version}, but this foghaul reads up to {FORMAT_VERSION}; upgrade it");
        return Err(fault(Some(&origin(raw.span().start)), why));
    }
    let mut reader = Reader { text, origin: &origin, folder, entries: Vec::new() };
    reader.table("", table.get_ref())?;
    Ok(reader.entries)
}

/// Reads `KEY=VALUE`. The value is TOML, but text needs no quotes, since shells strip them.
pub(super) fn change(assignment: &str) -> Result<Change> {
    let origin = format!("override `{}`", excerpt(assignment));
    let Some((name, text)) = assignment.split_once('=') else {
        return Err(fault(Some(&origin), "write it as KEY=VALUE, such as fronthaul.distance_m=400"));
    };
    let (name, text) = (name.trim().replace(['"', '\''], ""), text.trim());
    let key_name = name.strip_prefix("sweep.").unwrap_or(&name);
    let key = keys::find(key_name).or_else(|| filtered_column(&name).and(keys::find(FILTERS)));
    if key.is_none() && name != "sweep" && !keys::is_table(&name) {
        return Err(fault(Some(&origin), unknown(key_name)));
    }
    if text.is_empty() {
        return Ok(Change::Remove(name));
    }
    let kind = if filtered_column(&name).is_some() { Some(Kind::Text) } else { key.map(|key| key.kind) };
    let word = |text: &'_ str| Spanned::new(0..0, DeValue::String(text.trim().to_string().into()));
    let raw = match (DeValue::parse(text), kind) {
        (Ok(raw), Some(Kind::Text | Kind::Column)) if !raw.get_ref().is_str() => word(text),
        (Ok(raw), _) => raw,
        (Err(_), Some(Kind::Text | Kind::Column)) => word(text),
        (Err(error), Some(Kind::Positions)) if text.starts_with('[') => {
            return Err(fault(Some(&origin), format!("not valid TOML: {}", error.message())));
        }
        (Err(_), Some(Kind::Choice(_) | Kind::Choices(_) | Kind::Names | Kind::Links | Kind::Schemes))
            if text.contains([',', '[']) =>
        {
            let words = text.trim_matches(['[', ']']).split(',').map(word).collect();
            Spanned::new(0..text.len(), DeValue::Array(words))
        }
        (Err(_), Some(_)) => Spanned::new(0..text.len(), word(text).into_inner()),
        (Err(error), None) => return Err(fault(Some(&origin), format!("not valid TOML: {}", error.message()))),
    };
    let mut reader = Reader { text, origin: &|_| origin.clone(), folder: Path::new(""), entries: Vec::new() };
    reader.item(&name, 0, &raw)?;
    Ok(Change::Set(reader.entries))
}

fn unknown(name: &str) -> String {
    format!("unknown key `{}`; did you mean `{}`?", excerpt(name), keys::nearest(name))
}

struct Reader<'a> {
    text: &'a str,
    origin: &'a dyn Fn(usize) -> String,
    folder: &'a Path,
    entries: Vec<Entry>,
}

impl Reader<'_> {
    fn table(&mut self, prefix: &str, table: &DeTable) -> Result<()> {
        let mut items: Vec<_> = table.iter().collect();
        items.sort_by_key(|(name, _)| name.span().start);
        items.into_iter().try_for_each(|(name, raw)| self.item(&format!("{prefix}{name}"), name.span().start, raw))
    }

    fn item(&mut self, name: &str, offset: usize, raw: &Spanned<DeValue>) -> Result<()> {
        let origin = (self.origin)(offset);
        if let Some(column) = filtered_column(name) {
            let table = DeTable::from_iter([(Spanned::new(0..0, column.to_string().into()), raw.clone())]);
            return self.item(FILTERS, offset, &Spanned::new(raw.span(), DeValue::Table(table)));
        }
        let swept = name.strip_prefix("sweep.");
        let key_name = swept.unwrap_or(name);
        let known_table = name == "sweep" || keys::is_table(key_name);
        let setting = match (keys::find(key_name), raw.get_ref()) {
            (Some(key), raw) if swept.is_some() => Axis::read(key, raw).map(|axis| (key.name, Setting::Swept(axis))),
            (Some(key), _) => self.value(key, raw).map(|value| (key.name, Setting::Fixed(value))),
            (None, DeValue::Table(table)) if known_table => return self.table(&format!("{name}."), table),
            (None, _) if known_table => Err(format!("{name} must be a table, written [{name}]")),
            (None, DeValue::Table(_)) if swept.is_none() && !name.contains('.') => {
                let tables = keys::KEYS.iter().map(|key| keys::split(key.name).0).chain(["sweep"]);
                let typed = excerpt(name);
                let distance = |table: &&str| strsim::damerau_levenshtein(&typed.to_lowercase(), table);
                let nearest = tables.filter(|table| !table.is_empty()).min_by_key(distance).unwrap_or_default();
                Err(format!("unknown table [{typed}]; did you mean [{nearest}]?"))
            }
            (None, _) => Err(unknown(key_name)),
        };
        let (name, setting) = setting.map_err(|why| fault(Some(&origin), why))?;
        // TOML lets "a.b" and a.b stand side by side.
        let same = |entry: &Entry| entry.name == name && entry.axis().is_some() == swept.is_some();
        if name != FILTERS && self.entries.iter().any(same) {
            return Err(fault(Some(&origin), format!("{name} is given twice")));
        }
        self.entries.push(Entry { name, setting, origin: Some(origin) });
        Ok(())
    }

    fn value(&self, key: &Key, raw: &Spanned<DeValue>) -> std::result::Result<Value, String> {
        match key.kind.read(raw.get_ref()) {
            Some(Value::Text(file)) if key.name == "weather.file" || is_position_file(key, &file) => {
                let path = self.folder.join(file);
                Ok(Value::Text(std::path::absolute(&path).unwrap_or(path).to_string_lossy().into_owned()))
            }
            Some(value) => Ok(value),
            None => {
                let typed = excerpt(self.text.get(raw.span()).unwrap_or_default());
                Err(format!("{} is {typed}, but must be {}", key.name, key.kind))
            }
        }
    }
}

pub(super) fn is_position_file(key: &Key, text: &str) -> bool {
    matches!(key.kind, Kind::Positions) && !PLACEMENTS.contains(&text)
}

impl Entry {
    pub fn axis(&self) -> Option<&Axis> {
        match &self.setting {
            Setting::Swept(axis) => Some(axis),
            Setting::Fixed(_) => None,
        }
    }
}
