//! Keeps the names that users give from being read as anything but text.

use std::borrow::Cow;

/// A spreadsheet takes a cell that begins with one of `=+-@` for a formula, unless an apostrophe stands before it.
pub(crate) fn csv_text(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@']) { format!("'{text}").into() } else { text.into() }
}

pub(super) fn markdown_text(text: &str) -> String {
    let escaped = |c: char| if "\\`*_[]<>|&~$#@".contains(c) { format!("\\{c}") } else { c.into() };
    text.chars().map(escaped).collect()
}

/// It needs no package. A bracket or a star at the start of a row would otherwise belong to the line break before it.
pub(super) fn latex_text(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '[' | ']' | '*' => format!("{{{c}}}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        _ => c.into(),
    };
    text.chars().map(escaped).collect()
}
