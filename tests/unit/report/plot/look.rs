use super::*;

#[test]
fn dashes_run_on_round_corners() {
    let path = [(0, 0), (70, 0), (70, 70)];
    assert_eq!(Look::numbered(0).strokes(&path), [path]);
    let dashed = [vec![(0, 0), (40, 0)], vec![(60, 0), (70, 0), (70, 30)], vec![(70, 50), (70, 70)]];
    assert_eq!(Look::numbered(1).strokes(&path), dashed);
}
