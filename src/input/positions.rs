//! Reads the positions of RUs or users from a table.

use csv::StringRecord;

use super::table::cell::{Notation, bare, fold, is_figure, length_unit, words};
use super::table::{Table, figures};
use super::text::excerpt;
use super::units::LengthUnit;
use crate::model::Position;

const AXIS_WORDS: [&[&str]; 2] =
    [&["x", "xpos", "posx", "east", "easting"], &["y", "ypos", "posy", "north", "northing"]];
const DEGREE_WORDS: &[&str] = &["lat", "latitude", "lon", "lng", "longitude"];

/// At least one position, in metres. No coordinate is expected above `side_m`, which tells decimals from thousands.
pub(super) fn read(text: &str, side_m: f64) -> Result<Vec<Position>, String> {
    // NumPy and MATLAB put spaces between columns.
    let tabbed: String = text
        .lines()
        .map(|line| {
            line.trim_start_matches('%').replace(" (", "(").split_whitespace().collect::<Vec<_>>().join("\t") + "\n"
        })
        .collect();
    let tabbed = tabbed.replace("#\t", "# ");
    let spaced = under_names(&tabbed).filter(|&(_, _, fitting)| fitting == 2 && under_names(text).is_none());
    let (table, places) = match spaced {
        Some((table, places, _)) => (table, places),
        None => find(text).or_else(|why| find(&tabbed).map_err(|_| why))?,
    };
    let names: Vec<String> = table.names().collect();
    let metres = places.map(|place| names.get(place).and_then(|name| unit_in(name)).map_or(1.0, |unit| unit.1 * 1e3));
    let each_cell = |each: &mut dyn FnMut(&str, usize) -> Result<(), String>| {
        table.visit(places[0], is_figure, |cells| {
            (0..2).try_for_each(|axis| {
                let cell = bare(cells.get(places[axis]).unwrap_or_default());
                each(cell, axis).map_err(|why| format!("`{}` {why}", excerpt(cell)))
            })
        })
    };
    let (mut notation, mut coordinates) = (Notation::new(table.delimiter), Vec::new());
    each_cell(&mut |cell, axis| {
        let as_thousands = cell.replace(['.', ','], "").parse::<f64>();
        notation.learn(cell, as_thousands.is_ok_and(|number| number.abs() * metres[axis] <= side_m))
    })?;
    let other_table = each_cell(&mut |cell, axis| {
        let number = notation.read(cell)?.map(|number| number * metres[axis] + 0.0).filter(|number| number.is_finite());
        coordinates.push(number.ok_or("is not a number; each row needs its x and y")?);
        Ok(())
    })?;
    match (other_table, coordinates.as_chunks().0) {
        (Some(line), _) => Err(format!("another table begins at line {line}; keep one table in each file")),
        (None, []) => Err("it holds no position".into()),
        (None, positions) => Ok(positions.to_vec()),
    }
}

/// The unit that a folded header names after its first word.
fn unit_in(header: &str) -> Option<LengthUnit> {
    words(header).skip(1).filter_map(length_unit).last()
}

/// The one column for each axis that a header names.
fn named_places(cells: &StringRecord) -> Option<[usize; 2]> {
    let [x, y] = AXIS_WORDS.map(|known| {
        let mut places =
            (0..cells.len()).filter(|&place| words(&fold(&cells[place])).any(|word| known.contains(&word)));
        places.next().filter(|_| places.next().is_none())
    });
    x.zip(y).filter(|(x, y)| x != y).map(<[_; 2]>::from)
}

/// The table under a header that names x and y, their places, and in how many of them some row has figures.
fn under_names(text: &str) -> Option<(Table<'_>, [usize; 2], usize)> {
    let table = Table::under_header(text, |cells| named_places(cells).is_some(), |_, _| true)?;
    let (places, mut fitting) = (named_places(table.header.as_ref()?)?, 0);
    let _ = table.visit(places[0], is_figure, |cells| {
        let has_figure = |place: &&usize| cells.get(**place).is_some_and(|cell| is_figure(bare(cell)));
        fitting = fitting.max(places.iter().filter(has_figure).count());
        Ok(())
    });
    Some((table, places, fitting))
}

/// The table, and the places of x and y in it.
fn find(text: &str) -> Result<(Table<'_>, [usize; 2]), String> {
    const ADVICE: &str = "head two columns x and y, in metres";
    // A comment can name both too, but then no row of its width follows.
    if let Some((table, places, fitting)) = under_names(text)
        && (fitting > 0 || !table.header.as_ref().is_some_and(|header| header.as_slice().starts_with('#')))
    {
        return Ok((table, places));
    }
    let table = Table::by_shape(text, |cells| figures(cells) == 0).ok_or("the file is empty")?;
    if table.names().any(|name| words(&name).any(|word| DEGREE_WORDS.contains(&word))) {
        return Err(format!("it has latitudes and longitudes; project them, and {ADVICE}"));
    }
    let mut first = None;
    table.visit(0, is_figure, |cells| {
        first.get_or_insert_with(|| cells.clone());
        Ok(())
    })?;
    let first = first.ok_or("it holds no position")?;
    let is_title = table.names().filter(|name| !name.is_empty()).count() < 2;
    match (0..first.len()).filter(|&place| is_figure(bare(&first[place]))).collect::<Vec<_>>()[..] {
        [x, y] if [bare(&first[x]), bare(&first[y])] == ["0", "1"] && table.header.is_none() => {
            Err(format!("its first row, 0 and 1, may be a position or the header that pandas writes; {ADVICE}"))
        }
        [x, y] if is_title => Ok((table, [x, y])),
        _ => Err(format!("it is unclear which columns hold the positions; {ADVICE}")),
    }
}

#[cfg(test)]
#[path = "../../tests/unit/input/positions.rs"]
mod tests;
