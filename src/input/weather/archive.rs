//! Reads the visibilities of one station from a weather archive's table, and says what is doubtful in them.

use std::collections::{BTreeMap, BTreeSet};

use csv::StringRecord;

use super::times::{self, Spacing};
use super::visibility::{CLASS_CODES, Visibilities, is_value};
use crate::input::table::cell::{bare, fold, unit_in, words};
use crate::input::table::{Table, figures};
use crate::input::text::excerpt;

const STATION_WORDS: &[&str] = &["station", "stn", "origin", "site", "icao", "airport", "location", "id", "name"];
/// How many of a column's values a message lists.
const LISTED_VALUES: usize = 12;

/// What to read: the keys of `[weather]`.
#[derive(Default)]
pub(crate) struct Selection<'a> {
    pub column: &'a str,
    pub unit: &'a str,
    pub missing_value: Option<f64>,
    pub time_column: Option<&'a str>,
    pub filters: BTreeMap<String, String>,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Readings {
    /// At least one.
    pub visibilities_km: Vec<f64>,
    /// How long each holds, if a time column is given.
    pub weights: Option<Vec<u64>>,
    pub missing: u64,
    /// For standard error.
    pub notices: Vec<String>,
}

/// The rows that pass the filters.
struct Chosen<'a> {
    table: Table<'a>,
    place: usize,
    filters: Vec<(usize, &'a str)>,
}

pub(super) fn read(text: &str, selection: &Selection) -> Result<Readings, String> {
    let chosen = Chosen::new(text, selection)?;
    let mut column = Visibilities::new(chosen.table.delimiter, selection.unit, selection.missing_value);
    let mut first = None;
    chosen.visit(|cell, cells| {
        first.get_or_insert_with(|| cells.clone());
        column.learn(cell)
    })?;
    let time_places = match (selection.time_column, &first) {
        (Some(names), _) => chosen.time_places(names).map_err(|why| format!("weather.time_column: {why}"))?,
        (None, Some(first)) => times::guess_places(&chosen.table, first),
        (None, None) => Vec::new(),
    };
    let (mut all_km, mut time_texts) = (Vec::new(), Vec::new());
    let other_table = chosen.visit(|cell, cells| {
        all_km.push(column.read(cell)?);
        time_texts.extend((!time_places.is_empty()).then(|| times::text(cells, &time_places)));
        Ok(())
    })?;
    let visibilities_km: Vec<f64> = all_km.iter().flatten().copied().collect();
    let mut readings =
        Readings { missing: (all_km.len() - visibilities_km.len()) as u64, visibilities_km, ..Readings::default() };
    if readings.visibilities_km.is_empty() {
        let why =
            format!("the column `{}` holds no visibility ({} missing)", excerpt(selection.column), readings.missing);
        return Err(chosen.unmatched().filter(|_| first.is_none()).unwrap_or(why));
    }
    readings.notices.extend(
        other_table.map(|line| format!("the weather record ends before line {line}, where another table begins")),
    );
    readings.notices.extend(chosen.unit_warning(selection.unit, column.may_be_codes));

    let (mut valid, mut missing) = (Vec::new(), Vec::new());
    for ((time, km), text) in times::read(&time_texts).into_iter().zip(&all_km).zip(&time_texts) {
        if time.is_none() && km.is_some() && selection.time_column.is_some() {
            return Err(format!(
                "weather.time_column: `{}` is no time; write times like 2024-01-31 13:00",
                excerpt(text)
            ));
        }
        if km.is_some() { &mut valid } else { &mut missing }.extend(time);
    }
    let spacing = Spacing::new(&valid, &missing);
    readings.notices.extend(first.filter(|_| spacing.has_repeats).map(|first| chosen.repeats_warning(&first)));
    if selection.time_column.is_some() {
        readings.weights = Some(spacing.weights);
    } else if spacing.is_uneven {
        let names: Vec<String> = time_places.iter().map(|&place| chosen.table.name(place)).collect();
        readings.notices.push(format!(
            "warning: the weather records are unevenly spaced in time, so extra reports in bad weather count too much; \
             weigh them with weather.time_column = \"{}\"",
            names.join("+")
        ));
    }
    Ok(readings)
}

/// The table that has the column, by its header or by its number.
fn find_table<'a>(text: &'a str, column: &str) -> Result<Table<'a>, String> {
    let (name, number) = (fold(column), column.trim().parse::<usize>().ok().filter(|&number| number > 0));
    let is_named = |cells: &StringRecord| cells.iter().any(|cell| fold(cell) == name);
    let is_heading = |cells: &StringRecord| match number.and_then(|number| cells.get(number - 1)).map(bare) {
        // pandas numbers unnamed columns from 0.
        _ if cells
            .iter()
            .map(bare)
            .skip_while(|cell| cell.is_empty())
            .enumerate()
            .all(|(i, cell)| cell == i.to_string()) =>
        {
            cells.len() > 1
        }
        Some(cell) if !cell.is_empty() => !is_value(cell) && 2 * figures(cells) < cells.len(),
        _ => figures(cells) == 0,
    };
    let by_shape = Table::by_shape(text, is_heading);
    // Digits in a row of data are no header. So they name a column only if they cannot be its number.
    let may_be_named = number.is_none_or(|number| by_shape.as_ref().is_some_and(|table| number > table.width));
    let fits = |cells: &StringRecord| by_shape.as_ref().is_some_and(|table| cells.len() == table.width);
    let is_header =
        |cells: &StringRecord| is_named(cells) && (number.is_none() || fits(cells) && !is_value(bare(&cells[0])));
    let named = Table::under_header(text, is_header).filter(|_| may_be_named);
    named.or(by_shape).ok_or_else(|| "the file is empty".into())
}

impl<'a> Chosen<'a> {
    fn new(text: &'a str, selection: &'a Selection) -> Result<Chosen<'a>, String> {
        let table = find_table(text, selection.column)?;
        let place = table.place(selection.column).map_err(|why| format!("weather.column: {why}"))?;
        let filter = |(name, value): (&String, &'a String)| Ok((table.place(name)?, value.trim()));
        let filters = selection.filters.iter().map(filter).collect::<Result<_, String>>();
        Ok(Chosen { filters: filters.map_err(|why| format!("weather.where: {why}"))?, table, place })
    }

    /// Gives `each` the visibility's cell and its row. Returns the line where another table begins.
    fn visit(&self, mut each: impl FnMut(&str, &StringRecord) -> Result<(), String>) -> Result<Option<usize>, String> {
        self.table.visit(self.place, is_value, |cells| {
            let cell = |place: usize| bare(cells.get(place).unwrap_or_default());
            if self.filters.iter().all(|&(place, value)| is_same(cell(place), value)) {
                each(cell(self.place), cells).map_err(|why| format!("`{}` {why}", excerpt(cell(self.place))))?;
            }
            Ok(())
        })
    }

    /// One column, or several joined by `+`.
    fn time_places(&self, names: &str) -> Result<Vec<usize>, String> {
        match self.table.place(names) {
            Err(_) if (1..5).contains(&names.matches('+').count()) => {
                names.split('+').map(|name| self.table.place(name)).collect()
            }
            whole => whole.map(|place| vec![place]),
        }
    }

    /// Why no row passes the filters, if there are any.
    fn unmatched(&self) -> Option<String> {
        let values = |&(place, _): &(usize, &str)| {
            let mut seen = BTreeSet::new();
            let _ = self.table.visit(self.place, is_value, |cells| {
                seen.extend(cells.get(place).filter(|_| seen.len() < LISTED_VALUES).map(|cell| excerpt(bare(cell))));
                Ok(())
            });
            format!("{} has {}", self.table.name(place), Vec::from_iter(seen).join(", "))
        };
        let lists: Vec<String> = self.filters.iter().map(values).collect();
        (!lists.is_empty()).then(|| format!("no row has the values of weather.where: {}", lists.join("; ")))
    }

    fn unit_warning(&self, unit: &str, may_be_codes: bool) -> Option<String> {
        let header = self.table.names().nth(self.place)?;
        let (finding, likely) = match unit_in(&header) {
            Some((named, ..)) => (format!("names the unit {named}"), named),
            None if header == "vv" && may_be_codes => ("usually holds class codes".into(), CLASS_CODES),
            None => return None,
        };
        (likely != unit).then(|| {
            let name = self.table.name(self.place);
            format!("warning: the column `{name}` {finding}, but weather.unit is {unit}; if so, set weather.unit = \"{likely}\"")
        })
    }

    fn repeats_warning(&self, first: &StringRecord) -> String {
        let is_free = |place: usize| self.filters.iter().all(|&(filtered, _)| filtered != place);
        let mut names = self.table.names().enumerate().take(first.len());
        let station =
            names.find(|(place, name)| is_free(*place) && words(name).any(|word| STATION_WORDS.contains(&word)));
        let example = station.map_or("weather.where.COLUMN = VALUE".into(), |(place, _)| {
            let name = self.table.name(place);
            let key =
                if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') { name } else { format!("{name:?}") };
            format!("weather.where.{key} = {:?}", excerpt(bare(&first[place])))
        });
        format!(
            "warning: the weather record repeats its times, so it may pool several stations; choose one, as with {example}"
        )
    }
}

/// Whether two texts are equal in any letter case, or as numbers.
fn is_same(cell: &str, value: &str) -> bool {
    let number = |text: &str| text.parse::<f64>().ok().filter(|_| !text.contains(char::is_alphabetic));
    cell.eq_ignore_ascii_case(value) || number(cell).is_some_and(|cell| Some(cell) == number(value))
}
