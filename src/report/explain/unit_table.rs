//! Tables of RUs that stay readable in a large network.

use crate::report::text_table::{Line, align};

/// Above this many RUs, the trace sums them up, and a table of RUs has only this many unless all are asked for.
pub(super) const BRIEF_UNITS: usize = 16;

/// A table of the RUs. In brief it has those that `weight` ranks highest, which the title calls `most`.
pub(super) fn unit_table(
    title: &str,
    count: usize,
    whole: bool,
    most: (&str, &dyn Fn(usize) -> f64),
    line: impl Fn(usize) -> Line,
) -> String {
    let (mut units, (most, weight)) = ((0..count).collect::<Vec<usize>>(), most);
    if whole || count <= BRIEF_UNITS {
        return align(title, units.into_iter().map(line));
    }
    units.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
    let title = format!("{title} (the {BRIEF_UNITS} of {count} RUs with the most {most}; --whole-trace shows all)");
    align(&title, units.into_iter().take(BRIEF_UNITS).map(line))
}

/// The start of an RU's line: its index, and its name if it has one.
pub(super) fn unit_line(names: &[String], unit: usize) -> Line {
    let mut line = Line::default().right("RU", unit);
    names.get(unit).inspect(|name| line.word("name", name));
    line
}
