//! One panel: its place on the canvas, its axes and grid, and drawing that is clipped to it.

use super::rectangle::Rectangle;
use super::x_labels::{self, XLabels};
use crate::report::plot::axes::Axes;
use crate::report::plot::canvas::{Anchor, Canvas, Colour, MARGIN, Pen, Pixel, ROW_HEIGHT, Text, text_width};
use crate::report::plot::look::Marker;
use crate::report::plot::scale::INTERVALS;

const AXIS: Pen = Pen::solid(Colour::BLACK, 4.0);
const GRID: Pen = Pen::solid(Colour::new(222, 222, 222), 3.0);
const TICK_LENGTH: f64 = 16.0;
/// From an axis to the labels of its ticks.
pub(super) const LABEL_DISTANCE: f64 = 28.0;

/// The room that the y axis's label and ticks take at the left edge of the page.
pub(super) fn left_margin(axes: &Axes) -> f64 {
    let widest_tick = axes.y.ticks(INTERVALS).iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
    MARGIN + (ROW_HEIGHT + widest_tick + LABEL_DISTANCE).max(x_labels::overhang(&axes.x))
}

/// The room that the last tick's label, or the last marker, takes at the right edge of the page.
pub(super) fn right_margin(axes: &Axes) -> f64 {
    MARGIN + x_labels::overhang(&axes.x).max(MARGIN)
}

/// Writes the labels of both axes for the panels that fill `area`. That of the x axis gets a new row.
pub(super) fn label_axes(canvas: &mut Canvas, axes: &Axes, area: Rectangle) {
    let [x, y] = area.centre();
    let y_label = Text::new(&axes.y_label, [MARGIN + ROW_HEIGHT / 3.0, y], Anchor::Middle).vertical();
    canvas.write(y_label.within(area.height() + 2.0 * MARGIN));
    if !axes.x_label.is_empty() {
        let place = [x, canvas.add_row()];
        canvas.write(Text::new(&axes.x_label, place, Anchor::Middle).within(2.0 * (canvas.width - MARGIN - x)));
    }
    canvas.add_strip(MARGIN);
}

pub(super) struct Frame<'a> {
    pub area: Rectangle,
    pub axes: &'a Axes,
    pub x_labels: &'a XLabels,
}

impl Frame<'_> {
    fn x(&self, value: f64) -> f64 {
        self.area.left + self.axes.x.share(value) * self.area.width()
    }

    fn y(&self, value: f64) -> f64 {
        self.area.bottom - self.axes.y.share(value) * self.area.height()
    }

    pub fn pixel(&self, [x, y]: [f64; 2]) -> Pixel {
        [self.x(x), self.y(y)]
    }

    /// A low panel has fewer ticks.
    fn y_ticks(&self) -> Vec<(f64, String)> {
        self.axes.y.ticks(((self.area.height() / ROW_HEIGHT) as u32).clamp(1, INTERVALS))
    }

    /// The grid runs through the ticks, and between categories.
    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let Rectangle { left, top, right, bottom } = self.area;
        let shift = if self.axes.x.categories().is_some() { 0.5 } else { 0.0 };
        for x in self.x_labels.ticks.iter().map(|(value, _)| self.x(value + shift)) {
            canvas.line([[x, top], [x, bottom]], GRID);
        }
        for y in self.y_ticks().iter().map(|(value, _)| self.y(*value)) {
            canvas.line([[left, y], [right, y]], GRID);
        }
    }

    /// Draws both axes with their ticks. Panels of one row share the y axis, so only the first labels its ticks.
    pub fn draw_axes(&self, canvas: &mut Canvas, labels_y: bool) {
        let Rectangle { left, top, right, bottom } = self.area;
        canvas.line([[left, top], [left, bottom], [right, bottom]], AXIS);
        let with_lengths = |major: Vec<f64>, minor: Vec<f64>| {
            let major = major.into_iter().map(|value| (value, TICK_LENGTH));
            major.chain(minor.into_iter().map(|value| (value, TICK_LENGTH / 2.0)))
        };
        let x_ticks = self.x_labels.ticks.iter().map(|tick| tick.0).collect();
        for (value, length) in with_lengths(x_ticks, self.axes.x.minor_ticks()) {
            canvas.line([[self.x(value), bottom], [self.x(value), bottom + length]], AXIS);
        }
        let y_ticks = self.y_ticks();
        for (value, length) in with_lengths(y_ticks.iter().map(|tick| tick.0).collect(), self.axes.y.minor_ticks()) {
            canvas.line([[left, self.y(value)], [left - length, self.y(value)]], AXIS);
        }
        self.x_labels.draw(canvas, |value| [self.x(value), bottom + LABEL_DISTANCE]);
        for (value, label) in y_ticks.iter().filter(|_| labels_y) {
            canvas.write(Text::new(label, [left - LABEL_DISTANCE, self.y(*value)], Anchor::End));
        }
    }

    pub fn line(&self, canvas: &mut Canvas, path: impl Into<Vec<Pixel>>, pen: Pen) {
        self.area.clip_line(path.into()).into_iter().for_each(|piece| canvas.line(piece, pen));
    }

    pub fn fill(&self, canvas: &mut Canvas, corners: Vec<Pixel>, colour: Colour) {
        canvas.polygon(self.area.clip_polygon(corners), colour, None);
    }

    /// A marker is drawn whole if its centre is inside.
    pub fn marker(&self, canvas: &mut Canvas, marker: Marker, centre: Pixel) {
        if self.area.contains(centre) {
            marker.draw(canvas, centre);
        }
    }
}
