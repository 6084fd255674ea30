//! The times of a weather record: where they stand, what they mean, and how long each record holds.

use chrono::{Datelike, FixedOffset, NaiveDate, NaiveTime, Timelike};
use csv::StringRecord;

use crate::input::table::Table;
use crate::input::table::cell::{bare, words};

/// A record holds until the next, but no longer than this. A longer gap is an outage of the station.
const LONGEST_HOLD_S: i64 = 3 * 3600;
/// Weights count in these parts of a second, so that records of one time can share theirs.
const PARTS: u64 = 60;

/// Times count as repeated or uneven if more than this share are. Clock changes and a few lost hours stay below it.
const NOTABLE_SHARE: f64 = 0.02;
/// A time between records is unusual if it differs from the median by more than one part in this many.
const UNUSUAL_PARTS: i64 = 4;

const HOUR_WORDS: &[&str] = &["hh", "hr", "hour", "time"];
const DATE_PARTS: [&[&str]; 5] =
    [&["year", "yr"], &["month", "mo"], &["day", "dy"], &["hour", "hr"], &["minute", "min"]];

/// One way to read a whole column.
#[derive(Clone, Copy, PartialEq)]
enum Convention {
    MonthFirst,
    DayFirst,
    UnixTime,
    /// Days since 1900.
    Spreadsheet,
}

/// The text of a row's time, from one column, from a date and a time of day, or from year, month, day, hour and minute.
pub(super) fn text(cells: &StringRecord, places: &[usize]) -> String {
    let marks: &[&str] = if places.len() > 2 { &["", "-", "-", " ", ":"] } else { &["", " "] };
    places.iter().zip(marks).flat_map(|(&place, mark)| [mark, bare(cells.get(place).unwrap_or_default())]).collect()
}

/// The columns that seem to hold the times, by the table's first row. There may be none.
pub(super) fn guess_places(table: &Table, first: &StringRecord) -> Vec<usize> {
    let names: Vec<String> = table.names().collect();
    let is_named = |place: usize, known: &[&str]| {
        names.get(place).is_some_and(|name| words(name).any(|word| known.contains(&word)))
    };
    let cell = |place: usize| bare(&first[place]);
    let dated = |place: usize| [true, false].into_iter().find_map(|day_first| date(cell(place), day_first));
    let is_clock = |place: usize| dated(place).is_none() && seconds_of_day(cell(place)).is_some();
    let parts = DATE_PARTS.iter().map_while(|known| names.iter().position(|name| known.contains(&name.as_str())));
    let (mut places, parts) = (0..first.len(), parts.collect::<Vec<_>>());
    let hour =
        places.clone().find(|&place| is_clock(place) && (is_named(place, HOUR_WORDS) || cell(place).contains(':')));
    let is_unix = |&place: &usize| {
        is_named(place, &["time", "timestamp", "dt"]) && seconds(cell(place), Convention::UnixTime).is_some()
    };
    match places.clone().find(|&place| dated(place).is_some_and(|(_, rest)| !rest.is_empty())) {
        Some(place) => vec![place],
        None if parts.len() > 2 => parts,
        None => match places.clone().find(|&place| dated(place).is_some()) {
            Some(place) => [place].into_iter().chain(hour).collect(),
            None => places.find(is_unix).into_iter().collect(),
        },
    }
}

/// The date at the start of a text, and what follows it.
fn date(text: &str, day_first: bool) -> Option<(NaiveDate, &str)> {
    let either: &[&str] =
        if day_first { &["%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y"] } else { &["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y"] };
    let plain = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y"];
    let compact = text.get(..8).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit())).map(|_| "%Y%m%d");
    let read = |format: &str| {
        NaiveDate::parse_and_remainder(text, format).ok().filter(|(date, _)| (1800..2200).contains(&date.year()))
    };
    let (date, rest) = compact.into_iter().chain(plain).chain(either.iter().copied()).find_map(read)?;
    let rest = rest.trim_start_matches(['T', ' ', ',', '_', ':']);
    seconds_of_day(rest).map(|_| (date, rest))
}

/// Seconds since midnight in UTC, of a time with or without its zone. No text is midnight.
fn seconds_of_day(text: &str) -> Option<i64> {
    // Archives that count hours from 1 end the day with hour 24.
    let (text, days) = text.strip_prefix("24").map_or((text.to_string(), 0), |rest| (format!("00{rest}"), 1));
    let text = if text.len() <= 2 { format!("{text:0>2}:00") } else { text };
    let formats = ["%I:%M:%S %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M", "%H%M%S", "%H%M"];
    formats.into_iter().find_map(|format| {
        let (time, zone) = NaiveTime::parse_and_remainder(&text, format).ok()?;
        let offset = match zone.trim_end_matches("UTC").trim() {
            "" | "Z" | "GMT" => 0,
            hours if hours.len() == 3 => format!("{hours}:00").parse::<FixedOffset>().ok()?.local_minus_utc(),
            zone => zone.parse::<FixedOffset>().ok()?.local_minus_utc(),
        };
        Some(days * 86_400 + i64::from(time.num_seconds_from_midnight()) - i64::from(offset))
    })
}

fn seconds(text: &str, convention: Convention) -> Option<i64> {
    let within =
        |low: f64, high: f64| text.replace(',', ".").parse::<f64>().ok().filter(|number| (low..high).contains(number));
    match convention {
        Convention::UnixTime => {
            within(1e8, 1e10).or(within(1e11, 1e13).map(|ms| ms / 1e3)).map(|seconds| seconds as i64)
        }
        Convention::Spreadsheet => within(1e4, 1e5).map(|days| (days * 1440.0).round() as i64 * 60),
        _ => {
            let (date, rest) = date(text, convention == Convention::DayFirst)?;
            Some(i64::from(date.num_days_from_ce()) * 86_400 + seconds_of_day(rest)?)
        }
    }
}

/// The texts in seconds, under the convention that reads the most. Where both the day and the month could come first, the
/// order that spans less time is taken, since a record runs from day to day.
pub(super) fn read(texts: &[String]) -> Vec<Option<i64>> {
    let conventions = [Convention::MonthFirst, Convention::DayFirst, Convention::UnixTime, Convention::Spreadsheet];
    let misfit = |(convention, times): &(Convention, Vec<Option<i64>>)| {
        let known = || times.iter().flatten();
        let span = known().max().zip(known().min()).map(|(last, first)| last - first);
        (times.len() - known().count(), *convention == Convention::UnixTime, span)
    };
    let all = conventions
        .into_iter()
        .map(|convention| (convention, texts.iter().map(|text| seconds(text, convention)).collect()));
    all.min_by_key(misfit).map_or(Vec::new(), |(_, times)| times)
}

/// How a record's times are spaced.
pub(super) struct Spacing {
    /// How long each of the valid records holds. Those of one time share it.
    pub weights: Vec<u64>,
    pub has_repeats: bool,
    pub is_uneven: bool,
}

impl Spacing {
    /// The last record holds for the median time.
    pub fn new(valid: &[i64], missing: &[i64]) -> Spacing {
        let mut sorted = valid.to_vec();
        sorted.sort_unstable();
        // A report without a visibility ends the one before if it comes when the next is due. Archives also add rows of
        // daily totals at odd times, which end nothing.
        let mut gaps: Vec<i64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0).collect();
        gaps.sort_unstable();
        let usual = gaps.get(gaps.len().saturating_sub(1) / 2).copied().unwrap_or(0);
        let is_due = |&&time: &&i64| {
            sorted[..sorted.partition_point(|&other| other <= time)].last().is_some_and(|last| time - last >= usual)
        };
        let mut all: Vec<i64> = valid.iter().chain(missing.iter().filter(is_due)).copied().collect();
        all.sort_unstable();
        let hold = |time: i64| {
            all.get(all.partition_point(|&other| other <= time)).map(|next| (next - time).min(LONGEST_HOLD_S))
        };
        let mut holds: Vec<i64> = sorted.chunk_by(i64::eq).filter_map(|same| hold(same[0])).collect();
        holds.sort_unstable();
        let median = holds.get(holds.len() / 2).copied().unwrap_or(LONGEST_HOLD_S);
        let sharers =
            |time: i64| sorted.partition_point(|&other| other <= time) - sorted.partition_point(|&other| other < time);
        let weight = |&time: &i64| (hold(time).unwrap_or(median) as u64 * PARTS).div_ceil(sharers(time) as u64);
        let weights: Vec<u64> = valid.iter().map(weight).collect();
        let unusual = holds.iter().filter(|&&hold| (hold - median).abs() > median / UNUSUAL_PARTS).count();
        let repeats = valid.len() - sorted.chunk_by(i64::eq).count();
        let is_notable = |count: usize| count as f64 > NOTABLE_SHARE * valid.len() as f64;
        Spacing { weights, has_repeats: is_notable(repeats), is_uneven: is_notable(unusual) }
    }
}
