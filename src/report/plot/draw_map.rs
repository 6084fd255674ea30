//! Draws one drop: RUs, users coloured by rate, and fronthaul links as wide as the RF time that they take.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Drawn, FONT, FONT_SIZE, MARGIN, ROW_HEIGHT, WIDTH, draw_marker, write};
use super::look::{Marker, Pixel};
use super::map::Map;
use super::scale::Scale;
use crate::model::Position;

/// The room for an axis's labels, which is the same on both so that the square stays one.
const LABELS: i32 = 290;
const LEGEND_HEIGHT: i32 = 5 * ROW_HEIGHT;
const IDLE_LINK: RGBColor = RGBColor(215, 215, 215);
const RADIO_LINK: RGBColor = RGBColor(213, 94, 0);
const WIDEST_LINK: f64 = 24.0;
/// A link with less of the RF time than this counts as optical alone.
const LEAST_SHARE: f64 = 1e-5;
const BAR_STEPS: i32 = 60;

fn top(map: &Map) -> i32 {
    MARGIN + map.headings.len() as i32 * ROW_HEIGHT
}

pub(super) fn size(map: &Map) -> (u32, u32) {
    (WIDTH as u32, (top(map) + WIDTH - LABELS / 3 + LEGEND_HEIGHT) as u32)
}

pub(super) fn map<B: DrawingBackend>(canvas: &Canvas<B>, map: &Map) -> Drawn<B> {
    canvas.fill(&WHITE)?;
    for (row, heading) in (0..).zip(&map.headings) {
        write(
            canvas,
            heading,
            (WIDTH / 2, MARGIN + row * ROW_HEIGHT + ROW_HEIGHT / 2),
            HPos::Center,
            WIDTH - 2 * MARGIN,
        )?;
    }
    // Both axes are as long as it takes to show the square and the central unit.
    let corners = || [[0.0; 2], [map.side_m; 2]].into_iter().chain(map.central_unit);
    let [lows, highs] =
        [f64::min, f64::max].map(|pick| [0, 1].map(|axis| corners().map(|corner| corner[axis]).fold(0.0, pick)));
    let length = (highs[0] - lows[0]).max(highs[1] - lows[1]);
    let [x_scale, y_scale] = lows.map(|low| Scale::over([low - 0.02 * length, low + 1.02 * length].into_iter(), false));
    let area = canvas.clone().shrink((0, top(map)), (WIDTH, WIDTH - LABELS / 3));
    let mut chart = ChartBuilder::on(&area)
        .margin(2 * MARGIN)
        .x_label_area_size(LABELS - LABELS / 3)
        .y_label_area_size(LABELS)
        .build_cartesian_2d(x_scale, y_scale)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh().x_desc("x (m)").y_desc("y (m)").label_style((FONT, FONT_SIZE));
    mesh.axis_style(BLACK.stroke_width(4)).set_all_tick_mark_size(16).draw()?;

    let pixel = |[x, y]: Position| chart.backend_coord(&(x, y));
    let most_alpha = map.alpha.iter().copied().fold(0.0, f64::max);
    let mut links: Vec<(f64, Pixel)> =
        map.alpha.iter().copied().zip(map.sites.radio_units.iter().copied().map(pixel)).collect();
    links.sort_by(|a, b| a.0.total_cmp(&b.0));
    for &(alpha, unit) in &links {
        let style = link_style(alpha, most_alpha);
        match map.central_unit {
            Some(centre) => canvas.draw(&PathElement::new([unit, pixel(centre)], style))?,
            // A central unit with no place has each link as a stub.
            None => canvas.draw(&PathElement::new([unit, (unit.0, unit.1 - 2 * MARGIN)], style))?,
        }
    }
    links.iter().try_for_each(|&(_, unit)| draw_marker(canvas, Marker::RADIO_UNIT, BLACK, unit))?;
    map.central_unit.map_or(Ok(()), |centre| draw_marker(canvas, Marker::CENTRAL_UNIT, BLACK, pixel(centre)))?;
    let most_mbps = map.user_rates_mbps.iter().copied().fold(0.0, f64::max);
    for (k, &user) in map.sites.users.iter().enumerate() {
        let fill = rate_colour(map.user_rates_mbps.get(k).map_or(0.5, |rate| rate / most_mbps.max(f64::MIN_POSITIVE)));
        draw_marker(canvas, Marker::USER.filled(fill), BLACK, pixel(user))?;
    }
    draw_legend(canvas, map, most_alpha, most_mbps)?;
    canvas.present()
}

fn link_style(alpha: f64, most_alpha: f64) -> ShapeStyle {
    match alpha > LEAST_SHARE {
        true => RADIO_LINK.stroke_width((WIDEST_LINK * alpha / most_alpha).max(3.0) as u32),
        false => IDLE_LINK.stroke_width(3),
    }
}

/// Viridis, which also reads in greyscale.
fn rate_colour(share: f64) -> RGBColor {
    ViridisRGB::get_color(share.clamp(0.0, 1.0))
}

/// Three significant digits.
fn rounded(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize)
}

fn draw_legend<B: DrawingBackend>(canvas: &Canvas<B>, map: &Map, most_alpha: f64, most_mbps: f64) -> Drawn<B> {
    let y = |row: i32| top(map) + WIDTH - LABELS / 3 + row * ROW_HEIGHT;
    let label =
        |text: &str, (x, y): Pixel| write(canvas, text, (x + 3 * MARGIN, y), HPos::Left, WIDTH - x - 4 * MARGIN);
    let markers = [
        (Marker::RADIO_UNIT, "radio unit"),
        (Marker::USER.filled(rate_colour(0.5)), "user"),
        (Marker::CENTRAL_UNIT, "central unit"),
    ];
    for (x, (marker, name)) in
        [LABELS, 900, 1330].into_iter().zip(markers).take(2 + usize::from(map.central_unit.is_some()))
    {
        draw_marker(canvas, marker, BLACK, (x, y(0)))?;
        label(name, (x, y(0)))?;
    }
    let radio = (most_alpha > LEAST_SHARE)
        .then(|| (most_alpha, format!("fronthaul with RF time, up to {}%", rounded(100.0 * most_alpha))));
    for (row, (alpha, text)) in (1..).zip(radio.into_iter().chain([(0.0, "fronthaul with no RF time".into())])) {
        canvas
            .draw(&PathElement::new([(LABELS - 50, y(row)), (LABELS + 50, y(row))], link_style(alpha, most_alpha)))?;
        label(&text, (LABELS, y(row)))?;
    }
    if map.user_rates_mbps.is_empty() {
        return Ok(());
    }
    let (left, width) = (LABELS - 50, WIDTH - 2 * LABELS + 100);
    for step in 0..BAR_STEPS {
        let [from, to] = [step, step + 1].map(|step| left + width * step / BAR_STEPS);
        let colour = rate_colour((f64::from(step) + 0.5) / f64::from(BAR_STEPS));
        canvas.draw(&Rectangle::new([(from, y(3) - 20), (to + 1, y(3) + 30)], colour.filled()))?;
    }
    write(canvas, "0", (left, y(4)), HPos::Center, LABELS)?;
    write(canvas, &rounded(most_mbps), (left + width, y(4)), HPos::Center, LABELS)?;
    write(
        canvas,
        &format!("rate under {} (Mbps)", map.detector.name().to_uppercase()),
        (WIDTH / 2, y(4)),
        HPos::Center,
        width - LABELS,
    )
}
