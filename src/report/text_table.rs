//! Tables for people: as aligned text, as Markdown and as LaTeX.

use super::escape::{latex_text, markdown_text};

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

/// The first few of `items`, and how many more there are.
pub(crate) fn some_of<T: ToString>(items: &[T], few: usize) -> String {
    let shown = items.iter().take(few).map(T::to_string).collect::<Vec<_>>().join(", ");
    if items.len() > few { format!("{shown} and {} more", items.len() - few) } else { shown }
}

/// How a table is written.
#[derive(Clone, Copy)]
pub(crate) enum Markup {
    Plain,
    Markdown,
    Latex,
}

pub(crate) struct TextTable {
    title: String,
    headings: Vec<Heading>,
    rows: Vec<Vec<String>>,
}

/// A titled table in plain text, or nothing if it has no lines.
pub(crate) fn align(title: &str, lines: impl Iterator<Item = Line>) -> String {
    TextTable::new(title, lines).write(Markup::Plain)
}

impl TextTable {
    pub fn new(title: impl ToString, lines: impl Iterator<Item = Line>) -> TextTable {
        let mut table = TextTable { title: title.to_string(), headings: Vec::new(), rows: Vec::new() };
        for line in lines {
            let cells;
            (table.headings, cells) = line.0.into_iter().unzip();
            table.rows.push(cells);
        }
        table
    }

    /// The table and an empty line, or nothing if it has no rows.
    pub fn write(&self, markup: Markup) -> String {
        if self.rows.is_empty() {
            return String::new();
        }
        let are_words = || self.headings.iter().map(|&(_, is_word)| is_word);
        match markup {
            Markup::Plain => {
                let lines = self
                    .padded(|cell, _| cell.into())
                    .into_iter()
                    .map(|cells| cells.join("  ").trim_end().to_string() + "\n");
                format!("{}\n{}\n", self.title, String::from_iter(lines))
            }
            Markup::Markdown => {
                let mut rows = self.padded(|cell, _| markdown_text(cell));
                rows.insert(1, are_words().map(|is_word| if is_word { "---" } else { "---:" }.into()).collect());
                let lines = rows.iter().map(|cells| format!("| {} |\n", cells.join(" | ")));
                format!("{}\n\n{}\n", markdown_text(&self.title), String::from_iter(lines))
            }
            Markup::Latex => {
                // In a figure, a hyphen is a minus sign, or stands for a missing value.
                let cell =
                    |cell: &str, is_word| if is_word { latex_text(cell) } else { latex_text(cell).replace('-', "$-$") };
                let lines =
                    Vec::from_iter(self.padded(cell).iter().map(|cells| format!("  {} \\\\\n", cells.join(" & "))));
                let columns = String::from_iter(are_words().map(|is_word| if is_word { 'l' } else { 'r' }));
                let (title, heading, body) = (&self.title, &lines[0], lines[1..].concat());
                format!(
                    "% {title}\n\\begin{{tabular}}{{{columns}}}\n  \\hline\n{heading}  \\hline\n{body}  \\hline\n\\end{{tabular}}\n\n"
                )
            }
        }
    }

    /// The headings and then the rows, with each column's cells of one width. `escape` learns whether a cell holds words.
    fn padded(&self, escape: impl Fn(&str, bool) -> String) -> Vec<Vec<String>> {
        let headings = self.headings.iter().map(|(name, _)| escape(name, true)).collect();
        let escaped = |row: &Vec<String>| {
            row.iter().zip(&self.headings).map(|(cell, (_, is_word))| escape(cell, *is_word)).collect()
        };
        let mut rows: Vec<Vec<String>> = std::iter::once(headings).chain(self.rows.iter().map(escaped)).collect();
        for (column, (_, is_word)) in self.headings.iter().enumerate() {
            let width = rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
            for cell in rows.iter_mut().map(|row| &mut row[column]) {
                *cell = if *is_word { format!("{cell:<width$}") } else { format!("{cell:>width$}") };
            }
        }
        rows
    }
}
