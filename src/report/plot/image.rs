//! A figure as the bytes of a file.

use plotters::prelude::{IntoDrawingArea, SVGBackend};
use tiny_skia::Pixmap;

use super::draw;
use super::figure::Figure;
use super::raster::Raster;
use crate::error::{Error, Result};

/// Canvas pixels to one pixel of the SVG's nominal size.
const OVERSAMPLING: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum ImageFormat {
    Svg,
    Png,
}

type Rendered = std::result::Result<Vec<u8>, Box<dyn std::error::Error>>;

impl ImageFormat {
    pub fn extension(self) -> &'static str {
        match self {
            ImageFormat::Svg => "svg",
            ImageFormat::Png => "png",
        }
    }

    pub fn render(self, figure: &Figure) -> Result<Vec<u8>> {
        let rendered = match self {
            ImageFormat::Svg => svg(figure),
            ImageFormat::Png => png(figure),
        };
        rendered.map_err(|cause| Error::Storage(format!("cannot draw the figure: {cause}")))
    }
}

fn svg(figure: &Figure) -> Rendered {
    let (mut text, (width, height)) = (String::new(), draw::size(figure));
    draw::figure(&SVGBackend::with_string(&mut text, (width, height)).into_drawing_area(), figure)?;
    let size = |divisor: u32| format!("width=\"{}\" height=\"{}\"", width / divisor, height / divisor);
    Ok(text.replacen(&size(1), &format!("{} stroke-linejoin=\"round\"", size(OVERSAMPLING)), 1).into())
}

fn png(figure: &Figure) -> Rendered {
    let (width, height) = draw::size(figure);
    let mut pixmap = Pixmap::new(width, height).ok_or("it has no area")?;
    draw::figure(&Raster(&mut pixmap).into_drawing_area(), figure)?;
    Ok(pixmap.encode_png()?)
}
