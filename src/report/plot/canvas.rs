//! A drawing as a list of lines, polygons and text, from which each file format is written.

use super::font;

/// Lengths are in pixels of the PNG, which has this many to the inch.
pub(super) const PIXELS_PER_INCH: f64 = 600.0;
/// The width of one column of a paper: 3.5 inches.
pub(super) const COLUMN_WIDTH: f64 = 2100.0;
pub(super) const MARGIN: f64 = 30.0;
/// The height of one line of text.
pub(super) const ROW_HEIGHT: f64 = 84.0;
/// 7 points.
pub(super) const FONT_SIZE: f64 = 58.0;
/// How far the baseline lies below the middle of a line of text, as a share of the font's size.
const BASELINE_BELOW_MIDDLE: f64 = 0.33;

/// The distances from the left edge and from the top.
pub(super) type Pixel = [f64; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Colour {
    pub rgb: [u8; 3],
    pub opacity: f32,
}

impl Colour {
    pub const BLACK: Colour = Colour::new(0, 0, 0);
    pub const WHITE: Colour = Colour::new(255, 255, 255);

    pub const fn new(red: u8, green: u8, blue: u8) -> Colour {
        Colour { rgb: [red, green, blue], opacity: 1.0 }
    }

    pub const fn with_opacity(self, opacity: f32) -> Colour {
        Colour { opacity, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths that are drawn and left out by turns. A solid line has none.
    pub dashes: &'static [f32],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Pen {
        Pen { colour, width, dashes: &[] }
    }
}

/// Which part of a text lies at its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// One line of black text.
#[derive(Clone, Debug)]
pub(super) struct Text {
    pub words: String,
    /// Where the anchor lies, halfway up the letters.
    pub place: Pixel,
    pub anchor: Anchor,
    pub size: f64,
    /// Whether it reads from the bottom to the top.
    pub is_vertical: bool,
}

impl Text {
    /// Characters that XML forbids become spaces.
    pub fn new(words: &str, place: Pixel, anchor: Anchor) -> Text {
        let words = words.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        Text { words, place, anchor, size: FONT_SIZE, is_vertical: false }
    }

    pub fn vertical(self) -> Text {
        Text { is_vertical: true, ..self }
    }

    /// The text in a smaller size, if it would otherwise be longer than `room`.
    pub fn within(self, room: f64) -> Text {
        Text { size: self.size * (room.max(1.0) / self.length()).min(1.0), ..self }
    }

    pub fn length(&self) -> f64 {
        font::text_width(&self.words, self.size)
    }

    /// The point on the baseline that lies this far ahead of the anchor.
    pub fn baseline(&self, ahead: f64) -> Pixel {
        let ([x, y], below) = (self.place, BASELINE_BELOW_MIDDLE * self.size);
        if self.is_vertical { [x + below, y - ahead] } else { [x + ahead, y + below] }
    }

    /// The affine map [a, b, c, d, e, f] from the first glyph's coordinates, in ems and with y upwards, to pixels.
    pub fn matrix(&self) -> [f32; 6] {
        let share_before_anchor = match self.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => 0.5,
            Anchor::End => 1.0,
        };
        let ([x, y], em) = (self.baseline(-share_before_anchor * self.length()), self.size);
        let matrix = if self.is_vertical { [0.0, -em, -em, 0.0, x, y] } else { [em, 0.0, 0.0, -em, x, y] };
        matrix.map(|entry| entry as f32)
    }
}

pub(super) fn text_width(text: &str) -> f64 {
    font::text_width(text, FONT_SIZE)
}

pub(super) enum Shape {
    Line { path: Vec<Pixel>, pen: Pen },
    Polygon { corners: Vec<Pixel>, fill: Colour, outline: Option<Pen> },
    Text(Text),
}

/// A white page that grows downwards. Later shapes cover earlier ones.
pub(super) struct Canvas {
    pub width: f64,
    /// How much of the page has been given out so far.
    used_height: f64,
    shapes: Vec<Shape>,
}

impl Canvas {
    pub fn new(width: f64) -> Canvas {
        Canvas { width, used_height: MARGIN, shapes: Vec::new() }
    }

    /// Adds a strip of this height at the bottom of the page, and returns the y of its top.
    pub fn add_strip(&mut self, height: f64) -> f64 {
        self.used_height += height;
        self.used_height - height
    }

    /// Adds a strip for one line of text, and returns the y of its middle.
    pub fn add_row(&mut self) -> f64 {
        self.add_strip(ROW_HEIGHT) + ROW_HEIGHT / 2.0
    }

    /// Adds a line of text in the middle of the page.
    pub fn add_heading(&mut self, words: &str) {
        let place = [self.width / 2.0, self.add_row()];
        self.write(Text::new(words, place, Anchor::Middle).within(self.width - 2.0 * MARGIN));
    }

    /// The width and the height, in whole pixels.
    pub fn size(&self) -> [u32; 2] {
        [self.width, self.used_height + MARGIN].map(|length| length.ceil() as u32)
    }

    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    /// Every character that is written, as often as it is.
    pub fn characters(&self) -> impl Iterator<Item = char> {
        self.shapes.iter().flat_map(|shape| if let Shape::Text(text) = shape { &text.words } else { "" }.chars())
    }

    pub fn line(&mut self, path: impl Into<Vec<Pixel>>, pen: Pen) {
        let path = path.into();
        if path.len() > 1 {
            self.shapes.push(Shape::Line { path, pen });
        }
    }

    pub fn polygon(&mut self, corners: impl Into<Vec<Pixel>>, fill: Colour, outline: Option<Pen>) {
        let corners = corners.into();
        if corners.len() > 2 {
            self.shapes.push(Shape::Polygon { corners, fill, outline });
        }
    }

    pub fn write(&mut self, text: Text) {
        if !text.words.is_empty() {
            self.shapes.push(Shape::Text(text));
        }
    }
}
