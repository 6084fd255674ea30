//! How fast an engine solves a run's blocks, by timing some.

use std::time::Instant;

use super::{Engine, Request, Task};
use crate::backend::cpu::MAX_WIDTH;
use crate::error::Result;
use crate::model::Row;

/// One timing of a sample.
pub(crate) struct Pace {
    /// Of all workers together.
    pub blocks_per_s: f64,
    pub seconds: f64,
    /// One worker's rows.
    pub rows: Vec<Row>,
}

impl Engine {
    /// Times every worker on ever longer samples, up to a whole batch, until a timing is `enough`. `sample` gives a
    /// number of tasks.
    pub fn pace(
        &self,
        request: &Request,
        sample: &dyn Fn(usize) -> Result<Vec<Task>>,
        enough: &dyn Fn(&Pace) -> bool,
    ) -> Result<Pace> {
        let mut count = MAX_WIDTH;
        loop {
            let tasks = sample(count)?;
            let start = Instant::now();
            let solve = || self.worker().solve(request, &tasks);
            let solved = std::thread::scope(|scope| {
                let others: Vec<_> = (1..self.workers()).map(|_| scope.spawn(solve)).collect();
                let own = solve();
                others.into_iter().try_fold(own?, |mut own, other| {
                    own.notices.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?.notices);
                    Ok(own)
                })
            })?;
            crate::sync::lock(&self.warnings).extend(solved.notices);
            let seconds = start.elapsed().as_secs_f64();
            let pace =
                Pace { blocks_per_s: (self.workers() * tasks.len()) as f64 / seconds, seconds, rows: solved.rows };
            if enough(&pace) || tasks.len() < count || count >= self.batch_size(&tasks[0].parameters, request) {
                return Ok(pace);
            }
            count *= 4;
        }
    }
}
