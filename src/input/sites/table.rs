//! Finds the table of sites in a text, and the columns of their positions.

use csv::StringRecord;

use super::headers::{Role, is_unit, pair};
use super::sheet::{Coordinates, Sheet, SheetRow};
use crate::input::table::cell::{bare, complex, is_figure};
use crate::input::table::{Table, figures};

const ADVICE: &str = "head two columns x and y, in metres, or latitude and longitude";

/// Of a table with both kinds of coordinate, the metres are read unless the caller `wants_degrees`.
pub(super) fn read(text: &str, wants_degrees: bool) -> Result<(Sheet, Coordinates), String> {
    // NumPy and MATLAB put spaces between columns.
    let tabbed: String = text
        .lines()
        .map(|line| {
            line.trim_start_matches('%').replace(" (", "(").split_whitespace().collect::<Vec<_>>().join("\t") + "\n"
        })
        .collect();
    let tabbed = tabbed.replace("#\t", "# ");
    let spaced = under_names(&tabbed, wants_degrees)
        .filter(|&(_, _, fitting)| fitting == 2 && under_names(text, wants_degrees).is_none());
    let (table, coordinates) = match spaced {
        Some((table, coordinates, _)) => (table, coordinates),
        None => find(text, wants_degrees).or_else(|why| find(&tabbed, wants_degrees).map_err(|_| why))?,
    };
    let mut rows = Vec::new();
    let other_table = table.visit_lines(places(coordinates)[0], is_coordinate, |cells, line| {
        let cells = cells.iter().map(|cell| bare(cell).to_string()).collect();
        rows.push(SheetRow { origin: format!("line {line}"), cells });
        Ok(())
    })?;
    if let Some(line) = other_table {
        return Err(format!("another table begins at line {line}; keep one table in each file"));
    }
    let mut headers = table.header.as_ref().map_or_else(|| vec![String::new(); table.width], headers);
    if rows.first().is_some_and(|row| places(coordinates).into_iter().all(|place| is_unit(row.cell(place)))) {
        let units = headers.iter_mut().zip(rows.remove(0).cells).filter(|(_, unit)| is_unit(unit));
        units.for_each(|(header, unit)| *header = format!("{header} {unit}"));
    }
    Ok((Sheet { headers, rows, delimiter: table.delimiter }, coordinates))
}

fn headers(cells: &StringRecord) -> Vec<String> {
    cells.iter().map(|cell| bare(cell).trim_start_matches('#').trim().to_string()).collect()
}

fn places(coordinates: Coordinates) -> [usize; 2] {
    match coordinates {
        Coordinates::Metres(places) | Coordinates::Degrees(places) => places,
        Coordinates::Complex(place) => [place; 2],
    }
}

fn is_coordinate(cell: &str) -> bool {
    is_figure(cell.trim_matches(['N', 'S', 'E', 'W', ' '])) || cell.contains('°')
}

/// The columns that a header names for the positions.
fn named(cells: &StringRecord, wants_degrees: bool) -> Option<Coordinates> {
    let headers = headers(cells);
    let metres = pair([Role::X, Role::Y], &headers);
    // "Latitude (degrees north)" and "Latitude (Y)" name both roles in one column.
    let is_wanted = |&[latitude, longitude]: &[usize; 2]| {
        wants_degrees || metres.is_none_or(|places| places.contains(&latitude) || places.contains(&longitude))
    };
    let degrees = pair([Role::Latitude, Role::Longitude], &headers).filter(is_wanted);
    degrees.map(Coordinates::Degrees).or(metres.map(Coordinates::Metres))
}

/// The table under a header that names the positions, their columns, and in how many of those some row has figures.
fn under_names(text: &str, wants_degrees: bool) -> Option<(Table<'_>, Coordinates, usize)> {
    let fitting = |coordinates: Coordinates, cells: &StringRecord| {
        let has_figure = |place: &usize| cells.get(*place).is_some_and(|cell| is_coordinate(bare(cell)));
        places(coordinates).into_iter().filter(has_figure).count()
    };
    let table = Table::under_header(text, |cells| named(cells, wants_degrees).is_some(), |_, _| true)?;
    let (coordinates, mut most) = (named(table.header.as_ref()?, wants_degrees)?, 0);
    let _ = table.visit(places(coordinates)[0], is_coordinate, |cells| {
        most = most.max(fitting(coordinates, cells));
        Ok(())
    });
    Some((table, coordinates, most))
}

/// The table, and the columns of the positions in it.
fn find(text: &str, wants_degrees: bool) -> Result<(Table<'_>, Coordinates), String> {
    // A comment can name both too, but then no row of its width follows.
    if let Some((table, coordinates, fitting)) = under_names(text, wants_degrees)
        && (fitting > 0 || !table.header.as_ref().is_some_and(|header| header.as_slice().starts_with('#')))
    {
        return Ok((table, coordinates));
    }
    let is_complex = |cell: &str| complex(bare(cell)).is_some();
    let has_complex = text.split(['\n', ',', ';', '\t']).any(is_complex);
    let is_heading =
        |cells: &StringRecord| if has_complex { !cells.iter().any(is_complex) } else { figures(cells) == 0 };
    let table = Table::by_shape(text, is_heading).ok_or("the file is empty")?;
    let mut first = None;
    table.visit(0, is_figure, |cells| {
        first.get_or_insert_with(|| cells.clone());
        Ok(())
    })?;
    let first = first.ok_or("it holds no position")?;
    let is_title = table.names().filter(|name| !name.is_empty()).count() < 2;
    let is_position = |cell: &str| if has_complex { is_complex(cell) } else { is_figure(bare(cell)) };
    match (0..first.len()).filter(|&place| is_position(&first[place])).collect::<Vec<_>>()[..] {
        [place] if has_complex => Ok((table, Coordinates::Complex(place))),
        _ if has_complex => Err("a row has several complex numbers; save the positions as one column".into()),
        [x, y] if [bare(&first[x]), bare(&first[y])] == ["0", "1"] && table.header.is_none() => {
            Err(format!("its first row, 0 and 1, may be a position or the header that pandas writes; {ADVICE}"))
        }
        [x, y] if is_title => Ok((table, Coordinates::Metres([x, y]))),
        _ => Err(format!("it is unclear which columns hold the positions; {ADVICE}")),
    }
}
