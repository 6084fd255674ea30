use super::*;

#[test]
fn the_sample_is_thin_in_any_long_run_yet_reaches_every_point() {
    for (points, blocks) in [(1, 100_000), (45, 2000), (1000, 100), (100_000, 1)] {
        let count = |point| (0..blocks).filter(|&block| is_audited(point, block, points)).count() as u64;
        let total = u64::from(points) * blocks;
        assert!((total / 600..total / 400).contains(&(0..points).map(count).sum()), "{points} points");
        assert!((0..points).all(|point| count(point) >= blocks / STRIDE));
        assert!(is_audited(0, 0, points));
    }
    assert_eq!(((1 << 24) + 1..=(1 << 24) + 81_920).filter(|&block| is_audited(0, block, 1)).count(), 10);
}
