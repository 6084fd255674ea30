//! The units in which files give lengths, visibilities and rain.

/// A unit of length, its length in km, and the other words for it.
pub(crate) type LengthUnit = (&'static str, f64, &'static [&'static str]);

pub(crate) const LENGTH_UNITS: [LengthUnit; 8] = [
    ("km", 1.0, &["kms", "kilometre", "kilometres", "kilometer", "kilometers", "км"]),
    ("hm", 0.1, &["hectometre", "hectometres", "hectometer", "hectometers"]),
    ("dam", 0.01, &["decametre", "decametres", "decameter", "decameters", "dekameter", "dekameters"]),
    ("m", 1e-3, &["metre", "metres", "meter", "meters", "mètres", "м"]),
    ("mi", 1.609344, &["mile", "miles", "sm"]),
    ("nmi", 1.852, &["nm"]),
    ("yd", 9.144e-4, &["yds", "yard", "yards"]),
    ("ft", 3.048e-4, &["foot", "feet"]),
];

/// Air alone limits visibility to about 300 km, so anything far above is a wrong unit or a code for "missing".
pub(crate) const MAX_VISIBILITY_KM: f64 = 500.0;

/// No gauge has caught as much in an hour, so anything above is a wrong unit or a code for "missing".
pub(crate) const MAX_RAIN_MM_PER_H: f64 = 500.0;

/// The unit of WMO's code table 4377.
pub(crate) const CLASS_CODES: &str = "wmo-4377";

pub(crate) const UNIT_NAMES: [&str; LENGTH_UNITS.len() + 1] = {
    let (mut names, mut place) = ([CLASS_CODES; LENGTH_UNITS.len() + 1], 0);
    while place < LENGTH_UNITS.len() {
        names[place] = LENGTH_UNITS[place].0;
        place += 1;
    }
    names
};
