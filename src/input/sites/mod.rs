//! Reads a list of sites, from a table or from GeoJSON: their positions, and any heights, links and names.

mod geojson;
mod headers;
mod numbers;
mod sheet;
mod table;

use headers::{Role, metres_per_unit};
use sheet::{Coordinates, Sheet};

use super::table::cell::{complex, fold};
use super::text::one_line;
use crate::model::{Links, Position};

/// What the scenario says about a file before it is read.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    /// The side of the square, which tells decimals from thousands.
    pub side_m: f64,
    /// Whether latitudes and longitudes are wanted from a file that has metres too.
    pub degrees: bool,
    /// Whether the sites are RUs. Users have nothing but positions.
    pub radio_units: bool,
}

/// At least one site.
#[derive(Debug, Default)]
pub(super) struct SiteList {
    /// [x, y] in metres, or [latitude, longitude] in degrees.
    pub positions: Vec<Position>,
    pub in_degrees: bool,
    pub heights_m: Option<Vec<f64>>,
    pub links: Option<Vec<Links>>,
    pub names: Option<Vec<String>>,
    /// What the user should know, and what is probably wrong.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

pub(super) fn read(text: &str, expected: Expected) -> Result<SiteList, String> {
    let is_json = text.trim_start().starts_with('{');
    let (sheet, coordinates) = if is_json { geojson::read(text) } else { table::read(text, expected.degrees) }?;
    if sheet.rows.is_empty() {
        return Err("it holds no position".into());
    }
    let mut sites = SiteList::default();
    let mut used = sites.read_positions(&sheet, coordinates, expected.side_m)?;
    if expected.radio_units {
        let [height, links, name] = [Role::Height, Role::Links, Role::Name].map(|role| role.place(&sheet.headers));
        used.extend([height, links, name].into_iter().flatten());
        sites.heights_m = height.map(|place| numbers::heights_m(&sheet, place)).transpose()?;
        sites.links = links.map(|place| sheet.column(place, read_links)).transpose()?;
        sites.names = name.map(|place| sheet.column(place, |cell| Ok(one_line(cell)))).transpose()?;
    }
    sites.notes.extend(sheet.unused_columns(&used));
    Ok(sites)
}

impl SiteList {
    /// Returns the places of the columns that it has read.
    fn read_positions(&mut self, sheet: &Sheet, coordinates: Coordinates, side_m: f64) -> Result<Vec<usize>, String> {
        let places = match coordinates {
            Coordinates::Degrees(places) => {
                (self.positions, self.in_degrees) = (numbers::degrees(sheet, places)?, true);
                return Ok(places.into());
            }
            Coordinates::Metres(places) => {
                self.positions = numbers::metres(sheet, places, side_m)?;
                places.to_vec()
            }
            Coordinates::Complex(place) => {
                let scale = metres_per_unit(&sheet.headers[place]).unwrap_or(1.0);
                let read = |cell: &str| complex(cell).ok_or("is not a complex number such as 840.6+680.4j".into());
                self.positions = sheet.column(place, |cell| read(cell).map(|parts| parts.map(|part| part * scale)))?;
                vec![place]
            }
        };
        let has_unit = places.iter().all(|&place| metres_per_unit(&sheet.headers[place]).is_some());
        if !has_unit && look_like_degrees(&self.positions) {
            let why = "its coordinates look like degrees; head their columns latitude and longitude, or x_m and y_m if \
                       they are metres (x_km and y_km for kilometres)";
            // One position says too little to be sure.
            if self.positions.iter().any(|position| *position != self.positions[0]) {
                return Err(why.into());
            }
            self.warnings.push(why.into());
        }
        Ok(places)
    }
}

/// Whether the coordinates could be latitudes and longitudes, and as metres would be a tiny network measured to the millimetre.
fn look_like_degrees(positions: &[Position]) -> bool {
    let along = |axis: usize| positions.iter().map(move |position| position[axis]);
    let is_within = |axis: usize, most: f64| along(axis).all(|value| value.abs() <= most);
    let is_narrow = |axis: usize| along(axis).all(|value| (value - positions[0][axis]).abs() < 1.0);
    let has_fine_digits = along(0).chain(along(1)).any(|value| (value * 100.0 - (value * 100.0).round()).abs() > 1e-6);
    let on_the_globe = is_within(0, 90.0) && is_within(1, 360.0) || is_within(0, 360.0) && is_within(1, 90.0);
    on_the_globe && is_narrow(0) && is_narrow(1) && has_fine_digits
}

fn read_links(cell: &str) -> Result<Links, String> {
    Links::from_name(&fold(cell).replace([',', ';'], "+"))
        .ok_or_else(|| "is no link; write any of fso, mmwave, rf and fibre, joined by +".into())
}

#[cfg(test)]
#[path = "../../../tests/unit/input/sites.rs"]
mod tests;
