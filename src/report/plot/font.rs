//! The embedded font, so that figures need none on the system.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(file(), 0).expect("the embedded font is valid"));

/// The TrueType file.
pub(super) fn file() -> &'static [u8] {
    dejavu::sans::regular()
}

/// A character that the font lacks is drawn as an empty box.
pub(super) fn glyph(character: char) -> GlyphId {
    FACE.glyph_index(character).unwrap_or_default()
}

/// How far a character moves the pen, as a share of the font's size.
pub(super) fn advance(character: char) -> f64 {
    f64::from(FACE.glyph_hor_advance(glyph(character)).unwrap_or(0)) / f64::from(FACE.units_per_em())
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    size * text.chars().map(advance).sum::<f64>()
}
