//! One swept key: its values from a list or a range.

use toml::de::{DeTable, DeValue};

use super::keys::{self, CASE, Key};
use super::names::preset_db_per_km;
use super::value::{self, Kind, Value, show};
use crate::input::text::excerpt;
use crate::model::Links;

/// The most points in a sweep.
pub(super) const MAX_POINTS: usize = 100_000;

/// A swept key and its values.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub key: &'static str,
    pub values: Vec<f64>,
    /// Whether the key takes whole numbers only.
    pub integer: bool,
    /// For a key that takes words, those words. The values are then places among them.
    pub words: Option<Vec<String>>,
    /// The values as TOML. A range stays a range, which keeps stored scenarios short.
    pub(super) toml: String,
}

impl Axis {
    /// The axis along which the cases with these names lie.
    pub(super) fn of_cases(names: Vec<String>) -> Axis {
        let (values, toml) = ((0..names.len()).map(|place| place as f64).collect(), format!("{names:?}"));
        Axis { key: CASE, values, integer: false, words: Some(names), toml }
    }

    /// The key's column in results.
    pub fn column(&self) -> String {
        self.key.replace('.', "_")
    }

    /// The word that a value stands for.
    pub fn word(&self, value: f64) -> Option<&str> {
        self.words.as_ref().map(|words| words[value as usize].as_str())
    }

    /// A value as the user wrote it.
    pub fn label(&self, value: f64) -> String {
        self.word(value).map_or_else(|| number_label(value), String::from)
    }

    /// Reads and checks a sweep entry. The error says what is wrong with it.
    pub(super) fn read(key: &'static Key, raw: &DeValue) -> Result<Axis, String> {
        let name = key.name;
        match (key.kind, keys::split(name).0) {
            (Kind::Choice(words), "objective" | "mmwave") => return Axis::read_words(key, words, raw),
            (Kind::Links, _) => return Axis::read_words(key, &Links::NAMES, raw),
            _ => {}
        }
        let named_weather = name == "fso.weather";
        let numeric = matches!(key.kind, Kind::Integer(..) | Kind::Number(_) | Kind::PerUser(_) | Kind::PerUnit(_));
        if !numeric && !named_weather {
            let remedy = if keys::is_shared(name) { "" } else { "; give each value a [[case]]" };
            return Err(format!("{name} cannot be swept, because it is not one number{remedy}"));
        }
        if keys::is_shared(name) {
            return Err(format!("{name} cannot be swept, because all points of a run share it"));
        }
        let entry = |item: &DeValue| match key.kind.read(item) {
            Some(Value::Text(preset)) => preset_db_per_km(&preset),
            _ if named_weather => None,
            _ => value::number(item),
        };
        let unreadable = || match key.kind {
            Kind::Choice(_) => format!("each swept value of {name} must be {}", key.kind),
            _ => format!("the sweep of {name} must be a list of numbers, or {{ from = .., to = .., step = .. }}"),
        };
        let (values, range) = match raw {
            DeValue::Table(table) if !named_weather => {
                let [from, to, step] = ends(table).map_err(|why| format!("the sweep of {name} {why}"))?;
                let values = range(from, to, step).map_err(|why| format!("the sweep of {name} {why}"))?;
                (values, Some(format!("{{ from = {}, to = {}, step = {} }}", show(from), show(to), show(step))))
            }
            DeValue::Array(items) => {
                (items.iter().map(|item| entry(item.get_ref())).collect::<Option<_>>().ok_or_else(unreadable)?, None)
            }
            _ => (vec![entry(raw).ok_or_else(unreadable)?], None),
        };
        let key = if named_weather { keys::find("fso.attenuation_db_per_km").expect("a listed key") } else { key };
        check(key, &values)?;
        let toml = range.unwrap_or_else(|| Value::Numbers(values.clone()).to_string());
        Ok(Axis { key: key.name, values, integer: matches!(key.kind, Kind::Integer(..)), words: None, toml })
    }

    fn read_words(key: &'static Key, words: &'static [&'static str], raw: &DeValue) -> Result<Axis, String> {
        let items = raw.as_array().map_or(vec![raw], |items| items.iter().map(|item| item.get_ref()).collect());
        let place = |item| words.iter().position(|word| key.kind.read(item) == Some(Value::Text(word.to_string())));
        let places = items.into_iter().map(place).collect::<Option<Vec<usize>>>();
        let places = (places.filter(|places| !places.is_empty() && value::is_distinct(places))).ok_or_else(|| {
            format!(
                "the sweep of {} must be a list without repeats, of which each is {}",
                key.name,
                Kind::Choice(words)
            )
        })?;
        let toml = format!("{:?}", places.iter().map(|&place| words[place]).collect::<Vec<_>>());
        let values = places.into_iter().map(|place| place as f64).collect();
        let words = Some(words.iter().map(|word| word.to_string()).collect());
        Ok(Axis { key: key.name, values, integer: false, words, toml })
    }
}

/// A number as a user would write it.
pub(crate) fn number_label(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

fn check(key: &Key, values: &[f64]) -> Result<(), String> {
    let name = key.name;
    if !(1..=MAX_POINTS).contains(&values.len()) {
        return Err(format!("the sweep of {name} has {} values, but must have from 1 to {MAX_POINTS}", values.len()));
    }
    if let Some(&wrong) = values.iter().find(|&&value| key.kind.scalar(value).is_none()) {
        let kind = match key.kind {
            Kind::PerUser(range) | Kind::PerUnit(range) => Kind::Number(range),
            kind => kind,
        };
        return Err(format!("the sweep of {name} holds {}, but each value must be {kind}", show(wrong)));
    }
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    match sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(format!("the sweep of {name} holds {} twice", show(pair[0]))),
        None => Ok(()),
    }
}

fn ends(table: &DeTable) -> Result<[f64; 3], String> {
    const FIELDS: [&str; 3] = ["from", "to", "step"];
    if let Some(unknown) = table.keys().find(|field| !FIELDS.contains(&field.get_ref().as_ref())) {
        return Err(format!("has the unknown field `{}`; a range has from, to and step", excerpt(unknown.get_ref())));
    }
    let field = |name: &str| {
        let number = table.get(name).and_then(|raw| value::number(raw.get_ref()));
        number.filter(|number| number.is_finite()).ok_or(format!("needs a finite number for `{name}`"))
    };
    Ok([field("from")?, field("to")?, field("step")?])
}

/// from + i·step as far as `to`, rounded to the decimals that were typed, so that 0.1 + 2·0.1 is 0.3.
fn range(from: f64, to: f64, step: f64) -> Result<Vec<f64>, String> {
    let steps = (to - from) / step;
    if step == 0.0 || steps < 0.0 {
        return Err(format!("never gets from {} to {} in steps of {}", show(from), show(to), show(step)));
    }
    let too_many = || format!("has more than the limit of {MAX_POINTS} points; take a larger step");
    if steps >= MAX_POINTS as f64 {
        return Err(too_many());
    }
    let decimals = |number: f64| number.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let decimals = decimals(from).max(decimals(step));
    let value = |i: usize| format!("{:.decimals$}", from + i as f64 * step).parse().map_or(f64::NAN, |n: f64| n + 0.0);
    // The slack keeps the end of a range whose step, such as a third, has no exact decimals.
    let reached = |value: &f64| (value - to) / step < 1e-9;
    Ok((0..=steps.ceil() as usize).map(value).take_while(reached).collect())
}
