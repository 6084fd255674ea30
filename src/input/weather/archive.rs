//! Reads the visibilities and the rain of one station from a weather archive's table, and says what is doubtful in them.

use std::collections::{BTreeMap, BTreeSet};

use csv::StringRecord;

use super::rain::Rainfalls;
use super::times::{self, Spacing};
use super::unit::StatedUnit;
use super::visibility::{CAVOK_KM, Visibilities, is_value, reports_cavok};
use crate::input::table::cell::{bare, fold, words};
use crate::input::table::{Table, figures};
use crate::input::text::excerpt;
use crate::input::units::CLASS_CODES;
use crate::model::Weather;

const STATION_WORDS: &[&str] = &["station", "stn", "origin", "site", "icao", "airport", "location", "id", "name"];
/// How many of a column's values a message lists.
const LISTED_VALUES: usize = 12;

/// Missing records get a warning above this share, and from this count on. Rows of daily totals stay below the share.
const NOTABLE_MISSING: (f64, u64) = (0.1, 5);

/// Any station sees this far at some time in a record of so many entries, which is a week of hours.
const LEAST_BEST_KM: f64 = 8.0;
const LONG_RECORD: usize = 168;

/// What to read: the keys of `[weather]`.
#[derive(Default)]
pub(crate) struct Selection<'a> {
    pub column: &'a str,
    pub unit: &'a str,
    /// The column of rain, and its unit.
    pub rain: Option<(&'a str, &'a str)>,
    pub missing_value: Option<&'a str>,
    pub time_column: Option<&'a str>,
    pub filters: BTreeMap<String, String>,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Readings {
    /// At least one.
    pub weathers: Vec<Weather>,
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
    missing_value: Option<&'a str>,
    /// The row under the header, if it holds the columns' units.
    units_row: Option<StringRecord>,
}

pub(super) fn read(text: &str, selection: &Selection) -> Result<Readings, String> {
    let chosen = Chosen::new(text, selection)?;
    let mut column = Visibilities::new(chosen.table.delimiter, selection.unit, selection.missing_value);
    let mut rain = chosen.rain(selection)?;
    let mut first = None;
    chosen.visit(|cells| {
        first.get_or_insert_with(|| cells.clone());
        rain.iter_mut().try_for_each(|(place, rain)| with_cell(cells, *place, |cell| rain.learn(cell)))?;
        with_cell(cells, chosen.place, |cell| column.learn(cell))
    })?;
    let time_places = match (selection.time_column, &first) {
        (Some(names), _) => chosen.time_places(names).map_err(|why| format!("weather.time_column: {why}"))?,
        (None, Some(first)) => times::guess_places(&chosen.table, first),
        (None, None) => Vec::new(),
    };
    let (mut rows, mut time_texts) = (Vec::<Option<Weather>>::new(), Vec::new());
    let cavok_flag = chosen.table.names().position(|name| words(&name).any(|word| word == "cavok"));
    let other_table = chosen.visit(|cells| {
        let visibility_km = with_cell(cells, chosen.place, |cell| column.read(cell))?;
        let visibility_km = visibility_km.or_else(|| reports_cavok(cells, cavok_flag).then_some(CAVOK_KM));
        let rainfall =
            rain.as_ref().map(|(place, rain)| with_cell(cells, *place, |cell| rain.read(cell))).transpose()?;
        let (rain_mm_per_h, lacks_rain) = (rainfall.flatten(), rainfall == Some(None));
        rows.push(visibility_km.filter(|_| !lacks_rain).map(|visibility_km| Weather { visibility_km, rain_mm_per_h }));
        time_texts.extend((!time_places.is_empty()).then(|| times::text(cells, &time_places)));
        Ok(())
    })?;
    let weathers: Vec<Weather> = rows.iter().flatten().copied().collect();
    let mut readings = Readings { missing: (rows.len() - weathers.len()) as u64, weathers, ..Readings::default() };
    if readings.weathers.is_empty() {
        let beside =
            selection.rain.map_or(String::new(), |(name, _)| format!(" beside a value in `{}`", excerpt(name)));
        let why = format!(
            "the column `{}` holds no visibility{beside} ({} missing)",
            excerpt(selection.column),
            readings.missing
        );
        return Err(chosen.unmatched().filter(|_| first.is_none()).unwrap_or(why));
    }
    readings.notices.extend(
        other_table.map(|line| format!("the weather record ends before line {line}, where another table begins")),
    );
    readings.notices.extend(chosen.unit_warning(selection.unit, column.may_be_codes, &readings.weathers));
    readings.notices.extend(rain.and_then(|(place, rain)| rain.unit_warning(&chosen.table.names().nth(place)?)));
    readings.notices.extend(missing_warning(readings.missing, rows.len()));

    let (mut valid, mut missing) = (Vec::new(), Vec::new());
    for ((time, weather), text) in times::read(&time_texts).into_iter().zip(&rows).zip(&time_texts) {
        if time.is_none() && weather.is_some() && selection.time_column.is_some() {
            return Err(format!(
                "weather.time_column: `{}` is no time; write times like 2024-01-31 13:00",
                excerpt(text)
            ));
        }
        if weather.is_some() { &mut valid } else { &mut missing }.extend(time);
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

/// Reads the cell at `place`, and quotes it before any error.
fn with_cell<T>(cells: &StringRecord, place: usize, read: impl FnOnce(&str) -> Result<T, String>) -> Result<T, String> {
    let cell = bare(cells.get(place).unwrap_or_default());
    read(cell).map_err(|why| format!("`{}` {why}", excerpt(cell)))
}

fn missing_warning(missing: u64, rows: usize) -> Option<String> {
    let (share, (notable_share, notable_count)) = (missing as f64 / rows as f64, NOTABLE_MISSING);
    (share > notable_share && missing >= notable_count).then(|| {
        format!(
            "warning: {missing} of {rows} weather records ({:.0}%) are missing or suspect, and are left out; if they fall in \
             one kind of weather, the share of fog is wrong, so check what they stand for, or take a fuller record",
            100.0 * share
        )
    })
}

/// The table that has the column, by its header or by its number.
fn find_table<'a>(text: &'a str, selection: &Selection) -> Result<Table<'a>, String> {
    let (column, is_value) = (selection.column, |cell: &str| is_value(cell, selection.missing_value));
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
    let is_data = |header: &StringRecord, cells: &StringRecord| {
        let cell = header.iter().position(|cell| fold(cell) == name).and_then(|place| cells.get(place));
        cell.is_some_and(|cell| is_value(bare(cell))) && cells.len().abs_diff(header.len()) <= 1
    };
    let named = may_be_named.then(|| Table::under_header(text, is_header, is_data)).flatten();
    named.or(by_shape).ok_or_else(|| "the file is empty".into())
}

impl<'a> Chosen<'a> {
    fn new(text: &'a str, selection: &'a Selection) -> Result<Chosen<'a>, String> {
        let mut table = find_table(text, selection)?;
        let place = table.place(selection.column).map_err(|why| format!("weather.column: {why}"))?;
        // A small m is metres here, although a cell of data that holds it is missing.
        let is_unit = |cell: &str| cell == "m" || !is_value(cell, None) && StatedUnit::in_cell(&fold(cell)).is_some();
        let units_row =
            table.take_second_heading(|cells| figures(cells) == 0 && cells.get(place).map(bare).is_some_and(is_unit));
        let filter = |(name, value): (&String, &'a String)| Ok((table.place(name)?, value.trim()));
        let filters = selection.filters.iter().map(filter).collect::<Result<_, String>>();
        let filters = filters.map_err(|why| format!("weather.where: {why}"))?;
        Ok(Chosen { table, place, filters, missing_value: selection.missing_value, units_row })
    }

    fn is_value(&self) -> impl Fn(&str) -> bool {
        |cell| is_value(cell, self.missing_value)
    }

    /// The place of the column of rain and its reader, if there is one.
    fn rain(&self, selection: &Selection<'a>) -> Result<Option<(usize, Rainfalls<'a>)>, String> {
        let Some((name, unit)) = selection.rain else { return Ok(None) };
        match self.table.place(name).map_err(|why| format!("weather.rain_column: {why}"))? {
            place if place == self.place => Err("weather.rain_column and weather.column name the same column".into()),
            place => Ok(Some((place, Rainfalls::new(self.table.delimiter, unit, self.missing_value)))),
        }
    }

    /// Gives `each` the rows that pass the filters. Returns the line where another table begins.
    fn visit(&self, mut each: impl FnMut(&StringRecord) -> Result<(), String>) -> Result<Option<usize>, String> {
        self.table.visit(self.place, self.is_value(), |cells| {
            let cell = |place: usize| bare(cells.get(place).unwrap_or_default());
            if self.filters.iter().all(|&(place, value)| is_same(cell(place), value)) { each(cells) } else { Ok(()) }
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
            let _ = self.table.visit(self.place, self.is_value(), |cells| {
                seen.extend(cells.get(place).filter(|_| seen.len() < LISTED_VALUES).map(|cell| excerpt(bare(cell))));
                Ok(())
            });
            format!("{} has {}", self.table.name(place), Vec::from_iter(seen).join(", "))
        };
        let lists: Vec<String> = self.filters.iter().map(values).collect();
        (!lists.is_empty()).then(|| format!("no row has the values of weather.where: {}", lists.join("; ")))
    }

    /// What speaks against `unit`: the unit that the file states, a header that is usual for codes, or the values.
    fn unit_warning(&self, unit: &str, may_be_codes: bool, weathers: &[Weather]) -> Option<String> {
        let (name, header) = (self.table.name(self.place), self.table.names().nth(self.place).unwrap_or_default());
        if unit != CLASS_CODES && header == "vv" && may_be_codes {
            return Some(format!(
                "warning: the column `{name}` usually holds class codes, but weather.unit is {unit}; if so, set \
                 weather.unit = \"{CLASS_CODES}\""
            ));
        }
        let in_header = StatedUnit::in_header(&header);
        // A note on class codes gives the lengths that they stand for.
        let in_notes = || {
            let notes = self.table.rows_above().filter(|cells| Some(cells) != self.table.header.as_ref());
            notes
                .filter(|_| unit != CLASS_CODES && !header.is_empty())
                .find_map(|note| StatedUnit::in_note(&note, &header))
        };
        let in_row = || StatedUnit::in_cell(&fold(self.units_row.as_ref()?.get(self.place)?));
        if let Some(stated) = in_header.or_else(in_row).or_else(in_notes) {
            return stated.warning(&name, unit);
        }
        let (count, best_km) =
            (weathers.len(), weathers.iter().map(|weather| weather.visibility_km).fold(0.0, f64::max));
        (count >= LONG_RECORD && best_km < LEAST_BEST_KM).then(|| {
            format!(
                "warning: none of the {count} weather records has a visibility above {best_km:.3} km; check weather.unit, \
                 which is {unit}, since some archives count tens of metres (dam)"
            )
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
