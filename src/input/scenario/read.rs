//! Turns TOML and `KEY=VALUE` overrides into checked entries that remember where they were given.

use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::{self, CASE, FORMAT_VERSION, Key};
use super::sweep::Axis;
use super::value::{self, Kind, PLACEMENTS, Value};
use crate::error::{Error, Result};
use crate::input::text::{excerpt, one_line};

/// The key whose own keys are the columns of a weather record.
pub(super) const FILTERS: &str = "weather.where";

/// Every pair of cases gets a gain in the summary, and each name a place in legends.
const MOST_CASES: usize = 32;
const LONGEST_CASE_NAME: usize = 60;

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

/// One `[[case]]` table.
#[derive(Clone)]
pub(super) struct CaseTable {
    pub name: String,
    pub entries: Vec<Entry>,
}

/// What a scenario or one override gives.
#[derive(Default)]
pub(super) struct Layer {
    /// In the order given.
    pub entries: Vec<Entry>,
    pub cases: Option<Vec<CaseTable>>,
}

/// What one override asks for.
pub(super) enum Change {
    Set(Layer),
    /// `KEY=` with no value, for a key, a table, `case`, `sweep` or `sweep.KEY`.
    Remove(String),
    /// `case=NAME`, or a list of names, with where it was given.
    KeepCases(Vec<String>, String),
}

/// An input error that starts with where the fault was given.
pub(super) fn fault(origin: Option<&str>, message: impl std::fmt::Display) -> Error {
    Error::Input(origin.map_or_else(|| message.to_string(), |origin| format!("{origin}: {message}")))
}

/// Reads a scenario. `label` names it in messages, and its paths start from `folder`.
pub(super) fn document(text: &str, label: &str, folder: &Path) -> Result<Layer> {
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
    let mut reader = Reader { text, origin: &origin, folder, layer: Layer::default() };
    reader.table("", table.get_ref())?;
    Ok(reader.layer)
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
    if key.is_none() && name != "sweep" && name != CASE && !keys::is_table(&name) {
        return Err(fault(Some(&origin), unknown(key_name)));
    }
    if text.is_empty() {
        return Ok(Change::Remove(name));
    }
    if name == CASE && !text.trim_start_matches(['[', ' ']).starts_with('{') {
        let raw = DeValue::parse(text).ok().map(Spanned::into_inner);
        let names = match &raw {
            Some(DeValue::Array(items)) => items.iter().map(|item| value::label(item.get_ref())).collect(),
            raw => raw.as_ref().and_then(value::label).map(|name| vec![name]),
        };
        return Ok(Change::KeepCases(names.unwrap_or_else(|| vec![text.into()]), origin));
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
    let mut reader = Reader { text, origin: &|_| origin.clone(), folder: Path::new(""), layer: Layer::default() };
    reader.item(&name, 0, &raw)?;
    Ok(Change::Set(reader.layer))
}

fn unknown(name: &str) -> String {
    format!("unknown key `{}`; did you mean `{}`?", excerpt(name), keys::nearest(name))
}

struct Reader<'a> {
    text: &'a str,
    origin: &'a dyn Fn(usize) -> String,
    folder: &'a Path,
    layer: Layer,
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
        if name == CASE {
            self.layer.cases = Some(self.cases(&origin, raw.get_ref())?);
            return Ok(());
        }
        let swept = name.strip_prefix("sweep.");
        let key_name = swept.unwrap_or(name);
        let known_table = name == "sweep" || keys::is_table(key_name);
        let setting = match (keys::find(key_name), raw.get_ref()) {
            (Some(key), raw) if swept.is_some() => Axis::read(key, raw).map(|axis| (key.name, Setting::Swept(axis))),
            (Some(key), _) => self.value(key, raw).map(|value| (key.name, Setting::Fixed(value))),
            (None, DeValue::Table(table)) if known_table => return self.table(&format!("{name}."), table),
            (None, _) if known_table => Err(format!("{name} must be a table, written [{name}]")),
            (None, DeValue::Array(items)) if items.first().is_some_and(|item| item.get_ref().is_table()) => {
                Err(format!("unknown tables [[{}]]; did you mean [[{CASE}]]?", excerpt(name)))
            }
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
        if name != FILTERS && self.layer.entries.iter().any(same) {
            return Err(fault(Some(&origin), format!("{name} is given twice")));
        }
        self.layer.entries.push(Entry { name, setting, origin: Some(origin) });
        Ok(())
    }

    fn cases(&self, origin: &str, raw: &DeValue) -> Result<Vec<CaseTable>> {
        let items = raw.as_array().filter(|items| (1..=MOST_CASES).contains(&items.len())).ok_or_else(|| {
            fault(Some(origin), format!("{CASE} must be from 1 to {MOST_CASES} tables, each written [[{CASE}]]"))
        })?;
        let mut cases: Vec<CaseTable> = Vec::new();
        for item in items.iter() {
            let case = self.case(item)?;
            if cases.iter().any(|earlier| earlier.name == case.name) {
                let origin = (self.origin)(item.span().start);
                return Err(fault(Some(&origin), format!("two cases are named `{}`", case.name)));
            }
            cases.push(case);
        }
        Ok(cases)
    }

    fn case(&self, raw: &Spanned<DeValue>) -> Result<CaseTable> {
        let origin = (self.origin)(raw.span().start);
        let mut table = raw.get_ref().as_table().cloned().unwrap_or_default();
        let name = table.remove("name").and_then(|name| value::label(name.get_ref())).map(|name| one_line(&name));
        let name = name.filter(|name| (1..=LONGEST_CASE_NAME).contains(&name.chars().count())).ok_or_else(|| {
            fault(Some(&origin), format!("each case needs a name in quotes, of up to {LONGEST_CASE_NAME} characters"))
        })?;
        let mut reader = Reader { layer: Layer::default(), ..*self };
        reader.table("", &table)?;
        let Layer { entries, cases } = reader.layer;
        if cases.is_some() {
            return Err(fault(Some(&origin), "a case cannot hold other cases"));
        }
        match entries.iter().find(|entry| entry.axis().is_some() || keys::is_shared(entry.name)) {
            Some(entry) => {
                let what = if entry.axis().is_some() { "the sweep" } else { entry.name };
                Err(fault(
                    entry.origin.as_deref(),
                    format!("all cases share {what}, so move it above the first [[{CASE}]]"),
                ))
            }
            None => Ok(CaseTable { name, entries }),
        }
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
