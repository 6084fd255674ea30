//! The numbers of a site file: metres, degrees and heights, in any country's notation.

use super::headers::{metres_per_unit, unit_m};
use super::sheet::Sheet;
use crate::input::table::cell::Notation;
use crate::model::Position;

const MOST_HEIGHT_M: f64 = 1e6;

fn finite(notation: &Notation, cell: &str) -> Result<Option<f64>, String> {
    Ok(notation.read(cell)?.filter(|number| number.is_finite()))
}

/// Each site's [x, y] in metres.
pub(super) fn metres(sheet: &Sheet, places: [usize; 2], side_m: f64) -> Result<Vec<Position>, String> {
    let scale = |place: usize| metres_per_unit(&sheet.headers[place]).unwrap_or(1.0);
    let mut notation = Notation::new(sheet.delimiter);
    for place in places {
        // A cell such as 92,840 can hold thousands only if the sites would then fit into the square.
        let as_thousands = |cell: &str| Some(cell.replace(['.', ','], "").parse::<f64>().ok()? * scale(place));
        let all: Vec<Option<f64>> = sheet.rows.iter().map(|row| as_thousands(row.cell(place))).collect();
        let is_near_first = |metres: &Option<f64>| metres.zip(all[0]).is_some_and(|(a, b)| (a - b).abs() <= side_m);
        let all_fit = all.iter().any(|metres| *metres != all[0]) && all.iter().all(is_near_first);
        sheet.column(place, |cell| {
            notation.learn(cell, all_fit || as_thousands(cell).is_some_and(|metres| metres.abs() <= side_m))
        })?;
    }
    let [x, y] = places.map(|place| {
        sheet.column(place, |cell| {
            let metres = finite(&notation, cell)?.map(|number| number * scale(place) + 0.0);
            metres.filter(|metres| metres.is_finite()).ok_or("is not a number; each row needs its x and y".into())
        })
    });
    Ok(x?.into_iter().zip(y?).map(Position::from).collect())
}

/// Each site's [latitude, longitude] in degrees.
pub(super) fn degrees(sheet: &Sheet, [latitude, longitude]: [usize; 2]) -> Result<Vec<Position>, String> {
    let read = |place: usize, hemispheres: [char; 2], most: f64, what: &str| {
        sheet.column(place, |cell| match angle(cell, hemispheres) {
            Some(degrees) if degrees.abs() <= most => Ok(degrees),
            Some(_) => {
                Err(format!("is no {what}, which is at most {most} degrees; are latitude and longitude swapped?"))
            }
            None => Err(format!("is no {what} in degrees; each row needs its latitude and its longitude")),
        })
    };
    let latitudes = read(latitude, ['N', 'S'], 90.0, "latitude")?;
    Ok(latitudes.into_iter().zip(read(longitude, ['E', 'W'], 360.0, "longitude")?).map(Position::from).collect())
}

/// Reads decimal degrees, or degrees with minutes and seconds as in 59°29′59.7″N. The second hemisphere is negative.
fn angle(cell: &str, hemispheres: [char; 2]) -> Option<f64> {
    let cell = cell.to_uppercase().replace('−', "-").replace(',', ".");
    let digits = cell.trim_matches(hemispheres).trim();
    let has_minus = digits.starts_with('-');
    let is_negative = cell.starts_with(hemispheres[1]) || cell.ends_with(hemispheres[1]);
    let parts = digits.split(['°', 'º', '\'', '′', '’', '"', '″', '”', ' ']).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (degrees, fractions) = parts.split_first()?;
    // Only the last part may have decimals.
    let is_sexagesimal = fractions.len() <= 2
        && fractions.iter().all(|part| (0.0..=60.0).contains(part))
        && parts[..fractions.len()].iter().all(|part| part.fract() == 0.0);
    let size = degrees.abs() + fractions.iter().zip([60.0, 3600.0]).map(|(part, per)| part / per).sum::<f64>();
    (is_sexagesimal && size.is_finite()).then_some(if has_minus || is_negative { -size } else { size })
}

/// Each site's height in metres. A cell may carry its own unit, as in "25 m".
pub(super) fn heights_m(sheet: &Sheet, place: usize) -> Result<Vec<f64>, String> {
    let split = |cell: &str| {
        let number = cell.trim_end_matches(char::is_alphabetic);
        let scale = match &cell[number.len()..] {
            "" => metres_per_unit(&sheet.headers[place]).or(Some(1.0)),
            unit => unit_m(&unit.to_lowercase()),
        };
        (number.trim().to_string(), scale)
    };
    let mut notation = Notation::new(sheet.delimiter);
    sheet.column(place, |cell| {
        let (number, scale) = split(cell);
        // Only in centimetres and millimetres do heights reach the thousands.
        notation.learn(&number, scale.is_some_and(|scale| scale <= 1e-2))
    })?;
    sheet.column(place, |cell| {
        let (number, scale) = split(cell);
        let height_m = finite(&notation, &number)?.zip(scale).map(|(number, scale)| number * scale + 0.0);
        (height_m.filter(|height_m| (0.0..=MOST_HEIGHT_M).contains(height_m)))
            .ok_or("is no height; each row needs the metres above the users, from 0 up".into())
    })
}
