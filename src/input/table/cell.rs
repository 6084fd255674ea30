//! One cell of a table: a header, a unit, a missing value, or a number in any country's notation.

use crate::input::units::{LENGTH_UNITS, LengthUnit};

const MISSING_WORDS: &[&str] = &["", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "m", "-", "--", "?"];

/// A cell without padding, including quotes that a space after the delimiter kept from being read as such.
pub(crate) fn bare(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

/// A header as it is compared.
pub(crate) fn fold(cell: &str) -> String {
    bare(cell).trim_start_matches('#').split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The words of a folded header.
pub(crate) fn words(header: &str) -> impl Iterator<Item = &str> {
    header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

pub(crate) fn length_unit(word: &str) -> Option<LengthUnit> {
    LENGTH_UNITS.into_iter().find(|(name, _, others)| *name == word || others.contains(&word))
}

pub(crate) fn is_missing(cell: &str) -> bool {
    MISSING_WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Whether a cell is a number, a date or a time.
pub(crate) fn is_figure(cell: &str) -> bool {
    let is_real = cell.starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c))
        && cell.contains(|c: char| c.is_ascii_digit())
        && cell.chars().all(|c| c.is_ascii_digit() || "+-−.,:/eETZ' \u{a0}\u{202f}".contains(c));
    is_real || complex(cell).is_some()
}

/// The finite parts of a number as MATLAB or Python writes it, such as `840.6+680.4i` or `(840.6+680.4j)`.
pub(crate) fn complex(cell: &str) -> Option<[f64; 2]> {
    let text = cell.trim_matches(['(', ')']).strip_suffix(['i', 'j'])?.replace(' ', "").replace("+-", "-");
    let is_between_parts = |at: &usize| *at > 0 && !text[..*at].ends_with(['e', 'E']);
    let parts = match text.match_indices(['+', '-']).map(|(at, _)| at).find(is_between_parts) {
        Some(at) => [&text[..at], &text[at..]],
        None => ["0", &text],
    };
    let [re, im] = parts.map(|part| part.parse::<f64>().ok().filter(|part| part.is_finite()));
    Some([re?, im?])
}

/// Whether the text is digits in groups of three, as in 12,500.
fn is_grouped(text: &str, mark: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && digits(first)
            && !first.starts_with('0')
            && rest.split(mark).all(|group| group.len() == 3 && digits(group))
    })
}

/// How a table writes its numbers. It is shown all of them before it reads any.
pub(crate) struct Notation {
    delimiter: u8,
    decimal_mark: Option<char>,
}

impl Notation {
    pub fn new(delimiter: u8) -> Notation {
        Notation { delimiter, decimal_mark: None }
    }

    /// Learns the decimal mark from a cell that leaves no doubt. Only a cell that `may_group` can hold thousands.
    pub fn learn(&mut self, cell: &str, may_group: bool) -> Result<(), String> {
        let mark = cell.chars().rfind(|c| matches!(c, '.' | ','));
        let evident =
            |&mark: &char| cell.contains(|c: char| c.is_ascii_digit()) && !(may_group && is_grouped(cell, mark));
        match (mark.filter(evident), self.decimal_mark) {
            (Some(mark), Some(earlier)) if mark != earlier => {
                Err(format!("has `{mark}` as its decimal mark, but earlier rows have `{earlier}`; use one of them"))
            }
            (mark, _) => {
                self.decimal_mark = self.decimal_mark.or(mark);
                Ok(())
            }
        }
    }

    /// `None` if the cell is no number.
    pub fn read(&self, cell: &str) -> Result<Option<f64>, String> {
        let decimal_mark = match self.decimal_mark {
            Some(mark) => mark,
            None if is_grouped(cell, ',') || (is_grouped(cell, '.') && self.delimiter != b',') => {
                return Err("may hold decimals or thousands; save the column without thousands separators, or with \
                            another count of decimals than three"
                    .into());
            }
            None => '.',
        };
        let cell = cell.replace('−', "-");
        let (whole, fraction) = cell.split_once(decimal_mark).unwrap_or((&cell, ""));
        let group_marks = ['.', ',', ' ', '\'', '\u{a0}', '\u{202f}'];
        let whole = match group_marks.into_iter().find(|&mark| is_grouped(whole, mark)) {
            Some(mark) => whole.replace(mark, ""),
            None => whole.into(),
        };
        Ok(if fraction.is_empty() { whole } else { format!("{whole}.{fraction}") }.parse().ok())
    }
}
