//! Draws a map: the radio units with their links, and the users.

use super::frame::{Frame, LABEL_DISTANCE, label_axes, left_margin, right_margin};
use super::legend::{ColourScale, add_legend};
use super::rectangle::Rectangle;
use super::site_names::write_names;
use super::x_labels::XLabels;
use crate::report::plot::canvas::{COLUMN_WIDTH, Canvas, Colour, MARGIN, Pen, Pixel, text_width};
use crate::report::plot::figure::Entries;
use crate::report::plot::label;
use crate::report::plot::look::{Look, Marker};
use crate::report::plot::map::{Map, RF, RadioUnit};

const RADIO_UNIT: Marker = Marker::polygon(3, 24.0, 0.0).filled(Colour::WHITE);
/// A coloured one is larger, so that its colour can be read.
const VALUED_RADIO_UNIT: Marker = Marker::polygon(3, 40.0, 0.0);
const CENTRAL_UNIT: Marker = Marker::polygon(4, 36.0, 0.125);
const USER: Marker = Marker::polygon(20, 20.0, 0.0).filled(Colour::new(170, 170, 170));

/// In the order of `LINK_KINDS`. They differ in lightness too, for the sake of greyscale.
const LINK_COLOURS: [Colour; 4] =
    [Colour::new(86, 180, 233), Colour::new(213, 94, 0), Colour::new(0, 158, 115), Colour::new(50, 50, 50)];
const DEAD: Colour = Colour::new(150, 150, 150);
const DEAD_LINK: Pen = Pen { colour: DEAD, width: 3.0, dashes: &[6.0, 14.0] };
const NARROWEST_LINK: f64 = 3.0;
const WIDEST_LINK: f64 = 20.0;
/// With more radio units than this, all links are narrower.
const ROOMY_UNITS: f64 = 30.0;
/// The space between two links of one radio unit.
const LINK_GAP: f64 = 2.0;
/// Where the central unit has no place, each link is a stub of this length.
const STUB_LENGTH: f64 = 90.0;

/// Turns links into lines: the colour tells the kind, and the width grows with the cube root of the capacity.
struct LinkPens {
    dead_below_mbps: f64,
    largest_mbps: f64,
    widest: f64,
}

impl LinkPens {
    fn new(map: &Map) -> LinkPens {
        let capacities = map.radio_units.iter().flat_map(|unit| unit.links_mbps).flatten();
        let widest = WIDEST_LINK * (ROOMY_UNITS / map.radio_units.len() as f64).sqrt().min(1.0);
        LinkPens { dead_below_mbps: map.dead_below_mbps, largest_mbps: capacities.fold(0.0, f64::max), widest }
    }

    fn width(&self, mbps: f64) -> f64 {
        (self.widest * (mbps / self.largest_mbps).cbrt()).max(NARROWEST_LINK)
    }

    /// The kind and the pen of each of a radio unit's links. An RF link that is given no time is idle rather than dead,
    /// so it is left out, unless it is the only link.
    fn of(&self, unit: &RadioUnit) -> Vec<(usize, Pen)> {
        let has_one_link = unit.links_mbps.iter().flatten().count() == 1;
        let pen = |kind: usize| match unit.links_mbps[kind]? {
            mbps if mbps >= self.dead_below_mbps => Some(Pen::solid(LINK_COLOURS[kind], self.width(mbps))),
            _ if kind == RF && !has_one_link => None,
            _ => Some(DEAD_LINK),
        };
        (0..LINK_COLOURS.len()).filter_map(|kind| Some((kind, pen(kind)?))).collect()
    }

    /// The entries for the kinds of link that are drawn, and those for the widths.
    fn legend(&self, map: &Map) -> [Entries; 2] {
        let drawn: Vec<(usize, Pen)> = map.radio_units.iter().flat_map(|unit| self.of(unit)).collect();
        let is_alive = |&kind: &usize| drawn.iter().any(|&(other, pen)| other == kind && pen != DEAD_LINK);
        let entry = |kind: usize| (Look::line(Pen::solid(LINK_COLOURS[kind], 12.0)), map.link_labels[kind].clone());
        let mut kinds: Entries = (0..LINK_COLOURS.len()).filter(is_alive).map(entry).collect();
        if drawn.iter().any(|&(_, pen)| pen == DEAD_LINK) {
            kinds.push((Look::line(DEAD_LINK), format!("dead (under {} Mbps)", label::rounded(self.dead_below_mbps))));
        }
        // The largest capacity, and the two powers of ten below it that still differ in width.
        let power = 10f64.powf((self.largest_mbps / 2.0).log10().floor());
        let smaller = [power / 10.0, power].into_iter().filter(|&mbps| self.width(mbps) > NARROWEST_LINK);
        let entry = |mbps| (Look::line(Pen::solid(DEAD, self.width(mbps))), format!("{} Mbps", label::rounded(mbps)));
        [kinds, smaller.chain([self.largest_mbps]).filter(|&mbps| mbps >= self.dead_below_mbps).map(entry).collect()]
    }
}

pub fn draw_map(map: &Map, title: Option<&str>) -> Canvas {
    let mut canvas = Canvas::new(COLUMN_WIDTH);
    title.inspect(|title| canvas.add_heading(title));
    add_broken_heading(&mut canvas, &map.heading);

    // A metre is as long on both axes, and the longer one fills the page's width.
    let axes = &map.axes;
    let (left, room) = (left_margin(axes), canvas.width - left_margin(axes) - right_margin(axes));
    let lengths_m = [&axes.x, &axes.y].map(|scale| scale.high - scale.low);
    let [width, height] = lengths_m.map(|length_m| room * length_m / lengths_m[0].max(lengths_m[1]));
    let x_labels = XLabels::new(&axes.x, width);
    let top = canvas.add_strip(MARGIN + height + LABEL_DISTANCE + x_labels.height()) + MARGIN;
    let frame =
        Frame { area: Rectangle { left, top, right: left + width, bottom: top + height }, axes, x_labels: &x_labels };
    frame.draw_axes(&mut canvas, true);
    label_axes(&mut canvas, axes, frame.area);

    let pens = LinkPens::new(map);
    draw_links(&mut canvas, &frame, map, &pens);
    let rates = ColourScale::over(map.users.iter().filter_map(|user| user.rate), colorous::VIRIDIS);
    let values =
        ColourScale::over(map.radio_units.iter().filter_map(|unit| unit.fronthaul_value), colorous::RED_PURPLE);
    let is_dead = |unit: &RadioUnit| unit.total_mbps < map.dead_below_mbps;
    let unit_marker = |unit: &RadioUnit| {
        let valued = values.as_ref().zip(unit.fronthaul_value);
        let marker = valued.map_or(RADIO_UNIT, |(scale, value)| VALUED_RADIO_UNIT.filled(scale.colour(value)));
        if is_dead(unit) { marker.outlined(DEAD) } else { marker }
    };
    let user_marker = |rate| rates.as_ref().zip(rate).map_or(USER, |(scale, rate)| USER.filled(scale.colour(rate)));
    let markers = (map.users.iter().map(|user| (user_marker(user.rate), user.position)))
        .chain(map.radio_units.iter().map(|unit| (unit_marker(unit), unit.position)))
        .chain(map.central_unit.map(|position| (CENTRAL_UNIT, position)));
    let markers: Vec<(Marker, Pixel)> = markers.map(|(marker, position)| (marker, frame.pixel(position))).collect();
    let named = map
        .radio_units
        .iter()
        .filter_map(|unit| Some((unit.name.as_deref()?, unit_marker(unit), frame.pixel(unit.position))));
    write_names(&mut canvas, frame.area, named, &markers);
    markers.into_iter().for_each(|(marker, centre)| frame.marker(&mut canvas, marker, centre));

    let sites = [
        (!map.radio_units.iter().all(is_dead), RADIO_UNIT, "RU"),
        (map.radio_units.iter().any(is_dead), RADIO_UNIT.outlined(DEAD), "RU with no live link"),
        (!map.users.is_empty(), USER, "user"),
        (map.central_unit.is_some(), CENTRAL_UNIT, "central unit"),
    ];
    let sites = sites.into_iter().filter(|site| site.0).map(|(_, marker, name)| (Look::marker(marker), name.into()));
    add_legend(&mut canvas, &sites.collect::<Entries>());
    pens.legend(map).iter().for_each(|entries| add_legend(&mut canvas, entries));
    values.inspect(|scale| scale.add_bar(&mut canvas, "fronthaul value (Mbps per Mbps)"));
    rates.inspect(|scale| scale.add_bar(&mut canvas, &map.rate_label));
    canvas
}

/// A long heading is broken at its commas.
fn add_broken_heading(canvas: &mut Canvas, heading: &str) {
    let mut line = String::new();
    for part in heading.split_inclusive(", ") {
        if !line.is_empty() && text_width(&line) + text_width(part) > canvas.width - 2.0 * MARGIN {
            canvas.add_heading(std::mem::take(&mut line).trim_end());
        }
        line += part;
    }
    canvas.add_heading(&line);
}

/// The links of one radio unit run side by side. The radio units with the most capacity lie on top.
fn draw_links(canvas: &mut Canvas, frame: &Frame, map: &Map, pens: &LinkPens) {
    let mut units: Vec<&RadioUnit> = map.radio_units.iter().collect();
    units.sort_by(|a, b| a.total_mbps.total_cmp(&b.total_mbps));
    for unit in units {
        let from = frame.pixel(unit.position);
        let to = map.central_unit.map_or([from[0], from[1] + STUB_LENGTH], |position| frame.pixel(position));
        let (sin, cos) = (to[1] - from[1]).atan2(to[0] - from[0]).sin_cos();
        let pens = pens.of(unit);
        let mut edge = -pens.iter().map(|(_, pen)| pen.width + LINK_GAP).sum::<f64>() / 2.0;
        for (_, pen) in pens {
            let aside = edge + (pen.width + LINK_GAP) / 2.0;
            frame.line(canvas, [from, to].map(|[x, y]| [x - aside * sin, y + aside * cos]), pen);
            edge += pen.width + LINK_GAP;
        }
    }
}
