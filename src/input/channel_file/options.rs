//! How the user says what a channel file holds.

use crate::input::text::excerpt;
use crate::model::Sizes;

/// How to read a channel file. The defaults suit an `.npz` with `H`, `F` and `g` in the standard layout.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct ChannelOptions {
    /// The variable that holds H, such as `sim.H`, `set{2}.channel`, `/run/h` or `H_r+H_i`. `F=NAME` and `g=NAME` name the
    /// others, and `F=` draws F instead. Repeatable
    #[arg(long = "channel-variable", value_name = "NAME", requires = "channels")]
    pub variables: Vec<String>,
    /// The order of H's axes, from block (once or more), ru, antenna, user and part, or a number that takes one index.
    /// Axes of length 1 may be left out. Without ru, the antennas of all RUs are stacked. `F=block,ru,cu,antenna` and
    /// `g=block,ru` order the others. Repeatable
    #[arg(long = "channel-axes", value_name = "AXES", requires = "channels")]
    pub axes: Vec<String>,
    /// Which of the file's users to take, counted from 0, such as `0-7` or `0,2,8-11`
    #[arg(long = "channel-users", value_name = "LIST", requires = "channels")]
    pub users: Option<String>,
    /// Which of each RU's antennas to take, or which of all if they are stacked
    #[arg(long = "channel-antennas", value_name = "LIST", requires = "channels")]
    pub antennas: Option<String>,
    /// Which of the file's RUs to take
    #[arg(long = "channel-units", value_name = "LIST", requires = "channels")]
    pub units: Option<String>,
    /// Deal stacked antennas to the RUs in turn, instead of giving the first N to the first RU
    #[arg(long = "channel-interleave", requires = "channels")]
    pub interleave: bool,
    /// A power gain for H, such as the path loss that a normalised file lacks
    #[arg(long = "channel-gain-db", value_name = "DB", allow_negative_numbers = true, requires = "channels")]
    pub gain_db: Option<f64>,
}

/// One of the three kinds of gain that a file can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    Access,
    Fronthaul,
    Optical,
}

impl Link {
    pub const ALL: [Link; 3] = [Link::Access, Link::Fronthaul, Link::Optical];

    pub fn symbol(self) -> &'static str {
        match self {
            Link::Access => "H",
            Link::Fronthaul => "F",
            Link::Optical => "g",
        }
    }

    pub fn symbol_in_other_case(self) -> &'static str {
        ["h", "f", "G"][self as usize]
    }

    /// What stands before an option's value to aim it at this link.
    pub fn prefix(self) -> String {
        if self == Link::Access { String::new() } else { format!("{}=", self.symbol()) }
    }
}

impl ChannelOptions {
    pub(super) fn variable(&self, link: Link) -> Result<Option<&str>, String> {
        aimed_at(link, &self.variables, "--channel-variable")
    }

    pub(super) fn axis_order(&self, link: Link) -> Result<Option<&str>, String> {
        aimed_at(link, &self.axes, "--channel-axes")
    }

    /// The factor on H's amplitudes.
    pub(super) fn amplitude_gain(&self) -> Result<f64, String> {
        match self.gain_db.unwrap_or(0.0) {
            gain_db if gain_db.abs() <= 300.0 => Ok(libm::pow(10.0, gain_db / 20.0)),
            gain_db => Err(format!("--channel-gain-db is {gain_db}, but must be from -300 to 300")),
        }
    }
}

/// The indices in the list of `--channel-{what}`.
pub(super) fn indices(list: Option<&str>, what: &str) -> Result<Option<Vec<usize>>, String> {
    let Some(list) = list else { return Ok(None) };
    let refuse = |why: String| format!("--channel-{what} {} {why}", excerpt(list));
    let mut ranges = Vec::new();
    for part in list.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        match (first.trim().parse::<u32>(), last.trim().parse::<u32>()) {
            (Ok(first), Ok(last)) if first <= last => ranges.push(first as usize..last as usize + 1),
            _ => return Err(refuse(format!("must list {what} from 0, such as 0-7 or 0,2,8-11"))),
        }
    }
    let count: usize = ranges.iter().map(|range| range.len()).sum();
    if count > Sizes::MAX_ANTENNAS {
        return Err(refuse(format!("lists {count} {what}, which is more than any network has")));
    }
    let all: Vec<usize> = ranges.into_iter().flatten().collect();
    match (1..count).find(|&index| all[..index].contains(&all[index])) {
        Some(index) => Err(refuse(format!("lists {} {} twice", what.trim_end_matches('s'), all[index]))),
        None => Ok(Some(all)),
    }
}

/// The last of the `[SYMBOL=]VALUE` entries that is meant for this link. One without a symbol is meant for H.
fn aimed_at<'a>(link: Link, entries: &'a [String], flag: &str) -> Result<Option<&'a str>, String> {
    let mut found = None;
    for entry in entries {
        let (symbol, value) = entry.split_once('=').unwrap_or(("H", entry));
        match Link::ALL.into_iter().find(|link| link.symbol().eq_ignore_ascii_case(symbol.trim())) {
            Some(aimed) if aimed == link => found = Some(value.trim()),
            Some(_) => {}
            None => return Err(format!("{flag} {}: only H, F or g may stand before the =", excerpt(entry))),
        }
    }
    Ok(found)
}
