//! Legends and colour bars. They lie below the panels, where they hide no data.

use colorous::Gradient;

use super::rectangle::Rectangle;
use crate::report::plot::canvas::{Anchor, Canvas, Colour, MARGIN, ROW_HEIGHT, Text, text_width};
use crate::report::plot::label;
use crate::report::plot::look::Look;

const LINE_KEY_WIDTH: f64 = 150.0;
const MARKER_KEY_WIDTH: f64 = 60.0;
/// From a key to its label.
const KEY_GAP: f64 = 26.0;
const COLUMN_GAP: f64 = 64.0;
const BAR_HEIGHT: f64 = 44.0;
const BAR_STEPS: u32 = 64;

fn key_width(look: &Look) -> f64 {
    match look {
        Look { pen: Some(_), .. } => LINE_KEY_WIDTH + KEY_GAP,
        Look { marker: Some(_), .. } => MARKER_KEY_WIDTH + KEY_GAP,
        _ => 0.0,
    }
}

/// Adds the entries as a centred grid, in as few rows as they fit in.
pub(super) fn add_legend(canvas: &mut Canvas, entries: &[(Look, String)]) {
    let column_widths = |rows: usize| -> Vec<f64> {
        let columns = entries.len().div_ceil(rows);
        let widths =
            |column| entries[column..].iter().step_by(columns).map(|(look, text)| key_width(look) + text_width(text));
        (0..columns).map(|column| widths(column).fold(0.0, f64::max)).collect()
    };
    let total = |widths: &[f64]| widths.iter().map(|width| width + COLUMN_GAP).sum::<f64>() - COLUMN_GAP;
    let fits = |widths: &Vec<f64>| widths.len() == 1 || total(widths) <= canvas.width - 2.0 * MARGIN;
    let Some(widths) = (1..=entries.len()).map(column_widths).find(fits) else { return };
    for row in entries.chunks(widths.len()) {
        let (mut x, y) = (((canvas.width - total(&widths)) / 2.0).max(MARGIN), canvas.add_row());
        for ((look, text), width) in row.iter().zip(&widths) {
            let (key_end, text_start) = (x + key_width(look) - KEY_GAP, x + key_width(look));
            look.pen.inspect(|&pen| canvas.line([[x, y], [key_end, y]], pen));
            look.marker.inspect(|marker| marker.draw(canvas, [x.midpoint(key_end), y]));
            canvas.write(Text::new(text, [text_start, y], Anchor::Start).within(canvas.width - MARGIN - text_start));
            x += width + COLUMN_GAP;
        }
    }
}

/// Colours for the values from 0 to the largest.
pub(super) struct ColourScale {
    gradient: Gradient,
    largest: f64,
}

impl ColourScale {
    /// `None` if there are no values.
    pub fn over(values: impl Iterator<Item = f64>, gradient: Gradient) -> Option<ColourScale> {
        let largest = values.reduce(f64::max)?;
        Some(ColourScale { gradient, largest: if largest > 0.0 { largest } else { 1.0 } })
    }

    pub fn colour(&self, value: f64) -> Colour {
        let (red, green, blue) = self.gradient.eval_continuous((value / self.largest).clamp(0.0, 1.0)).as_tuple();
        Colour::new(red, green, blue)
    }

    pub fn add_bar(&self, canvas: &mut Canvas, name: &str) {
        let largest = label::rounded(self.largest);
        let width = canvas.width - 2.0 * MARGIN - text_width(&largest).max(3.0 * ROW_HEIGHT);
        let bottom = canvas.add_strip(MARGIN + BAR_HEIGHT) + MARGIN + BAR_HEIGHT;
        let bar = Rectangle::around([canvas.width / 2.0, bottom - BAR_HEIGHT / 2.0], width, BAR_HEIGHT);
        // Each step runs on to the bar's end under the later ones, so that no seam shows between them.
        for share in (0..BAR_STEPS).map(|step| f64::from(step) / f64::from(BAR_STEPS)) {
            let colour = self.colour((share + 0.5 / f64::from(BAR_STEPS)) * self.largest);
            canvas.polygon(Rectangle { left: bar.left + share * width, ..bar }.corners(), colour, None);
        }
        let y = canvas.add_row();
        canvas.write(Text::new("0", [bar.left, y], Anchor::Middle));
        canvas.write(Text::new(&largest, [bar.right, y], Anchor::Middle));
        let room = width - text_width(&largest) - 2.0 * COLUMN_GAP;
        canvas.write(Text::new(name, [canvas.width / 2.0, y], Anchor::Middle).within(room));
    }
}
