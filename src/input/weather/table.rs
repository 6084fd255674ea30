//! Reads one column of visibilities from CSV as people save it.

use csv::{Reader, ReaderBuilder, StringRecord};

use crate::input::text::excerpt;

/// Air alone limits visibility to about 300 km, so anything far above is a wrong unit or a code for "missing".
pub(crate) const MAX_VISIBILITY_KM: f64 = 500.0;

/// The first wins a tie, so that a lone column may hold decimal commas.
const DELIMITERS: [u8; 4] = *b";,\t|";

/// How many rows of titles and notes may stand above the header.
const HEADER_SEARCH_ROWS: usize = 200;

const MISSING_WORDS: &[&str] = &["", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "m", "-", "--", "?"];

const TOTAL_WORDS: &[&str] = &["total", "totals", "grand total", "subtotal", "sum", "mean", "average"];

/// Which column to read, and how.
pub(crate) struct Column<'a> {
    pub name: &'a str,
    pub unit_km: f64,
    pub missing_value: Option<f64>,
}

struct Header {
    delimiter: u8,
    /// Its place among the file's rows.
    row: usize,
    cells: StringRecord,
}

/// The valid visibilities in km, of which there is at least one, and the count of missing ones.
pub(super) fn read(text: &str, column: &Column) -> Result<(Vec<f64>, u64), String> {
    let name = fold(column.name);
    let header = find_header(text, &name)?;
    let mut places = header.cells.iter().enumerate().filter(|(_, cell)| fold(cell) == name).map(|(place, _)| place);
    let (Some(place), None) = (places.next(), places.next()) else {
        return Err(format!("more than one column is named `{}`; rename the others", excerpt(column.name)));
    };

    // No visibility has thousands of km or miles, so only small units can have their digits grouped.
    let may_group = column.unit_km * 1000.0 <= MAX_VISIBILITY_KM;
    let mut decimal_mark = None;
    visit(text, &header, place, |cell| match (evident_mark(cell, may_group), decimal_mark) {
        (Some(mark), Some(earlier)) if mark != earlier => {
            Err(format!("has `{mark}` as its decimal mark, but earlier rows have `{earlier}`; use one of them"))
        }
        (mark, _) => {
            decimal_mark = decimal_mark.or(mark);
            Ok(())
        }
    })?;

    let (mut visibilities_km, mut missing) = (Vec::new(), 0);
    visit(text, &header, place, |cell| {
        let number = if is_missing(cell) { None } else { Some(parse(cell, decimal_mark, header.delimiter)?) };
        match number.filter(|&number| Some(number) != column.missing_value).map(|number| number * column.unit_km) {
            None => missing += 1,
            Some(km) if (0.0..=MAX_VISIBILITY_KM).contains(&km) => visibilities_km.push(km + 0.0),
            Some(_) => {
                return Err(format!(
                    "is not a visibility from 0 to {MAX_VISIBILITY_KM} km; check weather.unit, or set \
                     weather.missing_value if it marks a missing record"
                ));
            }
        }
        Ok(())
    })?;
    if visibilities_km.is_empty() {
        return Err(format!("the column `{}` holds no visibility ({missing} missing)", excerpt(column.name)));
    }
    Ok((visibilities_km, missing))
}

fn rows(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// A cell without padding, including quotes that a space after the delimiter kept from being read as such.
fn bare(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

/// A header as it is compared.
fn fold(cell: &str) -> String {
    bare(cell).trim_start_matches('#').split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The fullest of the first rows that holds the name, under any delimiter. A title that holds it has fewer cells.
fn find_header(text: &str, name: &str) -> Result<Header, String> {
    let mut best: Option<((bool, usize), Header)> = None;
    for delimiter in DELIMITERS {
        for (row, cells) in rows(text, delimiter).into_records().take(HEADER_SEARCH_ROWS).flatten().enumerate() {
            let named = cells.iter().any(|cell| fold(cell) == name);
            let rank = (named, cells.iter().filter(|cell| !bare(cell).is_empty()).count());
            if best.as_ref().is_none_or(|(best, _)| rank > *best) {
                best = Some((rank, Header { delimiter, row, cells }));
            }
        }
    }
    match best {
        Some(((true, _), header)) => Ok(header),
        Some((_, likely)) => {
            let names: Vec<_> = likely.cells.iter().take(40).map(|cell| excerpt(bare(cell))).collect();
            Err(format!("no column is named `{}`; set weather.column to one of: {}", excerpt(name), names.join(", ")))
        }
        None => Err("the file is empty".into()),
    }
}

/// Gives `each` the cell at `place` of every data row, and puts the line and the cell before its error.
fn visit(
    text: &str,
    header: &Header,
    place: usize,
    mut each: impl FnMut(&str) -> Result<(), String>,
) -> Result<(), String> {
    for cells in rows(text, header.delimiter).into_records().skip(header.row + 1) {
        let cells = cells.map_err(|error| error.to_string())?;
        let line = || {
            // A row's position is where the last one ended, which is before any empty lines.
            let start = cells.position().map_or(0, |position| position.byte() as usize);
            let (before, after) = text.as_bytes().split_at(start.min(text.len()));
            1 + before.iter().filter(|&&byte| byte == b'\n').count() + after.iter().take_while(|&&b| b == b'\n').count()
        };
        let Some(last) = (0..cells.len()).rfind(|&index| !bare(&cells[index]).is_empty()) else { continue };
        if is_not_a_record(&cells, &header.cells) {
            continue;
        }
        // With more or fewer cells than the header, the one at `place` may belong to another column.
        let width = header.cells.len();
        let named_width = (0..width).rfind(|&index| !bare(&header.cells[index]).is_empty()).map_or(0, |i| i + 1);
        if last >= width || (cells.len() < named_width && cells.len() > place) {
            let (line, count) = (line(), cells.len());
            return Err(format!("line {line} has {count} cells, but the header has {width}; check its delimiters"));
        }
        // A note may span lines, but a line in it with as many cells as the header is a row that was lost.
        let is_row = |line: &str| line.bytes().filter(|&byte| byte == header.delimiter).count() + 1 == width;
        if cells.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
            return Err(format!("line {} opens a quote that swallows the rows below; close it", line()));
        }
        let cell = bare(cells.get(place).unwrap_or_default());
        each(cell).map_err(|why| format!("line {}: `{}` {why}", line(), excerpt(cell)))?;
    }
    Ok(())
}

/// Whether a row is no record: the header again, a comment, a rule of dashes, or a spreadsheet's total.
fn is_not_a_record(cells: &StringRecord, header: &StringRecord) -> bool {
    let first = cells.iter().map(bare).find(|cell| !cell.is_empty()).unwrap_or_default();
    let is_rule = header.len() > 1 && !cells.as_slice().contains(char::is_alphanumeric);
    let is_total = TOTAL_WORDS.iter().any(|word| first.trim_end_matches(':').eq_ignore_ascii_case(word));
    cells == header || first.starts_with("# ") || is_rule || is_total
}

fn is_missing(cell: &str) -> bool {
    MISSING_WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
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

/// The decimal mark, where the cell leaves no doubt about it.
fn evident_mark(cell: &str, may_group: bool) -> Option<char> {
    let mark = cell.chars().rfind(|c| matches!(c, '.' | ','))?;
    (cell.contains(|c: char| c.is_ascii_digit()) && !(may_group && is_grouped(cell, mark))).then_some(mark)
}

fn parse(cell: &str, decimal_mark: Option<char>, delimiter: u8) -> Result<f64, String> {
    let decimal_mark = match decimal_mark {
        Some(mark) => mark,
        None if is_grouped(cell, ',') || (is_grouped(cell, '.') && delimiter != b',') => {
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
    let plain = if fraction.is_empty() { whole } else { format!("{whole}.{fraction}") };
    plain.parse().map_err(|_| "is not a number; leave a missing value empty or write NA".into())
}
