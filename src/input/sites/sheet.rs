//! A site file's cells as text, whatever the file's format.

use crate::input::text::excerpt;

pub(super) struct Sheet {
    /// One for each column, and empty where the column has none.
    pub headers: Vec<String>,
    pub rows: Vec<SheetRow>,
    /// What parts the cells, which tells how numbers may be written.
    pub delimiter: u8,
}

pub(super) struct SheetRow {
    /// Where the row stands in the file, such as "line 3".
    pub origin: String,
    pub cells: Vec<String>,
}

/// The places of the columns that hold the positions.
#[derive(Clone, Copy)]
pub(super) enum Coordinates {
    /// x and y.
    Metres([usize; 2]),
    /// Latitude and longitude.
    Degrees([usize; 2]),
    /// x + jy, as MATLAB code keeps positions.
    Complex(usize),
}

impl SheetRow {
    pub fn cell(&self, place: usize) -> &str {
        self.cells.get(place).map_or("", String::as_str)
    }
}

impl Sheet {
    /// Reads each cell of a column. An error of `read` continues a sentence that begins with the cell.
    pub fn column<T>(&self, place: usize, mut read: impl FnMut(&str) -> Result<T, String>) -> Result<Vec<T>, String> {
        let about = |row: &SheetRow, why: String| format!("{}: `{}` {why}", row.origin, excerpt(row.cell(place)));
        self.rows.iter().map(|row| read(row.cell(place)).map_err(|why| about(row, why))).collect()
    }

    /// A sentence that names the other columns with any content. The nameless index that pandas writes is left out.
    pub fn unused_columns(&self, used: &[usize]) -> Option<String> {
        let is_index = |place: usize| place == 0 && self.headers[0].is_empty() && self.rows[0].cell(0) == "0";
        let has_content = |place: usize| self.rows.iter().any(|row| !row.cell(place).is_empty());
        let name = |place: usize| match self.headers[place].as_str() {
            "" => format!("number {}", place + 1),
            header => format!("`{}`", excerpt(header)),
        };
        let unused = (0..self.headers.len()).filter(|place| !used.contains(place));
        match &unused.filter(|&place| has_content(place) && !is_index(place)).map(name).collect::<Vec<_>>()[..] {
            [] => None,
            [name] => Some(format!("the column {name} is not used")),
            names => Some(format!("the columns {} are not used", names.join(", "))),
        }
    }
}
