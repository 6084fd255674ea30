//! The kinds of value that keys take: how each is checked, described and written.

use std::collections::BTreeMap;
use std::fmt;

use toml::de::DeValue;

use crate::input::text::one_line;
use crate::model::{Links, Position, Scheme};

/// The words that place RUs or users. Any other text names a file.
pub(super) const PLACEMENTS: [&str; 2] = ["uniform", "grid"];

/// Every pair of schemes gets a gain in the summary, and each name a place in legends.
const MOST_POLICIES: usize = 32;
const LONGEST_NAME: usize = 40;

/// A checked value.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Integer(u64),
    Number(f64),
    Numbers(Vec<f64>),
    Flag(bool),
    Text(String),
    Texts(Vec<String>),
    /// One for each RU. A name that holds for all of them is `Text`.
    Links(Vec<Links>),
    Schemes(Vec<Scheme>),
    Positions(Vec<Position>),
    /// The value that each of some columns must have.
    Filters(BTreeMap<String, String>),
}

/// The numbers that a key allows. NaN and the infinities lie outside every range.
#[derive(Clone, Copy, Debug)]
pub(super) enum Range {
    /// Both ends included.
    Between(f64, f64),
    /// Above zero, up to and including the bound.
    Positive(f64),
}

/// What a key takes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Integer(u64, u64),
    Number(Range),
    PerUser(Range),
    PerUnit(Range),
    Pair(Range),
    Flag,
    Text,
    Choice(&'static [&'static str]),
    /// One of the words, or a list of them.
    Choices(&'static [&'static str]),
    /// A name for each RU.
    Names,
    /// The name of an RU's links, or one for each RU.
    Links,
    Schemes,
    /// The names of the user's own schemes.
    Policies,
    /// One of `PLACEMENTS`, a file or a list.
    Positions,
    /// A header or a number.
    Column,
    /// What marks a missing value: a number or a word.
    Marker,
    Filters,
}

impl Range {
    fn holds(self, number: f64) -> bool {
        match self {
            Range::Between(low, high) => (low..=high).contains(&number),
            Range::Positive(high) => number > 0.0 && number <= high,
        }
    }
}

impl Kind {
    /// The value, if this kind allows it.
    pub fn read(self, raw: &DeValue) -> Option<Value> {
        match (self, raw) {
            (Kind::Integer(low, high), DeValue::Integer(integer)) => {
                let integer = u64::from_str_radix(integer.as_str(), integer.radix()).ok()?;
                (low..=high).contains(&integer).then_some(Value::Integer(integer))
            }
            (Kind::PerUser(range) | Kind::PerUnit(range) | Kind::Pair(range), DeValue::Array(items)) => {
                let read = |item: &toml::Spanned<DeValue>| number(item.get_ref()).filter(|&n| range.holds(n));
                let numbers: Vec<f64> = items.iter().map(read).collect::<Option<_>>()?;
                (!matches!(self, Kind::Pair(_)) || numbers.len() == 2).then_some(Value::Numbers(numbers))
            }
            (Kind::Flag, DeValue::Boolean(flag)) => Some(Value::Flag(*flag)),
            (Kind::Positions, DeValue::String(text)) if PLACEMENTS.contains(&&*plain_name(text)) => {
                Some(Value::Text(plain_name(text)))
            }
            (Kind::Text | Kind::Positions | Kind::Column | Kind::Marker, DeValue::String(text))
                if !text.trim().is_empty() =>
            {
                Some(Value::Text(text.to_string()))
            }
            (Kind::Column, DeValue::Integer(_)) => label(raw).map(Value::Text),
            (Kind::Positions, DeValue::Array(items)) if !items.is_empty() => {
                let position = |item: &toml::Spanned<DeValue>| {
                    let [x, y] = &item.get_ref().as_array()?[..] else { return None };
                    Some([number(x.get_ref())?, number(y.get_ref())?]).filter(|pair| pair.iter().all(|n| n.is_finite()))
                };
                items.iter().map(position).collect::<Option<_>>().map(Value::Positions)
            }
            (Kind::Filters, DeValue::Table(table)) => {
                let filters = table.iter().map(|(column, value)| Some((column.to_string(), label(value.get_ref())?)));
                filters.collect::<Option<_>>().map(Value::Filters)
            }
            (Kind::Choice(words) | Kind::Choices(words), DeValue::String(_)) => chosen(words, raw).map(Value::Text),
            (Kind::Choices(words), DeValue::Array(items)) => {
                let texts: Vec<String> =
                    items.iter().map(|item| chosen(words, item.get_ref())).collect::<Option<_>>()?;
                (!texts.is_empty() && is_distinct(&texts)).then_some(Value::Texts(texts))
            }
            (Kind::Names, DeValue::Array(items)) => items
                .iter()
                .map(|item| Some(one_line(&label(item.get_ref())?)))
                .collect::<Option<_>>()
                .map(Value::Texts),
            (Kind::Links, DeValue::String(text)) => Some(Value::Text(Links::from_name(text)?.name().into())),
            (Kind::Links, DeValue::Array(items)) => items
                .iter()
                .map(|item| Links::from_name(item.get_ref().as_str()?))
                .collect::<Option<_>>()
                .map(Value::Links),
            (Kind::Schemes | Kind::Policies, DeValue::String(_)) => Some(Value::Schemes(vec![self.scheme(raw)?])),
            (Kind::Schemes | Kind::Policies, DeValue::Array(items)) if items.len() <= MOST_POLICIES => {
                let schemes: Vec<Scheme> =
                    items.iter().map(|item| self.scheme(item.get_ref())).collect::<Option<_>>()?;
                is_distinct(&schemes).then_some(Value::Schemes(schemes))
            }
            _ => self.scalar(number(raw)?),
        }
    }

    fn scheme(self, raw: &DeValue) -> Option<Scheme> {
        let name = raw.as_str()?;
        if matches!(self, Kind::Schemes) {
            return Scheme::from_name(&plain_name(name));
        }
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || " -_.+".contains(c));
        let fits =
            name.starts_with(char::is_alphanumeric) && !name.ends_with(' ') && name.chars().count() <= LONGEST_NAME;
        (is_plain && fits).then(|| Scheme::policy(name))
    }

    /// The number as a value of this kind, if it allows it.
    pub fn scalar(self, number: f64) -> Option<Value> {
        // From 2^53 on, a float may not be the whole number that was typed.
        const EXACT: f64 = (1u64 << 53) as f64;
        match self {
            Kind::Integer(low, high) if number.fract() == 0.0 && (0.0..EXACT).contains(&number) => {
                (low..=high).contains(&(number as u64)).then_some(Value::Integer(number as u64))
            }
            Kind::Marker => number.is_finite().then_some(Value::Number(number)),
            Kind::Number(range) | Kind::PerUser(range) | Kind::PerUnit(range) => {
                range.holds(number).then_some(Value::Number(number))
            }
            _ => None,
        }
    }
}

/// An integer or a float. Adding zero turns −0 into 0.
pub(super) fn number(raw: &DeValue) -> Option<f64> {
    match raw {
        DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n as f64),
        DeValue::Float(float) => float.as_str().parse::<f64>().ok().map(|n| n + 0.0),
        _ => None,
    }
}

/// Text, or a number as text.
pub(super) fn label(raw: &DeValue) -> Option<String> {
    raw.as_str().map(String::from).or_else(|| number(raw).map(|number| number.to_string()))
}

/// The one of `words` that a value names.
fn chosen(words: &[&str], raw: &DeValue) -> Option<String> {
    Some(plain_name(raw.as_str()?)).filter(|name| words.contains(&name.as_str()))
}

pub(super) fn is_distinct<T: PartialEq>(items: &[T]) -> bool {
    (1..items.len()).all(|i| !items[..i].contains(&items[i]))
}

/// "Heavy Fog" and "heavy_fog" both mean "heavy-fog".
fn plain_name(text: &str) -> String {
    text.trim().to_lowercase().replace([' ', '_'], "-")
}

impl Value {
    /// The value as one number, if it is one.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Value::Integer(integer) => Some(integer as f64),
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    /// Whether both give the same results: a list of equal entries means what its one number does.
    pub fn means(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Number(one), Value::Numbers(list)) | (Value::Numbers(list), Value::Number(one)) => {
                list.iter().all(|entry| entry == one)
            }
            (Value::Text(one), Value::Links(list)) | (Value::Links(list), Value::Text(one)) => {
                list.iter().all(|links| links.name() == one)
            }
            _ => self == other,
        }
    }
}

/// The shortest TOML that reads back as this number.
pub(super) fn show(number: f64) -> String {
    if number == 0.0 || (1e-4..1e7).contains(&number.abs()) { number.to_string() } else { format!("{number:e}") }
}

fn quoted<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ")
}

/// TOML.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Integer(integer) => write!(f, "{integer}"),
            Value::Number(number) => f.write_str(&show(*number)),
            Value::Numbers(list) => write!(f, "[{}]", list.iter().map(|&n| show(n)).collect::<Vec<_>>().join(", ")),
            Value::Flag(flag) => write!(f, "{flag}"),
            Value::Text(text) => write!(f, "{}", toml::Value::from(text.as_str())),
            Value::Texts(list) => {
                write!(f, "[{}]", list.iter().map(|text| basic_string(text)).collect::<Vec<_>>().join(", "))
            }
            Value::Links(list) => write!(f, "[{}]", quoted(list.iter().map(|links| links.name()))),
            Value::Schemes(schemes) => write!(f, "[{}]", quoted(schemes.iter().map(|scheme| scheme.name()))),
            Value::Positions(list) => {
                write!(
                    f,
                    "[{}]",
                    list.iter().map(|&[x, y]| format!("[{}, {}]", show(x), show(y))).collect::<Vec<_>>().join(", ")
                )
            }
            Value::Filters(filters) => {
                let pairs =
                    filters.iter().map(|(column, value)| format!("{} = {}", basic_string(column), basic_string(value)));
                write!(f, "{{ {} }}", pairs.collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// Text on one line, as a key or an inline table needs it.
fn basic_string(text: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_ascii_control() => format!("\\u{:04x}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Range::Between(low, high) => write!(f, "from {} to {}", show(low), show(high)),
            Range::Positive(high) => write!(f, "above 0 and at most {}", show(high)),
        }
    }
}

/// What is allowed, to follow "must be".
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Kind::Integer(low, high) => write!(f, "a whole number from {low} to {high}"),
            Kind::Number(range) => write!(f, "a number {range}"),
            Kind::PerUser(range) => write!(f, "a number {range}, or a list with one per user"),
            Kind::PerUnit(range) => write!(f, "a number {range}, or a list with one per radio unit"),
            Kind::Pair(range) => write!(f, "a list of two numbers {range}"),
            Kind::Flag => f.write_str("true or false"),
            Kind::Text => f.write_str("text in quotes"),
            Kind::Positions => {
                write!(f, "{}, a site file's name, or a list of [x, y] in metres", quoted(PLACEMENTS.into_iter()))
            }
            Kind::Column => f.write_str("a column's header in quotes, or its number from 1"),
            Kind::Marker => f.write_str("a number, or text in quotes"),
            Kind::Filters => f.write_str("a table of columns and their values, such as { station = \"JFK\" }"),
            Kind::Choice(names) => write!(f, "one of {}", quoted(names.iter().copied())),
            Kind::Choices(names) => write!(f, "one of {}, or a list of them", quoted(names.iter().copied())),
            Kind::Names => f.write_str("a list of names in quotes, with one per radio unit"),
            Kind::Links => f.write_str(
                "any of fso, mmwave, rf and fibre joined by +, such as \"fso+mmwave\", or a list with one per radio unit",
            ),
            Kind::Policies => write!(
                f,
                "up to {MOST_POLICIES} different names, each of up to {LONGEST_NAME} letters, digits, spaces and - _ . + that \
                 begin with a letter or a digit"
            ),
            Kind::Schemes => {
                write!(f, "a list, without repeats, from {}", quoted(Scheme::ALL.iter().map(|scheme| scheme.name())))
            }
        }
    }
}
