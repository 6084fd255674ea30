//! Fits the labels of the ticks under an x axis, so that none touches another.

use itertools::Itertools;

use crate::report::plot::canvas::{Anchor, Canvas, FONT_SIZE, Pixel, Text, text_width};
use crate::report::plot::scale::{INTERVALS, Scale};

/// The least space between two labels.
const GAP: f64 = 36.0;
/// The distance between the lines of one label.
const LINE_HEIGHT: f64 = 1.2 * FONT_SIZE;
/// A name that needs more lines than this is written upwards.
const MOST_LINES: usize = 3;
/// A name that is written upwards gets smaller if it is longer than this.
const LONGEST_NAME: f64 = 900.0;

pub(super) struct XLabels {
    /// Each tick's value, with the lines of its label.
    pub ticks: Vec<(f64, Vec<String>)>,
    size: f64,
    is_vertical: bool,
}

/// How far a label can reach beyond either end of the axis.
pub(super) fn overhang(scale: &Scale) -> f64 {
    let ticks = if scale.categories().is_some() { Vec::new() } else { scale.ticks(INTERVALS) };
    ticks.iter().map(|(_, label)| text_width(label) / 2.0).fold(0.0, f64::max)
}

/// Breaks a name after its spaces and hyphens into lines that are no longer than `room`, where its words allow that.
fn wrapped(name: &str, room: f64) -> Vec<String> {
    let join = |line: String, word: String| match format!("{line}{word}") {
        longer if text_width(longer.trim_end()) <= room => Ok(longer),
        _ => Err((line, word)),
    };
    name.split_inclusive([' ', '-']).map(String::from).coalesce(join).map(|line| line.trim_end().into()).collect()
}

impl XLabels {
    pub fn new(scale: &Scale, length: f64) -> XLabels {
        let on_one_line = |ticks: Vec<(f64, String)>| ticks.into_iter().map(|(x, label)| (x, vec![label])).collect();
        let Some(names) = scale.categories() else {
            let are_apart = |((left, a), (right, b)): (&(f64, String), &(f64, String))| {
                length * (scale.share(*right) - scale.share(*left)) >= text_width(a).midpoint(text_width(b)) + GAP
            };
            let mut ever_fewer = (1..=INTERVALS).rev().map(|intervals| scale.ticks(intervals));
            let ticks = ever_fewer.find(|ticks| ticks.iter().tuple_windows().all(are_apart)).unwrap_or_default();
            return XLabels { ticks: on_one_line(ticks), size: FONT_SIZE, is_vertical: false };
        };
        let slot = length / names.len() as f64;
        let ticks = scale.ticks(INTERVALS);
        let broken: Vec<_> = ticks.iter().map(|(x, name)| (*x, wrapped(name, slot - GAP))).collect();
        let fits =
            |lines: &[String]| lines.len() <= MOST_LINES && lines.iter().all(|line| text_width(line) <= slot - GAP);
        if broken.iter().all(|(_, lines)| fits(lines)) {
            XLabels { ticks: broken, size: FONT_SIZE, is_vertical: false }
        } else {
            XLabels { ticks: on_one_line(ticks), size: FONT_SIZE * (slot / LINE_HEIGHT).min(1.0), is_vertical: true }
        }
    }

    /// One line of a label whose top is at this place.
    fn text(&self, words: &str, line: usize, [x, top]: Pixel) -> Text {
        if self.is_vertical {
            Text { size: self.size, ..Text::new(words, [x, top + GAP / 4.0], Anchor::End) }
                .vertical()
                .within(LONGEST_NAME)
        } else {
            Text::new(words, [x, top + (line as f64 + 0.5) * LINE_HEIGHT], Anchor::Middle)
        }
    }

    pub fn height(&self) -> f64 {
        let height = |lines: &[String]| match lines {
            [name] if self.is_vertical => self.text(name, 0, [0.0; 2]).length() + GAP / 2.0,
            _ => lines.len() as f64 * LINE_HEIGHT,
        };
        self.ticks.iter().map(|(_, lines)| height(lines)).fold(0.0, f64::max)
    }

    /// `place` gives the top of the label for a value.
    pub fn draw(&self, canvas: &mut Canvas, place: impl Fn(f64) -> Pixel) {
        for (value, lines) in &self.ticks {
            lines.iter().enumerate().for_each(|(line, words)| canvas.write(self.text(words, line, place(*value))));
        }
    }
}
