//! Colours, dashes and markers. Any two lines differ in dashes or marker, so that greyscale loses nothing.

use std::f64::consts::TAU;

use plotters::style::{BLACK, RGBColor, WHITE};

pub(super) type Pixel = (i32, i32);

/// How many looks there are.
pub(super) const LOOKS: usize = 8;

/// Okabe and Ito's palette for colour-blind readers, with grey in place of its pale yellow.
const COLOURS: [RGBColor; LOOKS] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(110, 110, 110),
    RGBColor(86, 180, 233),
];

/// Lengths in pixels, drawn and left out by turns.
const DASHES: [&[f64]; LOOKS] = [
    &[f64::INFINITY],
    &[40.0, 20.0],
    &[9.0, 15.0],
    &[48.0, 16.0, 9.0, 16.0],
    &[84.0, 22.0],
    &[44.0, 14.0, 9.0, 14.0, 9.0, 14.0],
    &[20.0, 20.0],
    &[9.0, 12.0, 9.0, 36.0],
];

/// A regular polygon, or a star if every other corner is drawn in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Marker {
    corners: u32,
    radius: f64,
    inner_share: f64,
    /// In turns, from a corner at the top.
    rotation: f64,
    pub fill: Option<RGBColor>,
}

const fn polygon(corners: u32, radius: f64, rotation: f64, hollow: bool) -> Marker {
    Marker { corners, radius, inner_share: 1.0, rotation, fill: if hollow { Some(WHITE) } else { None } }
}

const MARKERS: [Marker; LOOKS] = [
    polygon(20, 14.0, 0.0, false),
    polygon(4, 19.0, 0.125, true),
    polygon(3, 18.0, 0.0, false),
    polygon(4, 19.0, 0.0, true),
    polygon(3, 18.0, 0.5, false),
    polygon(20, 16.0, 0.0, true),
    polygon(4, 17.0, 0.125, false),
    polygon(3, 20.0, 0.0, true),
];

impl Marker {
    pub const RADIO_UNIT: Marker = polygon(3, 20.0, 0.0, true);
    pub const CENTRAL_UNIT: Marker = polygon(4, 36.0, 0.125, false);
    pub const USER: Marker = polygon(20, 24.0, 0.0, false);
    pub const STAR: Marker =
        Marker { corners: 10, radius: 42.0, inner_share: 0.42, rotation: 0.0, fill: Some(RGBColor(255, 221, 51)) };

    pub fn filled(self, colour: RGBColor) -> Marker {
        Marker { fill: Some(colour), ..self }
    }

    pub fn corners(&self, (x, y): Pixel) -> Vec<Pixel> {
        let corner = |index: u32| {
            let radius = self.radius * if index % 2 == 1 { self.inner_share } else { 1.0 };
            let (sin, cos) = (TAU * (self.rotation + f64::from(index) / f64::from(self.corners))).sin_cos();
            (x + (radius * sin).round() as i32, y - (radius * cos).round() as i32)
        };
        (0..self.corners).map(corner).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Look {
    pub colour: RGBColor,
    /// `None` draws no line.
    pub dashes: Option<&'static [f64]>,
    pub marker: Option<Marker>,
}

impl Look {
    pub fn numbered(index: usize) -> Look {
        let index = index % LOOKS;
        Look { colour: COLOURS[index], dashes: Some(DASHES[index]), marker: Some(MARKERS[index]) }
    }

    pub fn dashes_only(index: usize) -> Look {
        Look { colour: BLACK, marker: None, ..Look::numbered(index) }
    }

    /// The drawn pieces of a path.
    pub fn strokes(&self, path: &[Pixel]) -> Vec<Vec<Pixel>> {
        let (Some(dashes), Some(&start)) = (self.dashes, path.first()) else { return Vec::new() };
        let (mut pieces, mut piece, mut left) = (Vec::new(), vec![start], dashes[0]);
        for (&(x, y), &end) in path.iter().zip(&path[1..]) {
            let (dx, dy) = (f64::from(end.0 - x), f64::from(end.1 - y));
            let length = dx.hypot(dy);
            while left < length {
                let cut = (x + (dx * left / length).round() as i32, y + (dy * left / length).round() as i32);
                piece.push(cut);
                pieces.push(std::mem::replace(&mut piece, vec![cut]));
                left += dashes[pieces.len() % dashes.len()];
            }
            left -= length;
            piece.push(end);
        }
        pieces.into_iter().chain([piece]).step_by(2).collect()
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/report/plot/look.rs"]
mod tests;
