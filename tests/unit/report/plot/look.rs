use itertools::Itertools;

use super::*;

#[test]
fn any_two_lines_differ_without_their_colours() {
    let in_grey = |look: Look| (look.pen.unwrap().dashes, look.marker.unwrap().outlined(Colour::BLACK));
    let looks = (0..STYLES * STYLES).map(|index| in_grey(Look::numbered(index)));
    assert!(looks.tuple_combinations().all(|(a, b)| a != b));
}
