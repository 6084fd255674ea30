//! A record of what a solver asks of the kernels.

use super::{Engine, Request, Task, batch};
use crate::backend::cpu::InstructionSet;
use crate::channel::Block;
use crate::error::Result;
use crate::kernels::{ConvexStep, Details, Job, Kernels, Link, Measured, Problem, Quantised, Stop};
use crate::model::{Complex, Objective, Scheme};

/// One job after one kernel call.
pub(crate) struct Step {
    /// Counts the calls, from 1.
    pub round: usize,
    /// Whether the call was an ascent, or else a convex step.
    pub ascent: bool,
    pub job: Job,
}

struct Tracer<'a> {
    inner: &'a mut dyn Kernels,
    steps: Vec<Step>,
}

impl Tracer<'_> {
    fn record<'a>(&mut self, ascent: bool, jobs: impl Iterator<Item = &'a Job>) {
        let round = self.steps.last().map_or(1, |step| step.round + 1);
        self.steps.extend(jobs.map(|job| Step { round, ascent, job: job.clone() }));
    }
}

impl Kernels for Tracer<'_> {
    fn epsilon(&self) -> f64 {
        self.inner.epsilon()
    }

    fn most_evaluations(&self, problem: Problem) -> u32 {
        self.inner.most_evaluations(problem)
    }

    fn prepare(&mut self, seed: u64, blocks: &[Block]) -> Result<Vec<Link>> {
        self.inner.prepare(seed, blocks)
    }

    fn load(&mut self, objective: &Objective, blocks: &[Quantised]) -> Result<()> {
        self.inner.load(objective, blocks)
    }

    fn channels(&mut self, blocks: &[usize]) -> Result<Vec<Vec<Complex>>> {
        self.inner.channels(blocks)
    }

    fn select_rows(&mut self, problem: Problem, jobs: &mut [Job]) -> Result<()> {
        self.inner.select_rows(problem, jobs)
    }

    fn ascend(&mut self, problem: Problem, stop: Stop, jobs: &mut [Job]) -> Result<()> {
        self.inner.ascend(problem, stop, jobs)?;
        self.record(true, jobs.iter());
        Ok(())
    }

    fn convex_step(&mut self, problem: Problem, step: ConvexStep, jobs: &mut [Job]) -> Result<()> {
        self.inner.convex_step(problem, step, jobs)?;
        self.record(false, jobs.iter().filter(|job| job.converged || step.keep_unsolved));
        Ok(())
    }

    fn measure(&mut self, problem: Problem, details: Details, jobs: &[Job]) -> Result<Vec<Measured>> {
        self.inner.measure(problem, details, jobs)
    }
}

impl Engine {
    /// Solves one scheme of one task, in f64 if `double`, and returns every step on the way.
    pub fn trace(&self, seed: u64, task: &Task, scheme: Scheme, double: bool) -> Result<Vec<Step>> {
        let sizes = task.parameters.sizes;
        let mut kernels = match self.accelerator() {
            Some(accelerator) if !double => Box::new(accelerator.kernels(sizes)?),
            _ => InstructionSet::best(double).open(sizes),
        };
        let mut tracer = Tracer { inner: &mut *kernels, steps: Vec::new() };
        batch::solve(&mut tracer, &Request::new(seed, vec![scheme]), &[task])?;
        Ok(tracer.steps)
    }
}
