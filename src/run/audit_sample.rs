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
#[path = "../../tests/unit/run/audit_sample.rs"]
mod tests;
