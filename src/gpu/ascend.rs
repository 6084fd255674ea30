//! A round of ascent as stages: one dispatch for all trials where a job allows it, and else several for each trial.

use super::call::Call;
use super::{GpuKernels, records, source};
use crate::cpu::pair;
use crate::error::Result;
use crate::kernels::{Job, Problem};

impl GpuKernels {
    /// A job's own figures choose its stages, so its neighbours do not change its bits.
    pub(super) fn ascend_jobs(&mut self, problem: Problem, steps: u32, jobs: &mut [Job]) -> Result<()> {
        let has_pair = source::has_pair(self.sizes, problem, self.gpu.scratch);
        let (pairs, mut others): (Vec<_>, Vec<_>) =
            jobs.iter_mut().partition(|job| has_pair && pair::suits(job, &self.strongest));
        others.extend(self.round(problem, steps, true, pairs)?);
        self.round(problem, steps, false, others).map(drop)
    }

    /// Returns the jobs that have too many rows for a pair after their opening. They stay as they were.
    fn round<'a>(
        &mut self,
        problem: Problem,
        steps: u32,
        paired: bool,
        mut jobs: Vec<&'a mut Job>,
    ) -> Result<Vec<&'a mut Job>> {
        let mut left = Vec::new();
        if !jobs.is_empty() {
            jobs.sort_by_cached_key(|job| (!job.fills(problem), job.rank_key()));
            let call = self.stages(problem, steps, paired, jobs.partition_point(|job| job.fills(problem)))?;
            let reply = self.run(problem, call, jobs.iter().map(|job| &**job))?;
            for (record, job) in reply.records.chunks(reply.records.len() / jobs.len()).zip(jobs) {
                if paired && !records::is_solved(record) {
                    left.push(job);
                } else {
                    records::unpack_job(record, problem, job);
                }
            }
        }
        Ok(left)
    }

    /// The `leading` jobs open with a closed-form step.
    fn stages(&self, problem: Problem, steps: u32, paired: bool, leading: usize) -> Result<Call> {
        let units = self.sizes.radio_units;
        let mut call = Call { steps, leading, options: [false, false, true], ..self.loading(problem)? };
        call.push_leading(&self.access(problem));
        call.push_leading(&[("decompose", units), ("set_levels", 1)]);
        if paired {
            // The closed-form step needs neither.
            (call.loads, call.inverts) = (false, false);
            call.push(0, &[("ascend_pair", 1)]);
        } else {
            call.history = self.gpu.program(self.sizes, problem)?.layout.history;
            call.push(0, &[("begin_ascent", 1)]);
            for step in 0..=steps {
                call.push(step, &[("advance", units)]);
                call.push(step, &self.access(problem));
                if problem.all_subsets() {
                    call.push(step, &[("weigh", 1)]);
                }
                if step == 0 || step < steps {
                    call.push(step, &[("differentiate", units)]);
                }
                call.push(step, &[("judge", 1)]);
            }
        }
        call.push(0, &[("end_ascent", units)]);
        Ok(call)
    }
}
