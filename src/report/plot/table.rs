//! The numbers that a figure shows, as a table in long form.

use itertools::Itertools;

use crate::input::scenario::number_label;
use crate::report::csv_text;

#[derive(Clone)]
pub(super) enum Cell {
    Empty,
    Number(f64),
    Text(String),
}

impl From<f64> for Cell {
    fn from(number: f64) -> Cell {
        Cell::Number(number)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Cell {
        Cell::Text(text.into())
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Cell {
        value.map_or(Cell::Empty, Into::into)
    }
}

pub(super) struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// Numbers keep every digit. Text is always in quotes, so that a reader can tell the name "7" from the number.
    pub fn to_csv(&self) -> String {
        let field = |cell: &Cell| match cell {
            Cell::Empty => String::new(),
            Cell::Number(number) => number_label(*number),
            Cell::Text(text) => format!("\"{}\"", csv_text(text).replace('"', "\"\"")),
        };
        let rows = self.rows.iter().map(|row| row.iter().map(field).join(","));
        std::iter::once(self.columns.join(",")).chain(rows).map(|line| line + "\n").collect()
    }
}
