//! A canvas as a PDF of one page. The glyphs in use are embedded, and the text can be selected and searched.

use std::collections::BTreeSet;
use std::error::Error;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use twox_hash::XxHash3_64;

use crate::report::plot::canvas::{Canvas, Colour, PIXELS_PER_INCH, Pen, Pixel, Shape};
use crate::report::plot::font::{self, FACE};

const POINTS_PER_PIXEL: f32 = 72.0 / PIXELS_PER_INCH as f32;
/// A PDF measures glyphs in thousandths of the font's size.
const GLYPH_UNITS_PER_EM: f32 = 1000.0;
/// What the page calls its one font.
const FONT_NAME: Name = Name(b"F1");

// The objects of the file.
const CATALOG: Ref = Ref::new(1);
const PAGE_TREE: Ref = Ref::new(2);
const PAGE: Ref = Ref::new(3);
const CONTENT: Ref = Ref::new(4);
const FONT: Ref = Ref::new(5);
const CID_FONT: Ref = Ref::new(6);
const FONT_DESCRIPTOR: Ref = Ref::new(7);
const FONT_FILE: Ref = Ref::new(8);
const CODES_TO_GLYPHS: Ref = Ref::new(9);
const CODES_TO_UNICODE: Ref = Ref::new(10);

pub(super) fn write(canvas: &Canvas) -> Result<Vec<u8>, Box<dyn Error>> {
    // A character's code is its place in this list. Code 0 is reserved for the missing glyph.
    let characters = Vec::from_iter(canvas.characters().chain(['\0']).collect::<BTreeSet<char>>());
    u16::try_from(characters.len()).map_err(|_| "its text has too many different characters")?;
    let [width, height] = canvas.size().map(|pixels| pixels as f32 * POINTS_PER_PIXEL);

    let mut painter = Painter { content: Content::new(), opacities: BTreeSet::new() };
    painter.content.transform([POINTS_PER_PIXEL, 0.0, 0.0, -POINTS_PER_PIXEL, 0.0, height]);
    painter.content.set_line_join(LineJoinStyle::RoundJoin);
    canvas.shapes().iter().for_each(|shape| painter.draw(shape, &characters));

    let mut pdf = Pdf::new();
    // pdfTeX writes version 1.5, and warns about figures of a later one.
    pdf.set_version(1, 5);
    pdf.catalog(CATALOG).pages(PAGE_TREE);
    pdf.pages(PAGE_TREE).kids([PAGE]).count(1);
    let mut page = pdf.page(PAGE);
    page.parent(PAGE_TREE).media_box(Rect::new(0.0, 0.0, width, height)).contents(CONTENT);
    let mut resources = page.resources();
    resources.fonts().pair(FONT_NAME, FONT);
    let mut states = resources.ext_g_states();
    for &percent in &painter.opacities {
        let mut state = states.insert(Name(opacity_name(percent).as_bytes())).dict();
        state.pair(Name(b"ca"), f32::from(percent) / 100.0).pair(Name(b"CA"), f32::from(percent) / 100.0);
    }
    states.finish();
    resources.finish();
    page.finish();
    pdf.stream(CONTENT, &deflated(&painter.content.finish())?).filter(Filter::FlateDecode);
    embed_font(&mut pdf, &characters)?;
    Ok(pdf.finish())
}

fn deflated(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes)?;
    encoder.finish()
}

fn opacity_name(percent: u8) -> String {
    format!("Opacity{percent}")
}

struct Painter {
    content: Content,
    /// The opacities in use, in percent. The page lists a graphics state for each.
    opacities: BTreeSet<u8>,
}

impl Painter {
    fn draw(&mut self, shape: &Shape, characters: &[char]) {
        self.content.save_state();
        match shape {
            Shape::Line { path, pen } => {
                self.take_pen(pen);
                self.trace(path).stroke();
            }
            Shape::Polygon { corners, fill, outline } => {
                let [red, green, blue] = self.prepare(*fill);
                self.content.set_fill_rgb(red, green, blue);
                if let Some(pen) = outline {
                    self.take_pen(pen);
                    self.trace(corners).close_fill_nonzero_and_stroke();
                } else {
                    self.trace(corners).fill_nonzero();
                }
            }
            Shape::Text(text) => {
                let code = |character| (characters.partition_point(|&other| other < character) as u16).to_be_bytes();
                let codes: Vec<u8> = text.words.chars().flat_map(code).collect();
                self.content.begin_text().set_font(FONT_NAME, 1.0).set_text_matrix(text.matrix());
                self.content.show(Str(&codes)).end_text();
            }
        }
        self.content.restore_state();
    }

    /// Sets the colour's opacity, and returns its red, green and blue from 0 to 1.
    fn prepare(&mut self, colour: Colour) -> [f32; 3] {
        if colour.opacity < 1.0 {
            let percent = (100.0 * colour.opacity).round() as u8;
            self.content.set_parameters(Name(opacity_name(percent).as_bytes()));
            self.opacities.insert(percent);
        }
        colour.rgb.map(|level| f32::from(level) / 255.0)
    }

    fn take_pen(&mut self, pen: &Pen) {
        let [red, green, blue] = self.prepare(pen.colour);
        self.content.set_stroke_rgb(red, green, blue).set_line_width(pen.width as f32);
        self.content.set_dash_pattern(pen.dashes.iter().copied(), 0.0);
    }

    fn trace(&mut self, points: &[Pixel]) -> &mut Content {
        for (index, &[x, y]) in points.iter().enumerate() {
            let step = if index == 0 { Content::move_to } else { Content::line_to };
            step(&mut self.content, x as f32, y as f32);
        }
        &mut self.content
    }
}

/// Writes the font with the glyphs of `characters` alone, and the maps from their codes to glyphs and to Unicode.
fn embed_font(pdf: &mut Pdf, characters: &[char]) -> Result<(), Box<dyn Error>> {
    let mut kept = GlyphRemapper::new();
    let glyphs: Vec<u8> = characters.iter().flat_map(|&c| kept.remap(font::glyph(c).0).to_be_bytes()).collect();
    let subset = subsetter::subset(font::file(), 0, &kept)?;
    // A subset's name starts with six capitals, which keep it apart from other figures' subsets in the same paper.
    let hash = XxHash3_64::oneshot(String::from_iter(characters).as_bytes()).to_le_bytes();
    let name: Vec<u8> = hash[..6].iter().map(|byte| b'A' + byte % 26).chain(*b"+DejaVuSans").collect();
    let name = Name(&name);
    let system = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

    (pdf.type0_font(FONT).base_font(name).encoding_predefined(Name(b"Identity-H")))
        .descendant_font(CID_FONT)
        .to_unicode(CODES_TO_UNICODE);
    (pdf.cid_font(CID_FONT).subtype(CidFontType::Type2).base_font(name).system_info(system))
        .font_descriptor(FONT_DESCRIPTOR)
        .cid_to_gid_map_stream(CODES_TO_GLYPHS)
        .widths()
        .consecutive(0, characters.iter().map(|&character| GLYPH_UNITS_PER_EM * font::advance(character) as f32));
    let scaled = |units: i16| GLYPH_UNITS_PER_EM * f32::from(units) / f32::from(FACE.units_per_em());
    let bounds = FACE.global_bounding_box();
    (pdf.font_descriptor(FONT_DESCRIPTOR).name(name).flags(FontFlags::SYMBOLIC))
        .bbox(Rect::new(scaled(bounds.x_min), scaled(bounds.y_min), scaled(bounds.x_max), scaled(bounds.y_max)))
        .italic_angle(0.0)
        .ascent(scaled(FACE.ascender()))
        .descent(scaled(FACE.descender()))
        .cap_height(scaled(FACE.capital_height().unwrap_or(FACE.ascender())))
        // The stems' width is required, but only serves to choose a substitute for a font that is not embedded.
        .stem_v(0.0)
        .font_file2(FONT_FILE);
    pdf.stream(FONT_FILE, &deflated(&subset)?).filter(Filter::FlateDecode).pair(Name(b"Length1"), subset.len() as i32);
    pdf.stream(CODES_TO_GLYPHS, &glyphs);
    let mut unicode = UnicodeCmap::new(Name(b"Custom"), system);
    (0u16..).zip(characters).skip(1).for_each(|(code, &character)| unicode.pair(code, character));
    pdf.stream(CODES_TO_UNICODE, &unicode.finish());
    Ok(())
}
