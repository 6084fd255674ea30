//! Draws a figure of lines.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Drawn, FONT, FONT_SIZE, MARGIN, ROW_HEIGHT, WIDTH, draw_marker, text_width, write};
use super::figure::{Figure, Line};
use super::look::{Look, Marker, Pixel};
use super::scale::Scale;

const PLOT_HEIGHT: i32 = 1400;
const KEY_WIDTH: i32 = 170;
const GAP: i32 = 60;
/// The most markers on one line.
const MARKERS: usize = 15;

fn title_height(figure: &Figure) -> i32 {
    if figure.title.is_some() { ROW_HEIGHT + MARGIN } else { 0 }
}

pub(super) fn size(figure: &Figure) -> (u32, u32) {
    let last_row = lay_out_legend(figure).iter().map(|(place, _)| place.1).fold(PLOT_HEIGHT, i32::max);
    (WIDTH as u32, (last_row + ROW_HEIGHT / 2 + MARGIN) as u32)
}

pub(super) fn figure<B: DrawingBackend>(canvas: &Canvas<B>, figure: &Figure) -> Drawn<B> {
    canvas.fill(&WHITE)?;
    if let Some(title) = &figure.title {
        write(canvas, title, (WIDTH / 2, MARGIN + ROW_HEIGHT / 2), HPos::Center, WIDTH - 2 * MARGIN)?;
    }
    draw_chart(canvas, figure)?;
    for ((x, y), (look, label)) in lay_out_legend(figure) {
        if let Some(look) = look {
            let end = x + KEY_WIDTH - MARGIN;
            draw_path(canvas, look, &[(x, y), (end, y)])?;
            look.marker.map_or(Ok(()), |marker| draw_marker(canvas, marker, look.colour, ((x + end) / 2, y)))?;
        }
        let x = x + look.map_or(0, |_| KEY_WIDTH);
        write(canvas, label, (x, y), HPos::Left, WIDTH - MARGIN - x)?;
    }
    canvas.present()
}

/// Where each entry starts. A group is a centred grid below the chart, where it hides no data.
fn lay_out_legend(figure: &Figure) -> Vec<(Pixel, &(Option<Look>, String))> {
    let mut y = title_height(figure) + PLOT_HEIGHT + ROW_HEIGHT / 2;
    let mut places = Vec::new();
    for group in &figure.legend {
        let widths = group.iter().map(|(look, label)| look.map_or(0, |_| KEY_WIDTH) + text_width(label) + GAP);
        let width = widths.max().unwrap_or(GAP);
        let rows = group.len().div_ceil(((WIDTH - 2 * MARGIN + GAP) / width).max(1) as usize);
        let columns = group.len().div_ceil(rows);
        let left = ((WIDTH + GAP - columns as i32 * width) / 2).max(MARGIN);
        let place = |index: usize| (left + (index % columns) as i32 * width, y + (index / columns) as i32 * ROW_HEIGHT);
        places.extend(group.iter().enumerate().map(|(index, entry)| (place(index), entry)));
        y += rows as i32 * ROW_HEIGHT;
    }
    places
}

fn draw_chart<B: DrawingBackend>(canvas: &Canvas<B>, figure: &Figure) -> Drawn<B> {
    let samples = || figure.lines.iter().flat_map(|line| &line.samples);
    let x_scale = Scale::over(samples().map(|sample| sample.x), figure.log_x);
    let x_scale = if figure.round_x { x_scale.rounded() } else { x_scale };
    let heights = samples().map(|sample| sample.band.map_or(sample.y, |band| band.1));
    let ends = (!figure.log_y).then_some(0.0).into_iter().chain(figure.is_share.then_some(1.0));
    let y_scale = Scale::over(heights.chain(ends), figure.log_y).rounded();

    let area = canvas.clone().shrink((0, title_height(figure)), (WIDTH, PLOT_HEIGHT));
    let mut chart = ChartBuilder::on(&area)
        .margin(MARGIN)
        .margin_top(2 * MARGIN)
        .margin_right(3 * MARGIN)
        .x_label_area_size(180)
        .y_label_area_size(if figure.log_y { 320 } else { 270 })
        .build_cartesian_2d(x_scale, y_scale)?;
    chart
        .configure_mesh()
        .x_desc(&figure.x_label)
        .y_desc(&figure.y_label)
        .label_style((FONT, FONT_SIZE))
        .axis_style(BLACK.stroke_width(4))
        .bold_line_style(RGBColor(222, 222, 222).stroke_width(3))
        .set_all_tick_mark_size(16)
        .draw()?;

    let pixel = |x: f64, y: f64| chart.backend_coord(&(x, y));
    for line in &figure.lines {
        let bands = || line.samples.iter().filter_map(|sample| Some((sample.x, sample.band?)));
        let (lower, upper) = (bands().map(|(x, band)| pixel(x, band.0)), bands().map(|(x, band)| pixel(x, band.1)));
        let outline: Vec<Pixel> = lower.chain(upper.rev()).collect();
        canvas.draw(&Polygon::new(outline, line.look.colour.mix(0.25)))?;
    }
    let path = |line: &Line| line.samples.iter().map(|sample| pixel(sample.x, sample.y)).collect::<Vec<Pixel>>();
    figure.lines.iter().try_for_each(|line| draw_path(canvas, &line.look, &path(line)))?;
    (0..).zip(&figure.lines).try_for_each(|(rank, line)| draw_markers(canvas, &line.look, &path(line), rank))?;
    let mut peaks = figure.lines.iter().filter_map(|line| Some(path(line)[line.peak?]));
    peaks.try_for_each(|peak| draw_marker(canvas, Marker::STAR, BLACK, peak))
}

fn draw_path<B: DrawingBackend>(canvas: &Canvas<B>, look: &Look, path: &[Pixel]) -> Drawn<B> {
    let style = look.colour.stroke_width(8);
    look.strokes(path).into_iter().try_for_each(|stroke| canvas.draw(&PathElement::new(stroke, style)))
}

/// Marks the samples. Where those crowd, lines take turns by `rank`, so that one on top of another does not hide it.
fn draw_markers<B: DrawingBackend>(canvas: &Canvas<B>, look: &Look, path: &[Pixel], rank: usize) -> Drawn<B> {
    let Some(marker) = look.marker else { return Ok(()) };
    let stride = path.len().div_ceil(MARKERS).max(1);
    let first = rank * (stride / 4).max(1) % stride;
    path.iter().skip(first).step_by(stride).try_for_each(|&centre| draw_marker(canvas, marker, look.colour, centre))
}
