//! Draws a figure of lines, in one panel or in a grid of them.

use super::frame::{Frame, LABEL_DISTANCE, label_axes, left_margin, right_margin};
use super::legend::add_legend;
use super::rectangle::Rectangle;
use super::x_labels::{self, XLabels};
use crate::report::plot::canvas::{Anchor, COLUMN_WIDTH, Canvas, MARGIN, Pen, Pixel, ROW_HEIGHT, Text};
use crate::report::plot::figure::{Figure, Line, Sample};
use crate::report::plot::look::Marker;

const TALLEST_PANEL: f64 = 1130.0;
const BAND_OPACITY: f32 = 0.25;
/// A line has at most one marker for each stretch of the panel's width that is this long.
const MARKER_SPACING: f64 = 100.0;
/// A line with more samples than this looks smooth.
const SMOOTH_SAMPLES: usize = 60;
/// The width of error bars and of the arrows that stand for upper bounds.
const BAR_WIDTH: f64 = 5.0;
const BAR_CAP: f64 = 32.0;
const ARROW_HEAD: Marker = Marker::polygon(3, 13.0, 0.5);
const SHORTEST_ARROW: f64 = 56.0;
/// The most distance between the markers within one category.
const WIDEST_DODGE: f64 = 80.0;

/// One panel fills a column of a paper, and several fill the width of its page.
pub fn draw_figure(figure: &Figure, title: Option<&str>) -> Canvas {
    let Figure { axes, panels, columns, legend } = figure;
    let mut canvas = Canvas::new(if panels.len() > 1 { 2.0 * COLUMN_WIDTH } else { COLUMN_WIDTH });
    title.inspect(|title| canvas.add_heading(title));
    let (left, right) = (left_margin(axes), canvas.width - right_margin(axes));
    let gap = (2.0 * x_labels::overhang(&axes.x) + MARGIN).max(ROW_HEIGHT);
    let width = ((right - left + gap) / *columns as f64 - gap).max(ROW_HEIGHT);
    let height = TALLEST_PANEL.min(1.15 * width);
    let x_labels = XLabels::new(&axes.x, width);

    let mut tops = Vec::new();
    for row in panels.chunks(*columns) {
        let headings_top = canvas.add_strip(row[0].headings.len() as f64 * ROW_HEIGHT + MARGIN);
        let top = canvas.add_strip(height + LABEL_DISTANCE + x_labels.height() + MARGIN / 2.0);
        for (column, panel) in row.iter().enumerate() {
            let left = left + column as f64 * (width + gap);
            for (line, heading) in panel.headings.iter().enumerate() {
                let place = [left + width / 2.0, headings_top + (line as f64 + 0.6) * ROW_HEIGHT];
                canvas.write(Text::new(heading, place, Anchor::Middle).within(width + MARGIN));
            }
            let area = Rectangle { left, top, right: left + width, bottom: top + height };
            let frame = Frame { area, axes, x_labels: &x_labels };
            frame.draw_grid(&mut canvas);
            frame.draw_axes(&mut canvas, column == 0);
            draw_lines(&mut canvas, &frame, &panel.lines);
        }
        tops.push(top);
    }
    label_axes(&mut canvas, axes, Rectangle { left, top: tops[0], right, bottom: tops[tops.len() - 1] + height });
    legend.iter().for_each(|entries| add_legend(&mut canvas, entries));
    canvas
}

/// One line in its panel.
struct Placed<'a> {
    frame: &'a Frame<'a>,
    line: &'a Line,
    /// Its place among the panel's lines.
    rank: usize,
    /// How far it is moved to the right, so that the markers within a category stand side by side.
    dodge: f64,
}

fn draw_lines(canvas: &mut Canvas, frame: &Frame, lines: &[Line]) {
    let slot = frame.axes.x.categories().map_or(0.0, |names| frame.area.width() / names.len() as f64);
    let step = (0.8 * slot / lines.len() as f64).min(WIDEST_DODGE);
    let dodge = |rank: usize| step * (rank as f64 - (lines.len() - 1) as f64 / 2.0);
    let mut lines: Vec<Placed> =
        lines.iter().enumerate().map(|(rank, line)| Placed { frame, line, rank, dodge: dodge(rank) }).collect();
    lines.iter().for_each(|line| line.draw_intervals(canvas));
    lines.iter().for_each(|line| line.draw_path(canvas));
    lines.iter().rev().for_each(|line| line.draw_upper_bounds(canvas));
    // Small markers are drawn last, so that large ones do not hide them.
    let radius = |placed: &Placed| placed.line.look.marker.map_or(0.0, |marker| marker.radius);
    lines.sort_by(|a, b| radius(b).total_cmp(&radius(a)));
    lines.iter().for_each(|line| line.draw_markers(canvas));
    for placed in &lines {
        placed.line.peak.inspect(|peak| frame.marker(canvas, Marker::STAR, placed.pixel(peak.x, peak.y)));
    }
}

impl Placed<'_> {
    fn pixel(&self, x: f64, y: f64) -> Pixel {
        let [x, y] = self.frame.pixel([x, y]);
        [x + self.dodge, y]
    }

    /// A logarithmic axis has no place for 0.
    fn has_place(&self, sample: &Sample) -> bool {
        sample.y > 0.0 || !self.frame.axes.y.is_logarithmic()
    }

    /// The runs of samples that the line joins. It breaks off at a sample that has no place.
    fn runs(&self) -> impl Iterator<Item = &[Sample]> {
        self.line.samples.split(|sample| !self.has_place(sample))
    }

    /// Joined samples get a band, and samples that stand alone get error bars.
    fn draw_intervals(&self, canvas: &mut Canvas) {
        let colour = self.line.look.colour();
        for run in self.runs() {
            let ends = |sample: &Sample| Some(sample.interval?.map(|y| self.pixel(sample.x, y)));
            let intervals: Vec<[Pixel; 2]> = run.iter().filter_map(ends).collect();
            if self.line.look.pen.is_some() && intervals.len() > 1 {
                let outline = intervals.iter().map(|ends| ends[0]).chain(intervals.iter().rev().map(|ends| ends[1]));
                self.frame.fill(canvas, outline.collect(), colour.with_opacity(BAND_OPACITY));
                continue;
            }
            for ends in intervals {
                self.frame.line(canvas, ends, Pen::solid(colour, BAR_WIDTH));
                ends.into_iter().for_each(|end| self.draw_cap(canvas, end));
            }
        }
    }

    fn draw_cap(&self, canvas: &mut Canvas, [x, y]: Pixel) {
        if self.frame.area.contains([x, y]) {
            let pen = Pen::solid(self.line.look.colour(), BAR_WIDTH);
            canvas.line([[x - BAR_CAP / 2.0, y], [x + BAR_CAP / 2.0, y]], pen);
        }
    }

    fn draw_path(&self, canvas: &mut Canvas) {
        let Some(pen) = self.line.look.pen else { return };
        for run in self.runs() {
            self.frame.line(canvas, run.iter().map(|sample| self.pixel(sample.x, sample.y)).collect::<Vec<_>>(), pen);
        }
    }

    /// A sample that has no place is shown by an arrow that points down from the top of its interval.
    fn draw_upper_bounds(&self, canvas: &mut Canvas) {
        let colour = self.line.look.colour();
        // Lines with as many blocks have the same bound, so each gets arrows of its own length.
        let length = SHORTEST_ARROW + 2.0 * ARROW_HEAD.radius * self.rank as f64;
        let unplaced = self.line.samples.iter().filter(|sample| !self.has_place(sample));
        for [x, y] in unplaced.filter_map(|sample| Some(self.pixel(sample.x, sample.interval?[1]))) {
            self.draw_cap(canvas, [x, y]);
            self.frame.line(canvas, [[x, y], [x, y + length]], Pen::solid(colour, BAR_WIDTH));
            if self.frame.area.contains([x, y]) {
                self.frame.marker(canvas, ARROW_HEAD.outlined(colour), [x, (y + length).min(self.frame.area.bottom)]);
            }
        }
    }

    /// Where the samples of a line crowd, only some are marked, and the lines take turns so as not to hide each other.
    fn draw_markers(&self, canvas: &mut Canvas) {
        let Some(marker) = self.line.look.marker else { return };
        for run in self.runs() {
            let pixels = run.iter().map(|sample| self.pixel(sample.x, sample.y));
            let visible: Vec<Pixel> = pixels.filter(|&pixel| self.frame.area.contains(pixel)).collect();
            let most = (self.frame.area.width() / MARKER_SPACING).ceil() as usize;
            // The markers on a smooth line, such as a CDF, only serve to name it, so fewer will do.
            let most = if visible.len() > SMOOTH_SAMPLES { most.div_ceil(2) } else { most };
            let stride = if self.line.look.pen.is_some() { visible.len().div_ceil(most).max(1) } else { 1 };
            let first = self.rank * (stride / 4).max(1) % stride;
            visible.into_iter().skip(first).step_by(stride).for_each(|centre| marker.draw(canvas, centre));
        }
    }
}
