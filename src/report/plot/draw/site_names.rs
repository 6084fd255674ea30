//! Writes the names of a map's sites beside them, where they cover no marker and no other name.

use super::rectangle::Rectangle;
use crate::report::plot::canvas::{Anchor, Canvas, Colour, MARGIN, Pixel, Text};
use crate::report::plot::look::Marker;

/// 5 points.
const NAME_SIZE: f64 = 42.0;
/// The white around a name, which keeps it legible over the links.
const PADDING: f64 = 5.0;
const BACKGROUND: Colour = Colour::WHITE.with_opacity(0.75);
/// Where a name may lie, as steps to the right and down, from the best place to the worst.
const DIRECTIONS: [[f64; 2]; 8] =
    [[0.0, -1.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]];

/// `named` has each site's name, marker and centre. A name that finds no room is left out.
pub(super) fn write_names<'a>(
    canvas: &mut Canvas,
    area: Rectangle,
    named: impl Iterator<Item = (&'a str, Marker, Pixel)>,
    markers: &[(Marker, Pixel)],
) {
    // The box of a marker is a little smaller than its circle, so that a name can sit close to its corner.
    let box_of =
        |&(marker, centre): &(Marker, Pixel)| Rectangle::around(centre, 1.5 * marker.radius, 1.5 * marker.radius);
    let mut taken: Vec<Rectangle> = markers.iter().map(box_of).collect();
    // There is no axis on the right or at the top, so names may reach beyond the area there.
    let room = Rectangle { right: canvas.width - MARGIN, top: area.top - MARGIN, ..area };
    for (name, marker, [x, y]) in named.filter(|&(_, _, centre)| area.contains(centre)) {
        let text = Text { size: NAME_SIZE, ..Text::new(name, [x, y], Anchor::Middle) };
        let (width, height) = (text.length() + 2.0 * PADDING, NAME_SIZE + PADDING);
        let beside = |[right, down]: [f64; 2]| {
            let centre = [
                x + right * (marker.radius + width / 2.0),
                y + down * (marker.radius + PADDING) + down.round() * height / 2.0,
            ];
            Rectangle::around(centre, width, height)
        };
        let is_free = |place: &Rectangle| {
            place.corners().into_iter().all(|corner| room.contains(corner))
                && !taken.iter().any(|other| other.overlaps(place))
        };
        if let Some(place) = DIRECTIONS.into_iter().map(beside).find(is_free) {
            canvas.polygon(place.corners(), BACKGROUND, None);
            canvas.write(Text { place: place.centre(), ..text });
            taken.push(place);
        }
    }
}
