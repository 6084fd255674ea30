//! Aligned text tables.

/// A heading, and whether the column holds words, which align to the left.
type Heading = (String, bool);

/// One line of a table, with the heading of each cell.
#[derive(Default)]
pub(crate) struct Line(Vec<(Heading, String)>);

impl Line {
    pub fn word(&mut self, heading: &str, text: impl ToString) {
        self.0.push(((heading.into(), true), text.to_string()));
    }

    pub fn figure(&mut self, heading: &str, text: impl ToString) {
        self.0.push(((heading.into(), false), text.to_string()));
    }

    /// Keeps the cells whose headings pass.
    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.retain(|((heading, _), _)| keep(heading));
    }

    /// With one more `word`.
    pub fn left(mut self, heading: &str, text: impl ToString) -> Line {
        self.word(heading, text);
        self
    }

    /// With one more `figure`.
    pub fn right(mut self, heading: &str, text: impl ToString) -> Line {
        self.figure(heading, text);
        self
    }
}

/// A titled table, or nothing if it has no lines.
pub(crate) fn align(title: &str, lines: impl Iterator<Item = Line>) -> String {
    let (mut headings, mut rows) = (Vec::new(), Vec::<Vec<String>>::new());
    for line in lines {
        let cells;
        (headings, cells) = line.0.into_iter().unzip();
        rows.push(cells);
    }
    if rows.is_empty() {
        return String::new();
    }
    rows.insert(0, headings.iter().map(|(name, _): &Heading| name.clone()).collect());
    let widths: Vec<usize> =
        (0..headings.len()).map(|i| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0)).collect();
    let mut text = format!("{title}\n");
    for row in rows {
        let cells = row.iter().zip(&widths).zip(&headings);
        let cells = cells.map(|((cell, &width), (_, left))| match left {
            true => format!("{cell:<width$}"),
            false => format!("{cell:>width$}"),
        });
        text += cells.collect::<Vec<_>>().join("  ").trim_end();
        text.push('\n');
    }
    text + "\n"
}
