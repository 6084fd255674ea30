//! Brings the listed RUs, the listed users and the central unit into the square's own metres, from any origin or from degrees.

use super::geodesy;
use super::keys::{CENTRAL_UNIT, CENTRAL_UNIT_DEGREES, PLACED, SIDE};
use super::settings::Settings;
use super::value::{Value, show};
use crate::error::{Error, Result};
use crate::model::Position;

/// Places that are further apart than this belong to different towns, or are given in different coordinates.
const LARGEST_TOWN_M: f64 = 100e3;

/// The positions of one key.
struct List {
    key: &'static str,
    positions: Vec<Position>,
}

/// All listed sites, in the coordinates that the user gave.
struct Frame<'a> {
    settings: &'a Settings,
    lists: Vec<List>,
    in_degrees: bool,
}

/// The least and the greatest corner of the positions' bounding box.
pub(super) fn bounding_box(positions: &[Position]) -> [Position; 2] {
    let corner = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| positions.iter().map(|position| position[axis]).reduce(pick).unwrap_or(0.0))
    };
    [corner(f64::min), corner(f64::max)]
}

/// Leaves every position in the square's own metres. `in_degrees` has the keys whose lists are latitudes and longitudes.
/// Returns a notice if the positions have moved.
pub(super) fn fit_into_square(settings: &mut Settings, in_degrees: &[&str]) -> Result<Option<String>> {
    let list = |&(key, _): &(&'static str, &str)| Some(List { key, positions: settings.positions(key)?.into() });
    let frame = Frame { settings, lists: PLACED.iter().filter_map(list).collect(), in_degrees: !in_degrees.is_empty() };
    frame.check_one_kind(in_degrees)?;
    // The checks of each point refuse what lies outside a swept square.
    let Some(side_m) = settings.number(SIDE) else {
        return match (in_degrees.first(), settings.entry(SIDE)) {
            (Some(key), Some(_)) => {
                let why = format!("{SIDE} cannot be swept around sites in degrees; give each side a [[case]]");
                Err(settings.fault(&[key, SIDE], why))
            }
            _ => Ok(None),
        };
    };
    if !frame.in_degrees && frame.sites().flatten().all(|along| (0.0..=side_m).contains(&along)) {
        return Ok(None);
    }
    let middle = frame.middle_site();
    frame.check_one_town(middle, side_m)?;
    let metres = |place: Position| if frame.in_degrees { geodesy::east_and_north_m(middle, place) } else { place };
    let [least, most] = bounding_box(&Vec::from_iter(frame.sites().map(metres)));
    let [width_m, height_m] = [0, 1].map(|axis| most[axis] - least[axis]);
    if width_m.max(height_m) > side_m {
        return Err(frame.fault(format!(
            "the sites span {width_m:.0} m by {height_m:.0} m, which is more than the square's {} m; raise {SIDE} to {} or \
             more. {}",
            show(side_m),
            show(width_m.max(height_m).ceil()),
            frame.describe_farthest(middle)
        )));
    }
    let corner = [0, 1].map(|axis| (least[axis] + most[axis] - side_m) / 2.0);
    // Whole millimetres read well, and are the same on every machine.
    let moved = |place: Position| [0, 1].map(|axis| ((metres(place)[axis] - corner[axis]) * 1e3).round() / 1e3 + 0.0);
    let inside = |list: &List| {
        let positions = list.positions.iter().map(|&place| moved(place).map(|along| along.clamp(0.0, side_m)));
        (list.key, Value::Positions(positions.collect()))
    };
    let lists: Vec<(&str, Value)> = frame.lists.iter().map(inside).collect();
    let central_unit = frame.central_unit().map(|(key, place)| (key, Value::Numbers(moved(place).into())));
    let notice = match frame.in_degrees {
        true => "note: the sites are projected to east and north metres, and the square is centred on them".into(),
        false => format!(
            "note: the square is centred on the sites, so its corner [0, 0] is [{:.1}, {:.1}] in their coordinates",
            corner[0], corner[1]
        ),
    };
    lists.into_iter().for_each(|(key, value)| settings.replace(key, key, value));
    central_unit.into_iter().for_each(|(key, value)| settings.replace(key, CENTRAL_UNIT, value));
    Ok(Some(notice))
}

impl Frame<'_> {
    fn sites(&self) -> impl Iterator<Item = Position> {
        self.lists.iter().flat_map(|list| list.positions.iter().copied())
    }

    fn central_unit(&self) -> Option<(&'static str, Position)> {
        [CENTRAL_UNIT, CENTRAL_UNIT_DEGREES].into_iter().find_map(|key| Some((key, self.settings.pair(key)?)))
    }

    fn distance_m(&self, from: Position, to: Position) -> f64 {
        if self.in_degrees { geodesy::distance_m(from, to) } else { (to[0] - from[0]).hypot(to[1] - from[1]) }
    }

    /// The site nearest to the median coordinates, which a few wrong rows do not move.
    fn middle_site(&self) -> Position {
        let median = [0, 1].map(|axis| {
            let mut values: Vec<f64> = self.sites().map(|site| site[axis]).collect();
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        });
        let nearer = |a: &Position, b: &Position| self.distance_m(median, *a).total_cmp(&self.distance_m(median, *b));
        self.sites().min_by(nearer).unwrap_or(median)
    }

    /// The key, the index and the position of the site that is farthest from `middle`.
    fn farthest_site(&self, middle: Position) -> (&'static str, usize, Position) {
        let all = (self.lists.iter())
            .flat_map(|list| list.positions.iter().enumerate().map(|(index, &place)| (list.key, index, place)));
        all.max_by(|a, b| self.distance_m(middle, a.2).total_cmp(&self.distance_m(middle, b.2)))
            .expect("there is a site")
    }

    fn describe_farthest(&self, middle: Position) -> String {
        let (key, index, place) = self.farthest_site(middle);
        let ([a, b], km) = (place.map(show), self.distance_m(middle, place) / 1e3);
        format!("Site {} of {key}, at [{a}, {b}], is {km:.1} km from the middle of the sites", index + 1)
    }

    fn fault(&self, why: String) -> Error {
        self.settings.fault(&Vec::from_iter(self.lists.iter().map(|list| list.key)), why)
    }

    /// Either everything is in degrees, or nothing is.
    fn check_one_kind(&self, in_degrees: &[&str]) -> Result<()> {
        let keys = self.lists.iter().map(|list| list.key).chain(self.central_unit().map(|(key, _)| key));
        let (degrees, metres): (Vec<&str>, Vec<&str>) =
            keys.partition(|key| in_degrees.contains(key) || *key == CENTRAL_UNIT_DEGREES);
        let why = match (degrees.first(), metres.first()) {
            (Some(&CENTRAL_UNIT_DEGREES), _) => format!(
                "{CENTRAL_UNIT_DEGREES} needs a site file with latitudes and longitudes; with sites in metres, set \
                 {CENTRAL_UNIT} in their coordinates"
            ),
            (Some(key), Some(&CENTRAL_UNIT)) => format!(
                "{key} has latitudes and longitudes, so set {CENTRAL_UNIT_DEGREES} = [latitude, longitude] in place of \
                 {CENTRAL_UNIT}"
            ),
            (Some(key), Some(other)) => {
                format!("{key} has latitudes and longitudes, but {other} has metres; give both in the same coordinates")
            }
            _ => return Ok(()),
        };
        Err(self.settings.fault(&[degrees, metres].concat(), why))
    }

    /// Refuses a site or a central unit that is far from the rest, and says if swapping its coordinates would mend that.
    fn check_one_town(&self, middle: Position, side_m: f64) -> Result<()> {
        let is_far = |place: Position| self.distance_m(middle, place) > LARGEST_TOWN_M.max(2.0 * side_m);
        let cause = |[first, second]: Position, otherwise: &'static str| match is_far([second, first]) {
            false if self.in_degrees => "latitude and longitude seem to be swapped in one of them",
            false => "x and y seem to be swapped in one of them",
            true => otherwise,
        };
        let (_, _, farthest) = self.farthest_site(middle);
        if is_far(farthest) {
            let cause =
                cause(farthest, "they lie in different towns, or in different coordinates; keep one town's sites");
            return Err(self.fault(format!("{}: {cause}", self.describe_farthest(middle))));
        }
        match self.central_unit().filter(|&(_, place)| is_far(place)) {
            Some((key, place)) => {
                let (km, [a, b]) = (self.distance_m(middle, place) / 1e3, middle.map(show));
                let cause = cause(place, "give it in the same town and the same coordinates");
                let why = format!("{key} is {km:.0} km from the sites, which lie around [{a}, {b}]: {cause}");
                Err(self.settings.fault(&[key], why))
            }
            None => Ok(()),
        }
    }
}
