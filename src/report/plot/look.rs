//! Colours, dashes and markers. Any two lines differ in dashes or marker, so that greyscale loses nothing.

use std::f64::consts::TAU;

use super::canvas::{Canvas, Colour, Pen, Pixel};

/// How many colours, dashes and markers there are of each.
pub(super) const STYLES: usize = 8;
const LINE_WIDTH: f64 = 8.0;
const OUTLINE_WIDTH: f64 = 5.0;

/// Okabe and Ito's palette for colour-blind readers, with grey in place of its pale yellow.
const COLOURS: [Colour; STYLES] = [
    Colour::new(0, 114, 178),
    Colour::new(213, 94, 0),
    Colour::new(0, 158, 115),
    Colour::BLACK,
    Colour::new(204, 121, 167),
    Colour::new(230, 159, 0),
    Colour::new(110, 110, 110),
    Colour::new(86, 180, 233),
];

const DASHES: [&[f32]; STYLES] = [
    &[],
    &[40.0, 20.0],
    &[9.0, 15.0],
    &[48.0, 16.0, 9.0, 16.0],
    &[84.0, 22.0],
    &[44.0, 14.0, 9.0, 14.0, 9.0, 14.0],
    &[20.0, 20.0],
    &[9.0, 12.0, 9.0, 36.0],
];

/// The hollow ones are larger, so that they still show around a filled one where two lines coincide.
const MARKERS: [Marker; STYLES] = [
    Marker::polygon(20, 12.0, 0.0),
    Marker::polygon(4, 26.0, 0.125).filled(Colour::WHITE),
    Marker::polygon(3, 17.0, 0.0),
    Marker::polygon(4, 27.0, 0.0).filled(Colour::WHITE),
    Marker::polygon(3, 17.0, 0.5),
    Marker::polygon(20, 20.0, 0.0).filled(Colour::WHITE),
    Marker::polygon(4, 15.0, 0.125),
    Marker::polygon(3, 27.0, 0.0).filled(Colour::WHITE),
];

/// A regular polygon, or a star if every other corner is drawn in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Marker {
    corners: u32,
    pub radius: f64,
    inner_share: f64,
    /// In turns, from a corner at the top.
    rotation: f64,
    pub outline: Colour,
    /// Without one, it is filled with the outline's colour.
    fill: Option<Colour>,
}

impl Marker {
    pub const STAR: Marker =
        Marker { inner_share: 0.42, ..Marker::polygon(10, 42.0, 0.0) }.filled(Colour::new(255, 221, 51));

    pub const fn polygon(corners: u32, radius: f64, rotation: f64) -> Marker {
        Marker { corners, radius, inner_share: 1.0, rotation, outline: Colour::BLACK, fill: None }
    }

    pub const fn filled(self, colour: Colour) -> Marker {
        Marker { fill: Some(colour), ..self }
    }

    pub const fn outlined(self, outline: Colour) -> Marker {
        Marker { outline, ..self }
    }

    pub fn draw(&self, canvas: &mut Canvas, [x, y]: Pixel) {
        let corner = |index: u32| {
            let radius = self.radius * if index % 2 == 1 { self.inner_share } else { 1.0 };
            let (sin, cos) = (TAU * (self.rotation + f64::from(index) / f64::from(self.corners))).sin_cos();
            [x + radius * sin, y - radius * cos]
        };
        let corners: Vec<Pixel> = (0..self.corners).map(corner).collect();
        canvas.polygon(corners, self.fill.unwrap_or(self.outline), Some(Pen::solid(self.outline, OUTLINE_WIDTH)));
    }
}

/// How a series is drawn: by a line, by markers, or by both. A look with neither stands for a remark in a legend.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Look {
    pub pen: Option<Pen>,
    pub marker: Option<Marker>,
}

impl Look {
    /// After each round through the styles they pair up differently, which gives `STYLES`² distinct looks.
    pub fn numbered(index: usize) -> Look {
        let shifted = |step: usize| (index + step * (index / STYLES)) % STYLES;
        let colour = COLOURS[shifted(0)];
        let pen = Pen { colour, width: LINE_WIDTH, dashes: DASHES[shifted(3)] };
        Look { pen: Some(pen), marker: Some(MARKERS[shifted(2)].outlined(colour)) }
    }

    pub fn line(pen: Pen) -> Look {
        Look { pen: Some(pen), marker: None }
    }

    pub fn marker(marker: Marker) -> Look {
        Look { pen: None, marker: Some(marker) }
    }

    /// A black line that only its dashes tell apart.
    pub fn black(dashes: usize) -> Look {
        Look::line(Pen::solid(Colour::BLACK, LINE_WIDTH)).with_dashes(dashes)
    }

    pub fn with_dashes(self, index: usize) -> Look {
        Look { pen: self.pen.map(|pen| Pen { dashes: DASHES[index % STYLES], ..pen }), ..self }
    }

    pub fn colour(&self) -> Colour {
        self.pen.map(|pen| pen.colour).or(self.marker.map(|marker| marker.outline)).unwrap_or(Colour::BLACK)
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/plot/look.rs"]
mod tests;
