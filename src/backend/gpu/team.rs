//! How many invocations share a job, and how much workgroup memory it gets.

use super::placement::{ENTRY_BYTES, padded};
use super::stage::Stage;
use crate::kernels::Problem;
use crate::kernels::constants::{BUDGET_MEMORY, CUT_MEMORY};
use crate::model::Sizes;

/// Small jobs share a workgroup of this many invocations, the widest wave.
pub(super) const LEAST_INVOCATIONS: usize = 64;
/// More workgroup memory than this for each invocation would leave a SIMD too few waves.
const BYTES_AN_INVOCATION: usize = 352;
/// The sums that can share their barriers in `shaders/shared/reduce.wgsl`.
pub(super) const REDUCTIONS: usize = 5;
/// What `shaders/shared/team.wgsl` takes for its votes, and the rounding of each array.
const SPARE_BYTES: usize = 96;
/// The width of the widest tile in `shaders/shared/tile.wgsl`, which has two rows.
pub(super) const MOST_WIDTH: usize = 4;
/// A panel of this many rows gives a large team enough to do between two barriers.
const PANEL_ROWS: usize = 32;
/// The most registers of an invocation that hold the history of L-BFGS.
const HISTORY_REGISTERS: usize = 48;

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
    pub panel: usize,
    /// Whether the team shares storage through a `@coherent` buffer, or else through atomics.
    pub coherent: bool,
}

impl Team {
    /// The teams that could run a stage, smallest first. A team's workgroup memory grows with it.
    pub fn choices(
        stage: Stage,
        sizes: Sizes,
        problem: Problem,
        limits: WorkgroupLimits,
    ) -> impl Iterator<Item = Team> {
        let (largest, tiles_across) = (1 << limits.invocations.ilog2(), sizes.users.div_ceil(MOST_WIDTH));
        let wanted_panel = (sizes.radio_units * problem.rows).min(PANEL_ROWS);
        // Each lane takes one tile of a panel.
        let smallest = match stage {
            Stage::Prepare | Stage::Select => 1,
            Stage::Ascend | Stage::Convex | Stage::Measure => wanted_panel.div_ceil(2) * tiles_across,
            Stage::Peak => LEAST_INVOCATIONS,
        };
        let team = move |invocations: usize| {
            let workgroup = invocations.max(LEAST_INVOCATIONS);
            let jobs = workgroup / invocations;
            let reductions = size_of::<f32>() * REDUCTIONS * (workgroup + jobs);
            let bytes =
                (limits.bytes.min(BYTES_AN_INVOCATION * workgroup).saturating_sub(reductions + SPARE_BYTES)) / jobs;
            // The K × K matrices come first if they fit, and the panel takes up to three quarters of the rest.
            let row_bytes = ENTRY_BYTES * padded(sizes.users);
            let rest = bytes.checked_sub(problem.subsets(sizes.radio_units) * sizes.users * row_bytes).unwrap_or(bytes);
            let panel = wanted_panel.min(rest * 3 / 4 / row_bytes).min(2 * (invocations / tiles_across)).max(1);
            let trims = stage == Stage::Ascend && problem.quantiser.has_budgets();
            Team { invocations, jobs, bytes, trims, panel, coherent: limits.coherent }
        };
        (smallest.next_power_of_two().min(largest).ilog2()..=largest.ilog2()).flat_map(move |power| {
            let team = team(1 << power);
            [team.panel * 8, team.panel * 7, team.panel * 6].map(|eighths| Team { panel: eighths.div_ceil(8), ..team })
        })
    }
}

/// One lane's share of the variables of an ascent.
pub(super) struct OwnVariables {
    /// The pairs that L-BFGS remembers.
    pub memory: usize,
    /// The roots of the time split.
    pub roots: usize,
    /// The width of the strips in which the lanes take the quantisers' rows.
    pub strip_width: usize,
    /// The roots, and the entries of those strips.
    pub count: usize,
}

impl OwnVariables {
    pub fn new(team: Team, sizes: Sizes, problem: Problem) -> OwnVariables {
        let (order, rows) = (problem.rows, sizes.radio_units * problem.rows);
        let strips_a_row = order.div_ceil((rows * order / team.invocations).clamp(1, MOST_WIDTH));
        let (roots, strip_width) = (sizes.radio_units.div_ceil(team.invocations), order.div_ceil(strips_a_row));
        let count = roots + (rows * order.div_ceil(strip_width)).div_ceil(team.invocations) * strip_width;
        let memory = if problem.all_subsets() { CUT_MEMORY } else { BUDGET_MEMORY };
        OwnVariables { memory, roots, strip_width, count }
    }

    /// How many of their histories lie in memory: all, or none if registers hold them.
    pub fn stored(&self) -> usize {
        let registers = self.count * (5 + 4 * self.memory);
        if registers > HISTORY_REGISTERS { self.count } else { 0 }
    }
}
