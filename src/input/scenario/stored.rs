//! A scenario as results keep it: its text, and how it differs from another.

#[cfg(feature = "cli")]
use std::path::Path;

use super::cases::Case;
use super::keys::{self, CASE, KEYS, NAMES, split};
use super::read::Setting;
use super::spec::Spec;
use super::value::Value;
#[cfg(feature = "cli")]
use super::weather_record::relative_path;
use crate::input::text::excerpt;

/// The keys that change no row. The record's fingerprint stands for its content, wherever the file lies and however it is saved.
const IGNORED: &[&str] = &[
    "blocks",
    "format_version",
    NAMES,
    "output.curves",
    "output.user_outage_rate_mbps",
    "weather.file",
    "weather.column",
    "weather.missing_value",
    "weather.rain_column",
    "weather.time_column",
    "weather.where",
];

impl Spec {
    /// The scenario as a results folder keeps it: with its record's path from there, so that both can move together.
    #[cfg(feature = "cli")]
    pub fn stored_in(&self, folder: &Path) -> Spec {
        let mut spec = self.clone();
        if let Some(file) = self.shared().text("weather.file") {
            spec.set("weather.file", Value::Text(relative_path(Path::new(file), folder)));
        }
        spec
    }

    /// Every key that has a value, as TOML that loads again to the same scenario. A case lists only the keys in which the cases differ.
    pub fn to_toml(&self) -> String {
        let (common, own): (Vec<&str>, Vec<&str>) =
            KEYS.iter().map(|key| key.name).partition(|name| !self.differs_between_cases(name));
        let mut text = String::new();
        let mut open_table = "";
        for (name, value) in common.into_iter().filter_map(|name| Some((name, self.shared().value(name)?))) {
            let (table, leaf) = split(name);
            if table != std::mem::replace(&mut open_table, table) {
                text += &format!("\n[{table}]\n");
            }
            text += &format!("{leaf} = {value}\n");
        }
        if self.shared().axes().next().is_some() {
            text += "\n[sweep]\n";
            text.extend(self.shared().axes().map(|axis| format!("\"{}\" = {}\n", axis.key, axis.toml)));
        }
        for Case { name, settings } in &self.cases {
            text.extend(name.iter().map(|name| format!("\n[[{CASE}]]\nname = {}\n", Value::Text(name.clone()))));
            text.extend(own.iter().filter_map(|name| Some(format!("{name} = {}\n", settings.value(name)?))));
        }
        text
    }

    /// A phrase for each way in which `new` ("here") differs from this one ("there"), apart from the block count.
    pub fn differences(&self, new: &Spec) -> Vec<String> {
        let names = |spec: &Spec| Vec::from_iter(spec.cases.iter().filter_map(|case| case.name.clone()));
        if names(self) != names(new) {
            return vec![format!("the cases are {:?} there and {:?} here", names(self), names(new))];
        }
        let first_difference =
            |key: &str| self.cases.iter().zip(&new.cases).find_map(|(there, here)| there.difference(here, key));
        let mut found = Vec::from_iter(
            KEYS.iter().map(|key| key.name).filter(|key| !IGNORED.contains(key)).filter_map(first_difference),
        );
        let order = |spec: &Spec| spec.shared().axes().map(|axis| axis.key).collect::<Vec<_>>().join(", ");
        if found.is_empty() && order(self) != order(new) {
            found.push(format!("the order of the sweep is {} there and {} here", order(self), order(new)));
        }
        found
    }
}

impl Case {
    fn difference(&self, new: &Case, key: &str) -> Option<String> {
        let settings = [self, new].map(|case| case.settings.entry(key).map(|entry| &entry.setting));
        let is_same = match settings {
            [Some(Setting::Fixed(there)), Some(Setting::Fixed(here))] => there.means(here),
            [Some(Setting::Swept(there)), Some(Setting::Swept(here))] => there.values == here.values,
            [there, here] => there.is_none() && here.is_none(),
        };
        (!is_same).then(|| {
            let [there, here] = settings.map(|setting| match setting {
                Some(Setting::Fixed(value)) => excerpt(&value.to_string()),
                Some(Setting::Swept(axis)) => format!("swept over {}", excerpt(&axis.toml)),
                None => "not set".into(),
            });
            let case = self.name.as_ref().filter(|_| !keys::is_shared(key));
            format!(
                "{key}{} is {there} there and {here} here",
                case.map_or(String::new(), |name| format!(" of the case `{name}`"))
            )
        })
    }
}
