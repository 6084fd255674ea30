//! A scenario's cases: variants of the model that run side by side on the same draws. Each has whole settings of its own.

use std::path::Path;

use super::keys::{CASE, LINKS, WEATHER_RULE};
use super::read::{self, CaseTable, Change, fault};
use super::settings::Settings;
use super::value::Value;
use crate::error::{Error, Result};
use crate::input::text::excerpt;
use crate::model::Links;

#[derive(Clone, Debug)]
pub(super) struct Case {
    /// A scenario without `[[case]]` tables is one case, which has no name.
    pub name: Option<String>,
    pub settings: Settings,
}

impl Case {
    /// An error with the case that it was found in.
    pub fn locate(&self, error: Error) -> Error {
        match (&self.name, error) {
            (Some(name), Error::Input(why)) => Error::Input(format!("{why} (in the case `{name}`)")),
            (_, error) => error,
        }
    }
}

/// At least one case, without its defaults. `label` names the scenario in messages, and its paths start from `folder`.
pub(super) fn read(text: &str, label: &str, folder: &Path, overrides: &[String]) -> Result<Vec<Case>> {
    let scenario = read::document(text, label, folder)?;
    let changes: Vec<Change> = overrides.iter().map(|assignment| read::change(assignment)).collect::<Result<_>>()?;
    let mut tables = scenario.cases.unwrap_or_default();
    for change in &changes {
        match change {
            Change::Set(layer) => tables = layer.cases.clone().unwrap_or(tables),
            Change::Remove(name) => tables.retain(|_| name != CASE),
            Change::KeepCases(names, origin) => keep(&mut tables, names).map_err(|why| fault(Some(origin), why))?,
        }
    }
    let case = |name, entries: &[_]| Ok(Case { name, settings: Settings::new(&scenario.entries, entries, &changes)? });
    match tables.is_empty() {
        true => Ok(vec![case(None, &[])?]),
        false => tables.into_iter().map(|table| case(Some(table.name), &table.entries)).collect(),
    }
}

fn keep(tables: &mut Vec<CaseTable>, names: &[String]) -> std::result::Result<(), String> {
    let held = Vec::from_iter(tables.iter().map(|table| format!("`{}`", table.name)));
    let held = if held.is_empty() { "none".into() } else { held.join(", ") };
    if let Some(name) = names.iter().find(|name| tables.iter().all(|table| table.name != **name)) {
        return Err(format!("there is no case `{}`; the scenario has {held}", excerpt(name)));
    }
    if names.is_empty() {
        return Err(format!("name the cases to keep; the scenario has {held}"));
    }
    tables.retain(|table| names.contains(&table.name));
    Ok(())
}

/// Fills in the defaults. Those that decide on columns and on the weather are the same in all cases.
pub(super) fn resolve(cases: &mut [Case]) {
    let any = |holds: &dyn Fn(&Settings) -> bool| cases.iter().any(|case| holds(&case.settings));
    let is_given = |name: &str| any(&|settings| settings.given(name).is_some());
    // The usual figure of a layout is the CDF of its users' rates.
    let needs_user_rates = is_given("layout") || is_given("output.user_outage_rate_mbps");
    let (has_links, has_record) = (is_given(LINKS), is_given("weather.file"));
    let has_long_drops = any(&Settings::has_long_drops);
    for Case { settings, .. } in cases {
        if needs_user_rates {
            settings.set_default("output.user_rates", Value::Flag(true));
        }
        if has_links {
            settings.set_default(LINKS, Value::Text(Links::PAPER.name().into()));
        }
        match (has_record, has_long_drops) {
            (true, true) => settings.set_default(WEATHER_RULE, Value::Text("drop".into())),
            // Both rules give the same rows, so neither is stored.
            (true, false) => settings.unset(WEATHER_RULE),
            (false, _) => {}
        }
        settings.resolve();
    }
}
