//! How many invocations share a job, and how much workgroup memory it gets.

use super::placement::{ENTRY_BYTES, padded};
use super::stage::Stage;
use crate::kernels::Problem;
use crate::model::Sizes;

/// Small jobs share a workgroup of this many invocations, the widest wave.
const LEAST_INVOCATIONS: usize = 64;
/// More workgroup memory than this for each invocation would leave a SIMD too few waves.
const BYTES_AN_INVOCATION: usize = 176;
/// What `shaders/shared/team.wgsl` takes for its reductions and votes.
const REDUCTION_BYTES: usize = 16;
const VOTE_BYTES: usize = 64;

/// What a workgroup may have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WorkgroupLimits {
    pub invocations: usize,
    pub bytes: usize,
    /// Whether a storage buffer can be declared `@coherent`.
    pub coherent: bool,
}

impl WorkgroupLimits {
    /// The most that is used on any adapter. Larger workgroups would keep each other off a compute unit.
    pub const MOST: WorkgroupLimits = WorkgroupLimits { invocations: 256, bytes: 32 << 10, coherent: true };
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Team {
    pub invocations: usize,
    /// The jobs of a workgroup.
    pub jobs: usize,
    /// One job's workgroup memory.
    pub bytes: usize,
    /// Whether the team skips the rows that are not in use.
    pub trims: bool,
    /// The rows of the effective channel that are on chip at once.
    pub tile: usize,
    /// Whether the team shares storage through a `@coherent` buffer, or else through atomics.
    pub coherent: bool,
}

impl Team {
    pub fn new(stage: Stage, sizes: Sizes, problem: Problem, limits: WorkgroupLimits) -> Team {
        let (Sizes { users, radio_units: units, cu_antennas, .. }, rows) = (sizes, problem.rows);
        let (wide, subsets) = (rows * users.max(rows), problem.subsets(units));
        let entries = match stage {
            Stage::Prepare => wide.max(rows * cu_antennas / 8),
            Stage::Select => units * rows,
            Stage::Ascend | Stage::Convex | Stage::Measure => (units * wide).max(subsets * users * users / 2),
            Stage::Peak => LEAST_INVOCATIONS,
        };
        let invocations = entries.next_power_of_two().min(1 << limits.invocations.ilog2());
        let workgroup = invocations.max(LEAST_INVOCATIONS);
        let free = limits.bytes.min(BYTES_AN_INVOCATION * workgroup) - REDUCTION_BYTES * workgroup - VOTE_BYTES;
        let (jobs, matrix_bytes) = (workgroup / invocations, |rows: usize| ENTRY_BYTES * rows * padded(users));
        // The K × K matrices come first if they fit, and a sixteenth is left for short lists. Two tiles take up to half of the rest.
        let for_matrices = free / jobs / 16 * 15;
        let for_tiles = for_matrices.checked_sub(subsets * matrix_bytes(users)).unwrap_or(for_matrices);
        let tile = (for_tiles / (4 * matrix_bytes(1))).clamp(1, units * rows);
        let trims = stage == Stage::Ascend && problem.quantiser.has_budgets();
        Team { invocations, jobs, bytes: free / jobs, trims, tile, coherent: limits.coherent }
    }
}
