//! A figure as the bytes of a file.

use plotters::prelude::{DrawingBackend, IntoDrawingArea, SVGBackend};
use tiny_skia::Pixmap;

use super::canvas::Drawn;
use super::figure::Figure;
use super::map::Map;
use super::raster::Raster;
use super::{draw, draw_map};
use crate::error::{Error, Result};

/// Canvas pixels to one pixel of the SVG's nominal size.
const OVERSAMPLING: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum ImageFormat {
    Svg,
    Png,
}

pub(crate) enum Picture {
    Lines(Figure),
    Map(Map),
}

impl Picture {
    fn size(&self) -> (u32, u32) {
        match self {
            Picture::Lines(figure) => draw::size(figure),
            Picture::Map(map) => draw_map::size(map),
        }
    }

    fn draw<B: DrawingBackend>(&self, backend: B) -> Drawn<B> {
        match self {
            Picture::Lines(figure) => draw::figure(&backend.into_drawing_area(), figure),
            Picture::Map(map) => draw_map::map(&backend.into_drawing_area(), map),
        }
    }
}

type Rendered = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

impl ImageFormat {
    pub fn extension(self) -> &'static str {
        match self {
            ImageFormat::Svg => "svg",
            ImageFormat::Png => "png",
        }
    }

    pub fn render(self, figure: &Picture) -> Result<Vec<u8>> {
        let rendered = match self {
            ImageFormat::Svg => svg(figure),
            ImageFormat::Png => png(figure),
        };
        rendered.map_err(|cause| Error::Storage(format!("cannot draw the figure: {cause}")))
    }
}

fn svg(figure: &Picture) -> Rendered {
    let (mut text, (width, height)) = (String::new(), figure.size());
    figure.draw(SVGBackend::with_string(&mut text, (width, height)))?;
    let size = |divisor: u32| format!("width=\"{}\" height=\"{}\"", width / divisor, height / divisor);
    Ok(text.replacen(&size(1), &format!("{} stroke-linejoin=\"round\"", size(OVERSAMPLING)), 1).into())
}

fn png(figure: &Picture) -> Rendered {
    let (width, height) = figure.size();
    let mut pixmap = Pixmap::new(width, height).ok_or("it has no area")?;
    figure.draw(Raster(&mut pixmap))?;
    Ok(pixmap.encode_png()?)
}
