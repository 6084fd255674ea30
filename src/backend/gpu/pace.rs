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

/// One program's measured floating-point operations a second.
#[derive(Default)]
pub(super) struct Pace(Mutex<f64>);

impl Pace {
    /// How many jobs of `flops` each go in one submission.
    pub fn jobs(&self, flops: f64) -> usize {
        let allowed = (*lock(&self.0) * AIM.as_secs_f64()).clamp(LEAST_FLOPS, MOST_FLOPS);
        ((allowed / flops) as usize).max(1)
    }

    /// Takes in a call's time. It includes the wait behind other workers, which errs towards short submissions. A small
    /// call times only the latency, and is ignored.
    pub fn record(&self, flops: f64, time: Duration) {
        if flops >= LEAST_FLOPS / 2.0 {
            *lock(&self.0) = flops / time.as_secs_f64();
        }
    }
}

/// About the operations of one objective with its gradient, which is the unit of all stages' work.
pub(super) fn evaluation_flops(sizes: Sizes, problem: Problem) -> f64 {
    let (units, users, rows) = (sizes.radio_units as f64, sizes.users as f64, problem.rows as f64);
    let each_unit = rows * (1.5 * users * users + 4.0 * rows * users + 7.0 * rows * rows);
    8.0 * (units * each_unit + problem.subsets(sizes.radio_units) as f64 * users.powi(3))
}
