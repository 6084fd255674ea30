use super::*;

const SQUARE: Rectangle = Rectangle { left: 0.0, top: 0.0, right: 10.0, bottom: 10.0 };

fn whole(points: &[Pixel]) -> Vec<[i32; 2]> {
    points.iter().map(|point| point.map(|coordinate| coordinate.round() as i32)).collect()
}

#[test]
fn a_line_that_leaves_and_returns_is_cut_where_it_crosses_the_sides() {
    let pieces = SQUARE.clip_line(vec![[-2.0, 4.0], [2.0, 8.0], [4.0, 12.0], [6.0, 12.0], [8.0, 8.0]]);
    let pieces: Vec<_> = pieces.iter().map(|piece| whole(piece)).collect();
    assert_eq!(pieces, [vec![[0, 6], [2, 8], [3, 10]], vec![[7, 10], [8, 8]]]);
    assert_eq!(whole(&SQUARE.clip_line(vec![[-1e9, 5.0], [1e9, 5.0]])[0]), [[0, 5], [10, 5]]);
    assert!(SQUARE.clip_line(vec![[-5.0, 4.0], [4.0, -5.0]]).is_empty());
    assert_eq!(SQUARE.clip_line(vec![[0.0, 10.0], [10.0, 10.0]]), [[[0.0, 10.0], [10.0, 10.0]]]);
}

#[test]
fn a_band_keeps_its_part_inside() {
    let band = SQUARE.clip_polygon(vec![[-10.0, 0.0], [20.0, 3.0], [20.0, 30.0], [-10.0, 30.0]]);
    let mut corners = whole(&band);
    corners.sort_unstable();
    assert_eq!(corners, [[0, 1], [0, 10], [10, 2], [10, 10]]);
}
