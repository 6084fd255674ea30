//! What the header of a site file's column says about it.

use crate::input::table::cell::{fold, length_unit, words};

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    X,
    Y,
    Latitude,
    Longitude,
    Height,
    Links,
    Name,
}

/// What people join to the name of an axis, as in XCOORD and posx.
const AFFIXES: [&str; 7] = ["coordinate", "coord", "position", "pos", "point", "loc", "utm"];

/// With one of these words, a height is not that of an antenna above the users.
const OTHER_HEIGHTS: [&str; 7] = ["sea", "asl", "amsl", "msl", "terrain", "elevation", "altitude"];

impl Role {
    /// The words that name such a column. If a table has several of them, the earliest counts.
    fn words(self) -> &'static [&'static str] {
        match self {
            Role::X => &["x", "easting", "east"],
            Role::Y => &["y", "northing", "north"],
            Role::Latitude => &["latitude", "lat"],
            Role::Longitude => &["longitude", "lon", "lng", "long"],
            Role::Height => &["height", "heights", "z"],
            Role::Links => &["links", "link", "fronthaul"],
            Role::Name => &["name", "names", "sitename", "site", "label"],
        }
    }

    fn is_named_by(self, header: &str, name: &str) -> bool {
        let is_name = |word: &str| {
            let is_joined = |affix: &&str| word.strip_prefix(affix).or(word.strip_suffix(affix)) == Some(name);
            word == name || AFFIXES.iter().any(is_joined)
        };
        match self {
            // These words also begin headers such as "link length" and "site height".
            Role::Links | Role::Name => {
                words(header).filter(|word| !matches!(*word, "type" | "kind")).last().is_some_and(is_name)
            }
            Role::Height if words(header).any(|word| OTHER_HEIGHTS.contains(&word)) => false,
            _ => words(header).any(is_name),
        }
    }

    /// The one column with this role. Among several that have its word, that is the one that has no other word but a unit.
    pub fn place(self, headers: &[String]) -> Option<usize> {
        let folded: Vec<String> = headers.iter().map(|header| fold(header)).collect();
        let named = |name: &&str| Vec::from_iter((0..folded.len()).filter(|&at| self.is_named_by(&folded[at], name)));
        let mut places = self.words().iter().map(named).find(|places| !places.is_empty())?;
        if places.len() > 1 {
            places.retain(|&place| words(&folded[place]).skip(1).all(|word| unit_m(word).is_some()));
        }
        (places.len() == 1).then(|| places[0])
    }
}

/// The places of two different columns with these roles.
pub(super) fn pair(roles: [Role; 2], headers: &[String]) -> Option<[usize; 2]> {
    let [first, second] = roles.map(|role| role.place(headers));
    first.zip(second).filter(|(first, second)| first != second).map(<[_; 2]>::from)
}

/// The metres of the unit with this name.
pub(super) fn unit_m(word: &str) -> Option<f64> {
    match word {
        "cm" | "centimetres" | "centimeters" => Some(1e-2),
        "mm" | "millimetres" | "millimeters" => Some(1e-3),
        "inch" | "inches" => Some(0.0254),
        _ => length_unit(word).map(|(_, km, _)| km * 1e3),
    }
}

/// The metres of the unit that a header names after its first word.
pub(super) fn metres_per_unit(header: &str) -> Option<f64> {
    words(&fold(header)).skip(1).filter_map(unit_m).last()
}

/// Whether a cell of a row under the header names a unit of length or of angle, such as "km" or "[°]".
pub(super) fn is_unit(cell: &str) -> bool {
    let unit = fold(cell.trim_matches(['(', ')', '[', ']', ' ']));
    unit_m(&unit).is_some() || matches!(unit.as_str(), "°" | "deg" | "degrees")
}
