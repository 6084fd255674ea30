//! Which blocks are checked in f64. It depends on nothing but a block's place in the study, so neither do the rows.

/// An audit costs several blocks on the CPU, so one in 512 takes a percent or two of a run.
const STRIDE: u64 = 512;

/// From this block on, the stride doubles whenever the index grows fourfold.
const THINNING_FROM: u64 = 1 << 16;

pub(super) fn is_audited(point: u32, block: u64, points: u32) -> bool {
    // Counting across the points keeps the early sample as small in a large sweep as in a single run.
    let ordinal = block.saturating_mul(points.into()).saturating_add(point.into());
    let stride = STRIDE << ((block / THINNING_FROM).max(1).ilog2() / 2);
    // The offset is odd, so neighbouring points audit different draws.
    ordinal < 8 || ordinal.is_power_of_two() || (block + 197 * u64::from(point)).is_multiple_of(stride)
}

#[cfg(test)]
mod tests {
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
}
