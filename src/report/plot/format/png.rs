//! A canvas as a smooth PNG.

use std::error::Error;

use tiny_skia::{Color, FillRule, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};
use ttf_parser::OutlineBuilder;

use crate::report::plot::canvas::{Canvas, Colour, Pen, Pixel, Shape, Text};
use crate::report::plot::font::{self, FACE};

pub(super) fn write(canvas: &Canvas) -> Result<Vec<u8>, Box<dyn Error>> {
    let [width, height] = canvas.size();
    let mut pixmap = Pixmap::new(width, height).ok_or("it has no area")?;
    pixmap.fill(Color::WHITE);
    for shape in canvas.shapes() {
        match shape {
            Shape::Line { path, pen } => stroke(&mut pixmap, &through(path).finish(), pen),
            Shape::Polygon { corners, fill: colour, outline } => {
                let mut path = through(corners);
                path.close();
                let path = path.finish();
                fill(&mut pixmap, &path, *colour, Transform::identity());
                outline.inspect(|pen| stroke(&mut pixmap, &path, pen));
            }
            Shape::Text(text) => draw_text(&mut pixmap, text),
        }
    }
    Ok(pixmap.encode_png()?)
}

fn paint(Colour { rgb: [red, green, blue], opacity }: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity).round() as u8);
    paint
}

fn through(points: &[Pixel]) -> PathBuilder {
    let mut path = PathBuilder::new();
    for &[x, y] in points {
        let step = if path.is_empty() { PathBuilder::move_to } else { PathBuilder::line_to };
        step(&mut path, x as f32, y as f32);
    }
    path
}

/// A path with no extent is `None`, and leaves no ink.
fn fill(pixmap: &mut Pixmap, path: &Option<Path>, colour: Colour, transform: Transform) {
    if let Some(path) = path {
        pixmap.fill_path(path, &paint(colour), FillRule::Winding, transform, None);
    }
}

fn stroke(pixmap: &mut Pixmap, path: &Option<Path>, pen: &Pen) {
    let dash = StrokeDash::new(pen.dashes.to_vec(), 0.0);
    let stroke = Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
    if let Some(path) = path {
        pixmap.stroke_path(path, &paint(pen.colour), &stroke, Transform::identity(), None);
    }
}

fn draw_text(pixmap: &mut Pixmap, text: &Text) {
    let [a, b, c, d, e, f] = text.matrix();
    let mut pen = Transform::from_row(a, b, c, d, e, f);
    let ems_per_unit = 1.0 / f32::from(FACE.units_per_em());
    for character in text.words.chars() {
        let mut outline = GlyphPath(PathBuilder::new());
        FACE.outline_glyph(font::glyph(character), &mut outline);
        fill(pixmap, &outline.0.finish(), Colour::BLACK, pen.pre_scale(ems_per_unit, ems_per_unit));
        pen = pen.pre_translate(font::advance(character) as f32, 0.0);
    }
}

struct GlyphPath(PathBuilder);

impl OutlineBuilder for GlyphPath {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
