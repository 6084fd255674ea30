//! What all figures share: sizes that stay legible in one column of a paper, text and markers.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::look::{Marker, Pixel};
use super::raster;

/// Plotters rounds to whole pixels, so the canvas is large: 600 dpi across 3.5 inches.
pub(super) const WIDTH: i32 = 2100;
pub(super) const MARGIN: i32 = 30;
pub(super) const ROW_HEIGHT: i32 = 84;
pub(super) const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
pub(super) const FONT_SIZE: f64 = 72.0;

pub(super) type Canvas<B> = DrawingArea<B, Shift>;
pub(super) type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub(super) fn text_width(text: &str) -> i32 {
    raster::text_width(text, FONT_SIZE) as i32
}

/// Writes text, smaller if need be to fit `room`. Plotters escapes markup, but not the characters that XML forbids.
pub(super) fn write<B: DrawingBackend>(
    canvas: &Canvas<B>,
    text: &str,
    place: Pixel,
    anchor: HPos,
    room: i32,
) -> Drawn<B> {
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    let size = FONT_SIZE * (f64::from(room) / f64::from(text_width(&text).max(1))).min(1.0);
    canvas.draw(&Text::new(text, place, TextStyle::from((FONT, size)).pos(Pos::new(anchor, VPos::Center))))
}

pub(super) fn draw_marker<B: DrawingBackend>(
    canvas: &Canvas<B>,
    marker: Marker,
    colour: RGBColor,
    centre: Pixel,
) -> Drawn<B> {
    let mut corners = marker.corners(centre);
    canvas.draw(&Polygon::new(corners.clone(), marker.fill.unwrap_or(colour)))?;
    // Going one side past the start closes the outline with a proper corner.
    corners.extend_from_within(..2);
    canvas.draw(&PathElement::new(corners, colour.stroke_width(5)))
}
