//! A finished figure, and the files that it can be written as.

mod pdf;
mod png;
mod svg;

use super::canvas::Canvas;
use super::table::Table;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Format {
    /// Vector graphics, for the web and for editing
    Svg,
    /// Pixels, at 600 dpi
    Png,
    /// Vector graphics with the font embedded, for LaTeX
    Pdf,
    /// The plotted numbers
    Csv,
}

/// A drawn figure, with the numbers that it shows.
pub(crate) struct Picture {
    pub(super) name: String,
    pub(super) canvas: Canvas,
    pub(super) table: Table,
}

impl Picture {
    pub fn file_name(&self, format: Format) -> String {
        format!("{}.{}", self.name, <&str>::from(format))
    }

    pub fn file_contents(&self, format: Format) -> Result<Vec<u8>> {
        let contents = match format {
            Format::Svg => Ok(svg::write(&self.canvas).into()),
            Format::Png => png::write(&self.canvas),
            Format::Pdf => pdf::write(&self.canvas),
            Format::Csv => Ok(self.table.to_csv().into()),
        };
        contents.map_err(|cause| Error::Storage(format!("cannot draw {}: {cause}", self.file_name(format))))
    }
}
