//! Tables in text, as people and their programs save them: finds the delimiter, the header and the rows of data.

pub(super) mod cell;

use std::collections::BTreeMap;

use cell::{bare, fold, is_figure};
use csv::{Reader, ReaderBuilder, StringRecord};

use super::text::excerpt;

/// The first wins a tie, so that a lone column may hold decimal commas.
const DELIMITERS: [u8; 4] = *b";,\t|";

/// How many rows of titles and notes may stand above the data.
const SEARCHED_ROWS: usize = 200;

const TOTAL_WORDS: &[&str] = &["total", "totals", "grand total", "subtotal", "sum", "mean", "average"];

pub(super) struct Table<'a> {
    text: &'a str,
    pub delimiter: u8,
    pub header: Option<StringRecord>,
    /// The place of the first row of data among the file's rows.
    first_row: usize,
    pub width: usize,
}

fn rows(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

fn first_rows(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, StringRecord)> {
    rows(text, delimiter).into_records().take(SEARCHED_ROWS).flatten().enumerate()
}

/// How many of a row's cells are numbers or dates.
pub(super) fn figures(cells: &StringRecord) -> usize {
    cells.iter().filter(|cell| is_figure(bare(cell))).count()
}

fn filled(cells: &StringRecord) -> usize {
    cells.iter().filter(|cell| !bare(cell).is_empty()).count()
}

impl<'a> Table<'a> {
    /// The table under the fullest of the first rows that `is_header` accepts. A title with the same words has fewer cells.
    pub fn under_header(text: &'a str, is_header: impl Fn(&StringRecord) -> bool) -> Option<Table<'a>> {
        let all =
            DELIMITERS.into_iter().flat_map(|delimiter| first_rows(text, delimiter).map(move |row| (delimiter, row)));
        let (delimiter, (row, cells)) =
            all.filter(|(_, (_, cells))| is_header(cells)).min_by_key(|(_, (_, cells))| usize::MAX - filled(cells))?;
        Some(Table { text, delimiter, first_row: row + 1, width: cells.len(), header: Some(cells) })
    }

    /// The table whose rows of one width hold the most figures. It begins at its first row that is no heading.
    pub fn by_shape(text: &'a str, is_heading: impl Fn(&StringRecord) -> bool) -> Option<Table<'a>> {
        let mut shapes = BTreeMap::<(usize, usize), (usize, usize)>::new();
        for (index, &delimiter) in DELIMITERS.iter().enumerate() {
            for (_, cells) in first_rows(text, delimiter) {
                let (count, found) = shapes.entry((index, cells.len())).or_default();
                (*count, *found) = (*count + 1, *found + figures(&cells));
            }
        }
        let (&(index, width), _) = shapes.iter().rev().max_by_key(|(_, (count, found))| count * found)?;
        let mut table = Table { text, delimiter: DELIMITERS[index], header: None, first_row: 0, width };
        for (row, cells) in first_rows(text, table.delimiter).filter(|(_, cells)| cells.len() == width) {
            table.first_row = row;
            if !is_heading(&cells) {
                break;
            }
            table.first_row += 1;
            table.header = Some(cells).filter(|cells| filled(cells) > 0).or(table.header);
        }
        Some(table)
    }

    /// The place of the column with this header, or with this number from 1.
    pub fn place(&self, name: &str) -> Result<usize, String> {
        let folded = fold(name);
        let mut places = self.names().enumerate().filter(|(_, cell)| *cell == folded).map(|(place, _)| place);
        match (places.next(), places.next(), folded.parse::<usize>()) {
            (Some(place), None, _) => Ok(place),
            (Some(_), Some(_), _) => {
                Err(format!("more than one column is named `{}`; rename the others", excerpt(name)))
            }
            (None, _, Ok(number)) if (1..=self.width).contains(&number) => Ok(number - 1),
            (None, ..) => Err(format!("there is no column `{}`; {}", excerpt(name), self.choices())),
        }
    }

    /// The headers as they are compared.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.header.iter().flatten().map(fold)
    }

    /// A column as a user can name it.
    pub fn name(&self, place: usize) -> String {
        let cell = self.header.as_ref().map(|header| bare(&header[place]).trim_start_matches('#').trim());
        cell.filter(|cell| !cell.is_empty()).map_or_else(|| (place + 1).to_string(), excerpt)
    }

    fn choices(&self) -> String {
        match self.header {
            Some(_) => {
                format!(
                    "take one of: {}",
                    (0..self.width.min(40)).map(|place| self.name(place)).collect::<Vec<_>>().join(", ")
                )
            }
            None => format!("the table has no header, so give a number from 1 to {}", self.width),
        }
    }

    /// Gives `each` the rows of data, and puts the line before its error. Returns the line where another table begins.
    ///
    /// `place` is the column that matters, and `is_value` tells its cells from a header's.
    pub fn visit(
        &self,
        place: usize,
        is_value: impl Fn(&str) -> bool,
        mut each: impl FnMut(&StringRecord) -> Result<(), String>,
    ) -> Result<Option<usize>, String> {
        let (text, width, mut after_gap) = (self.text.as_bytes(), self.width, false);
        let named_width = self.header.as_ref().map_or(width, |header| last_filled(header).map_or(0, |last| last + 1));
        for cells in rows(self.text, self.delimiter).into_records().skip(self.first_row) {
            let cells = cells.map_err(|error| error.to_string())?;
            // A row's position is where the last one ended, which is before any empty lines.
            let (before, after) = text.split_at(cells.position().map_or(0, |at| at.byte() as usize).min(text.len()));
            let empty_lines = after.iter().take_while(|&&byte| byte == b'\n').count();
            let line = || 1 + before.iter().filter(|&&byte| byte == b'\n').count() + empty_lines;
            after_gap |= empty_lines > 0 || filled(&cells) == 0;
            let Some(last) = last_filled(&cells).filter(|_| !self.is_not_data(&cells)) else { continue };
            let cell = bare(cells.get(place).unwrap_or_default());
            if figures(&cells) > 0 || !cell.is_empty() && is_value(cell) {
                after_gap = false;
            } else if after_gap && filled(&cells) > 1 {
                return Ok(Some(line()));
            }
            // With more or fewer cells than the others, the one at `place` may belong to another column.
            if last >= width || (cells.len() < named_width && cells.len() > place) {
                let (line, count) = (line(), cells.len());
                let model = if self.header.is_some() { "the header has" } else { "the others have" };
                return Err(format!("line {line} has {count} cells, but {model} {width}; check its delimiters"));
            }
            // A note may span lines, but a line in it with as many cells as the header is a row that was lost.
            let is_row = |line: &str| line.bytes().filter(|&byte| byte == self.delimiter).count() + 1 == width;
            if cells.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
                return Err(format!("line {} opens a quote that swallows the rows below; close it", line()));
            }
            each(&cells).map_err(|why| format!("line {}: {why}", line()))?;
        }
        Ok(None)
    }

    /// Whether a row is the header again, a comment, a rule of dashes, or a spreadsheet's total.
    fn is_not_data(&self, cells: &StringRecord) -> bool {
        let first = cells.iter().map(bare).find(|cell| !cell.is_empty()).unwrap_or_default();
        let is_rule = self.width > 1 && !cells.as_slice().contains(char::is_alphanumeric);
        let is_total = TOTAL_WORDS.iter().any(|word| first.trim_end_matches(':').eq_ignore_ascii_case(word));
        Some(cells) == self.header.as_ref() || first.starts_with("# ") || is_rule || is_total
    }
}

fn last_filled(cells: &StringRecord) -> Option<usize> {
    (0..cells.len()).rfind(|&index| !bare(&cells[index]).is_empty())
}
