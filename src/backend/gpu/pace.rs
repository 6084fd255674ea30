//! How much work one submission gets. Watchdogs time whole submissions, and end one after a second or two.

use std::sync::Mutex;
use std::time::Duration;

use crate::kernels::Problem;
use crate::model::Sizes;
use crate::sync::lock;

const AIM: Duration = Duration::from_millis(100);
/// The operations of a submission before any is timed, and the least later: the aim at 20 GFLOP/s, which is below any
/// hardware GPU. Less would leave a real one idle.
const LEAST_FLOPS: f64 = 2e9;
/// The most, however fast the last was.
const MOST_FLOPS: f64 = 2e11;

/// The pace grows by at most this factor at a time, since a worker that wakes late times too little.
const MOST_GROWTH: f64 = 4.0;
/// A job runs on one compute unit, and the slowest take about half a second for this many operations.
const MOST_JOB_FLOPS: f64 = 4e9;

/// The operations that one submission of a program may have, from its measured speed.
pub(super) struct Pace(Mutex<f64>);

impl Default for Pace {
    fn default() -> Pace {
        Pace(Mutex::new(LEAST_FLOPS))
    }
}

impl Pace {
    /// How many jobs of `flops` each go in one submission.
    pub fn jobs(&self, flops: f64) -> usize {
        ((*lock(&self.0) / flops) as usize).max(1)
    }

    /// Whether a submission is worth timing. A small one would time only the latency.
    pub fn is_telling(flops: f64) -> bool {
        flops >= LEAST_FLOPS / 4.0
    }

    /// Takes in the time of one submission, without its wait behind others.
    pub fn record(&self, flops: f64, time: Duration) {
        let mut allowed = lock(&self.0);
        let fitting = (flops * AIM.div_duration_f64(time)).min(MOST_GROWTH * *allowed);
        *allowed = fitting.clamp(LEAST_FLOPS, MOST_FLOPS);
    }
}

/// How many evaluations one job may take in one dispatch.
pub(super) fn most_evaluations(sizes: Sizes, problem: Problem) -> u32 {
    (MOST_JOB_FLOPS / evaluation_flops(sizes, problem)) as u32
}

/// About the operations of one objective with its gradient, which is the unit of all stages' work.
pub(super) fn evaluation_flops(sizes: Sizes, problem: Problem) -> f64 {
    let (units, users, rows) = (sizes.radio_units as f64, sizes.users as f64, problem.rows as f64);
    let each_unit = rows * (1.5 * users * users + 4.0 * rows * users + 7.0 * rows * rows);
    8.0 * (units * each_unit + problem.subsets(sizes.radio_units) as f64 * users.powi(3))
}
