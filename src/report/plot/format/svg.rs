//! A canvas as SVG. Its text stays text, which the viewer sets in the nearest font that it has.

use itertools::Itertools;
use svg::node::element::{self, Element};
use svg::{Document, Node};

use crate::report::plot::canvas::{Anchor, Canvas, Colour, Pen, Pixel, Shape, Text};

/// Pixels of the canvas to one pixel of the size at which a browser shows it.
const REDUCTION: u32 = 3;

pub(super) fn write(canvas: &Canvas) -> String {
    let [width, height] = canvas.size();
    let mut document = Document::new()
        .set("width", width / REDUCTION)
        .set("height", height / REDUCTION)
        .set("viewBox", (0, 0, width, height))
        .set("font-family", "DejaVu Sans, Verdana, sans-serif")
        .set("stroke-linejoin", "round")
        .add(element::Rectangle::new().set("width", width).set("height", height).set("fill", "#FFFFFF"));
    for shape in canvas.shapes() {
        match shape {
            Shape::Line { path, pen } => document.append(figure("polyline", path, None, Some(pen))),
            Shape::Polygon { corners, fill, outline } => {
                document.append(figure("polygon", corners, Some(fill), outline.as_ref()));
            }
            Shape::Text(words) => document.append(text(words)),
        }
    }
    format!("{document}\n")
}

/// A tenth of a pixel is finer than any print.
fn rounded(length: f64) -> f64 {
    (10.0 * length).round() / 10.0
}

fn paint(element: &mut Element, attribute: &str, Colour { rgb: [red, green, blue], opacity }: Colour) {
    element.assign(attribute, format!("#{red:02X}{green:02X}{blue:02X}"));
    if opacity < 1.0 {
        element.assign(format!("{attribute}-opacity"), opacity);
    }
}

fn figure(tag: &str, points: &[Pixel], fill: Option<&Colour>, pen: Option<&Pen>) -> Element {
    let mut element = Element::new(tag);
    element.assign("points", points.iter().map(|&[x, y]| format!("{},{}", rounded(x), rounded(y))).join(" "));
    match fill {
        Some(&colour) => paint(&mut element, "fill", colour),
        None => element.assign("fill", "none"),
    }
    if let Some(pen) = pen {
        paint(&mut element, "stroke", pen.colour);
        element.assign("stroke-width", rounded(pen.width));
        if !pen.dashes.is_empty() {
            element.assign("stroke-dasharray", pen.dashes.iter().join(" "));
        }
    }
    element
}

fn text(text: &Text) -> element::Text {
    let [x, y] = text.baseline(0.0).map(rounded);
    let anchor = match text.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let element = element::Text::new(&text.words).set("x", x).set("y", y);
    let element = element.set("font-size", rounded(text.size)).set("text-anchor", anchor);
    if text.is_vertical { element.set("transform", format!("rotate(-90 {x} {y})")) } else { element }
}
