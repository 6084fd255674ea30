//! Tables in text, as people and their programs save them: finds the delimiter, the header and the rows of data.

pub(super) mod cell;

use std::collections::BTreeMap;

use cell::{bare, fold, is_figure};
use csv::{Reader, ReaderBuilder, StringRecord};

use super::text::excerpt;

/// The first wins a tie, so that a lone column may hold decimal commas.
const DELIMITERS: [u8; 4] = *b";,\t|";

/// How many rows of data tell a table's shape, and how many rows are weighed as its header.
const SEARCHED_ROWS: usize = 200;
/// Data begins within this many rows of its header. Units or a rule may stand between them.
const ROWS_BEFORE_DATA: usize = 3;

/// What a spreadsheet's totals begin with, and the last line of the Met Office's tables.
const CLOSING_WORDS: &[&str] = &["total", "totals", "grand total", "subtotal", "sum", "mean", "average", "end data"];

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

fn first_rows(text: &str, delimiter: u8, count: usize) -> impl Iterator<Item = (usize, StringRecord)> {
    rows(text, delimiter).into_records().take(count).flatten().enumerate()
}

/// How many rows reach past any titles and notes, and `SEARCHED_ROWS` into the data, whatever the delimiter.
fn opening_rows(text: &str) -> usize {
    let is_data = |line: &str| {
        let cells = || line.split(DELIMITERS.map(char::from)).map(bare);
        cells().next().is_some_and(is_figure) || cells().filter(|cell| is_figure(cell)).nth(1).is_some()
    };
    let lines = text.lines().filter(|line| !line.is_empty()).enumerate();
    lines.filter(|(_, line)| is_data(line)).nth(SEARCHED_ROWS).map_or(usize::MAX, |(row, _)| row)
}

/// How many of a row's cells are numbers or dates.
pub(super) fn figures(cells: &StringRecord) -> usize {
    cells.iter().filter(|cell| is_figure(bare(cell))).count()
}

fn filled(cells: &StringRecord) -> usize {
    cells.iter().filter(|cell| !bare(cell).is_empty()).count()
}

impl<'a> Table<'a> {
    /// The table under a row that `is_header` accepts, however far down that lies.
    ///
    /// Titles and notes may have the same words. So a row with data under it wins, as `is_data` tells from it and from one of
    /// the next rows. Among those the fullest wins, and then the first.
    pub fn under_header(
        text: &'a str,
        is_header: impl Fn(&StringRecord) -> bool,
        is_data: impl Fn(&StringRecord, &StringRecord) -> bool,
    ) -> Option<Table<'a>> {
        let best_within = |count: usize| {
            let mut headers = Vec::<(Table, bool)>::new();
            for delimiter in DELIMITERS {
                let earlier = headers.len();
                for (row, cells) in first_rows(text, delimiter, count) {
                    if let Some((table, has_data)) = headers[earlier..].last_mut()
                        && row < table.first_row + ROWS_BEFORE_DATA
                        && !table.is_not_data(&cells)
                    {
                        *has_data |= table.header.as_ref().is_some_and(|header| is_data(header, &cells));
                    }
                    if headers.len() - earlier < SEARCHED_ROWS && is_header(&cells) {
                        let (first_row, width) = (row + 1, cells.len());
                        headers.push((Table { text, delimiter, first_row, width, header: Some(cells) }, false));
                    }
                }
            }
            headers.into_iter().rev().max_by_key(|(table, has_data)| (*has_data, table.header.as_ref().map(filled)))
        };
        let near = best_within(opening_rows(text)).filter(|&(_, has_data)| has_data);
        near.or_else(|| best_within(usize::MAX)).map(|(table, _)| table)
    }

    /// The table whose rows of one width hold the most figures. It begins at its first row that is no heading.
    pub fn by_shape(text: &'a str, is_heading: impl Fn(&StringRecord) -> bool) -> Option<Table<'a>> {
        let (mut shapes, opening) = (BTreeMap::<(usize, usize), (usize, usize)>::new(), opening_rows(text));
        for (index, &delimiter) in DELIMITERS.iter().enumerate() {
            for (_, cells) in first_rows(text, delimiter, opening) {
                let (count, found) = shapes.entry((index, cells.len())).or_default();
                (*count, *found) = (*count + 1, *found + figures(&cells));
            }
        }
        let (&(index, width), _) = shapes.iter().rev().max_by_key(|(_, (count, found))| count * found)?;
        let mut table = Table { text, delimiter: DELIMITERS[index], header: None, first_row: 0, width };
        for (row, cells) in first_rows(text, table.delimiter, opening).filter(|(_, cells)| cells.len() == width) {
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

    /// The rows above the data: titles, notes and the header.
    pub fn rows_above(&self) -> impl Iterator<Item = StringRecord> {
        first_rows(self.text, self.delimiter, self.first_row).map(|(_, cells)| cells)
    }

    /// Takes the row under the header out of the data if `is_heading` accepts it, and returns it.
    pub fn take_second_heading(&mut self, is_heading: impl Fn(&StringRecord) -> bool) -> Option<StringRecord> {
        let next = rows(self.text, self.delimiter).into_records().nth(self.first_row)?.ok();
        next.filter(|cells| self.header.is_some() && is_heading(cells)).inspect(|_| self.first_row += 1)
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
        self.visit_lines(place, is_value, |cells, _| each(cells))
    }

    /// Like `visit`, and `each` gets the row's line too.
    pub fn visit_lines(
        &self,
        place: usize,
        is_value: impl Fn(&str) -> bool,
        mut each: impl FnMut(&StringRecord, usize) -> Result<(), String>,
    ) -> Result<Option<usize>, String> {
        let (text, width, mut after_gap) = (self.text.as_bytes(), self.width, false);
        let named_width = self.header.as_ref().map_or(width, |header| last_filled(header).map_or(0, |last| last + 1));
        for cells in rows(self.text, self.delimiter).into_records().skip(self.first_row) {
            let cells = cells.map_err(|error| error.to_string())?;
            // A row's position is where the last one ended, which is before any empty lines.
            let (byte, first_line) = cells.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
            let empty_lines = text[byte.min(text.len())..].iter().take_while(|&&byte| byte == b'\n').count();
            let line = first_line + empty_lines;
            after_gap |= empty_lines > 0 || filled(&cells) == 0;
            let Some(last) = last_filled(&cells).filter(|_| !self.is_not_data(&cells)) else { continue };
            let cell = bare(cells.get(place).unwrap_or_default());
            if figures(&cells) > 0 || !cell.is_empty() && is_value(cell) {
                after_gap = false;
            } else if after_gap && filled(&cells) > 1 {
                return Ok(Some(line));
            }
            // With more or fewer cells than the others, the one at `place` may belong to another column.
            if last >= width || (cells.len() < named_width && cells.len() > place) {
                let count = cells.len();
                let model = if self.header.is_some() { "the header has" } else { "the others have" };
                return Err(format!("line {line} has {count} cells, but {model} {width}; check its delimiters"));
            }
            // A note may span lines, but a line in it with as many cells as the header is a row that was lost.
            let is_row = |line: &str| line.bytes().filter(|&byte| byte == self.delimiter).count() + 1 == width;
            if cells.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
                return Err(format!("line {line} opens a quote that swallows the rows below; close it"));
            }
            each(&cells, line).map_err(|why| format!("line {line}: {why}"))?;
        }
        Ok(None)
    }

    /// Whether a row is the header again, a comment, a rule of dashes, or a closing row.
    fn is_not_data(&self, cells: &StringRecord) -> bool {
        let first = cells.iter().map(bare).find(|cell| !cell.is_empty()).unwrap_or_default();
        let is_rule = self.width > 1 && !cells.as_slice().contains(char::is_alphanumeric);
        let is_closing = CLOSING_WORDS.iter().any(|word| first.trim_end_matches(':').eq_ignore_ascii_case(word));
        Some(cells) == self.header.as_ref() || first.starts_with("# ") || is_rule || is_closing
    }
}

fn last_filled(cells: &StringRecord) -> Option<usize> {
    (0..cells.len()).rfind(|&index| !bare(&cells[index]).is_empty())
}
