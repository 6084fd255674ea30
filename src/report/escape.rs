//! Keeps the names that users give from being read as anything but text.

use std::borrow::Cow;

/// A spreadsheet takes a cell that begins with one of `=+-@` for a formula, unless an apostrophe stands before it.
pub(crate) fn csv_text(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@']) { format!("'{text}").into() } else { text.into() }
}
