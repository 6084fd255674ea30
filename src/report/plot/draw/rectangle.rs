//! An upright rectangle, and the parts of lines and polygons that lie in it.

use itertools::Itertools;

use crate::report::plot::canvas::Pixel;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rectangle {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

/// The points whose coordinate on one axis lies on one side of a limit.
struct HalfPlane {
    axis: usize,
    limit: f64,
    /// 1 for the coordinates above the limit, and −1 for those below.
    side: f64,
}

impl HalfPlane {
    fn contains(&self, point: Pixel) -> bool {
        self.side * (point[self.axis] - self.limit) >= 0.0
    }

    /// Where the segment between two points meets the limit, if it does.
    fn crossing(&self, from: Pixel, to: Pixel) -> Option<Pixel> {
        let share = (self.limit - from[self.axis]) / (to[self.axis] - from[self.axis]);
        let coordinate =
            |axis| if axis == self.axis { self.limit } else { from[axis] + share * (to[axis] - from[axis]) };
        (self.contains(from) != self.contains(to)).then(|| [0, 1].map(coordinate))
    }

    fn clip_line(&self, path: &[Pixel]) -> Vec<Vec<Pixel>> {
        let mut pieces = Vec::new();
        let mut piece = Vec::from_iter(path.first().copied().filter(|&first| self.contains(first)));
        for (&from, &to) in path.iter().tuple_windows() {
            piece.extend(self.crossing(from, to));
            if self.contains(to) {
                piece.push(to);
            } else {
                pieces.push(std::mem::take(&mut piece));
            }
        }
        pieces.into_iter().chain([piece]).filter(|piece| piece.len() > 1).collect()
    }

    /// One step of Sutherland and Hodgman's algorithm.
    fn clip_polygon(&self, corners: &[Pixel]) -> Vec<Pixel> {
        let kept = |(&from, &to)| [self.contains(from).then_some(from), self.crossing(from, to)];
        corners.iter().circular_tuple_windows().flat_map(kept).flatten().collect()
    }
}

impl Rectangle {
    pub fn around([x, y]: Pixel, width: f64, height: f64) -> Rectangle {
        Rectangle { left: x - width / 2.0, top: y - height / 2.0, right: x + width / 2.0, bottom: y + height / 2.0 }
    }

    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub fn centre(&self) -> Pixel {
        [self.left.midpoint(self.right), self.top.midpoint(self.bottom)]
    }

    pub fn corners(&self) -> [Pixel; 4] {
        [[self.left, self.top], [self.right, self.top], [self.right, self.bottom], [self.left, self.bottom]]
    }

    pub fn overlaps(&self, other: &Rectangle) -> bool {
        self.left < other.right && other.left < self.right && self.top < other.bottom && other.top < self.bottom
    }

    /// The sides lie a hair outside, so that rounding cannot cut off what lies exactly on one.
    fn sides(&self) -> [HalfPlane; 4] {
        [(0, self.left, 1.0), (0, self.right, -1.0), (1, self.top, 1.0), (1, self.bottom, -1.0)]
            .map(|(axis, limit, side)| HalfPlane { axis, limit: limit - 1e-3 * side, side })
    }

    pub fn contains(&self, point: Pixel) -> bool {
        self.sides().iter().all(|side| side.contains(point))
    }

    /// The pieces of a path that lie inside.
    pub fn clip_line(&self, path: Vec<Pixel>) -> Vec<Vec<Pixel>> {
        self.sides()
            .iter()
            .fold(vec![path], |pieces, side| pieces.iter().flat_map(|path| side.clip_line(path)).collect())
    }

    pub fn clip_polygon(&self, corners: Vec<Pixel>) -> Vec<Pixel> {
        self.sides().iter().fold(corners, |corners, side| side.clip_polygon(&corners))
    }
}

#[cfg(test)]
#[path = "../../../../tests/unit/report/plot/rectangle.rs"]
mod tests;
