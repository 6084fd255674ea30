//! One thread's share of an engine.

use super::accelerator::GpuKernels;
use super::batch::{self, Drawn, Finished};
use super::cost::cpu_piece;
use super::evaluation::{self, Trial};
use super::task::Work;
use super::{AuditTotals, Detail, Engine, Request, Solved, Task};
use crate::backend::cpu::InstructionSet;
use crate::error::{Error, Result};
use crate::kernels::Kernels;
use crate::model::{Parameters, Row, Sizes};

pub(crate) struct Worker<'a> {
    pub engine: &'a Engine,
    kernels: Option<GpuKernels>,
    /// Kept from batch to batch, so that their memory is.
    cpu_kernels: Option<(Sizes, Box<dyn Kernels>)>,
}

impl Engine {
    pub fn worker(&self) -> Worker<'_> {
        Worker { engine: self, kernels: None, cpu_kernels: None }
    }
}

impl Worker<'_> {
    /// Solves tasks of any points and sizes. A row's bits depend on its own task alone.
    pub fn solve(&mut self, request: &Request, tasks: &[Task]) -> Result<Solved> {
        let mut solved = Solved {
            rows: Vec::with_capacity(tasks.len() * request.schemes.len()),
            details: Vec::new(),
            audit: AuditTotals::default(),
            device: self.engine.device(),
            notices: Vec::new(),
        };
        let mut finished: Vec<Option<Finished>> =
            tasks.iter().filter(|_| !request.schemes.is_empty()).map(|_| None).collect();
        while let Some(first) = finished.iter().position(Option::is_none) {
            let places: Vec<usize> = (first..tasks.len()).filter(|&i| batch::alike(&tasks[first], &tasks[i])).collect();
            let group: Vec<&Task> = places.iter().map(|&i| &tasks[i]).collect();
            let solve: Work<Task, Finished> = &|kernels, tasks| batch::solve(kernels, request, tasks);
            let (mut blocks, on_gpu) = self.first_pass(&group, solve)?;
            if on_gpu {
                self.cross_check(request, &group, &blocks)?;
            } else {
                solved.device = self.engine.cpu();
            }
            self.redo_in_f64(&group, solve, &mut blocks, |block| block.resolved)?;
            for (place, block) in places.into_iter().zip(blocks) {
                finished[place] = Some(block);
            }
        }
        for block in finished.into_iter().flatten() {
            solved.rows.extend(block.rows);
            solved.details.extend(block.details);
            if let Some(worst_error) = block.audit_error {
                solved.audit.merge(AuditTotals { blocks: 1, worst_error });
            }
        }
        solved.notices.extend(self.engine.take_warnings());
        Ok(solved)
    }

    /// Draws tasks of one point, in the precision that `solve` would. A block that f64 cannot resolve gives `None`.
    pub fn draw(&mut self, seed: u64, tasks: &[&Task]) -> Result<Vec<Option<Drawn>>> {
        let draw: Work<Task, Option<Drawn>> = &|kernels, tasks| batch::draw(kernels, seed, tasks);
        let (mut drawn, _) = self.first_pass(tasks, draw)?;
        self.redo_in_f64(tasks, draw, &mut drawn, Option::is_some)?;
        Ok(drawn)
    }

    /// The rows of given quantisers, which share their sizes and their objective. A GPU's first row is held to f64.
    pub fn evaluate(&mut self, trials: &[&Trial], gradients: bool) -> Result<Vec<(Row, Detail)>> {
        let evaluate: Work<Trial, (Row, Detail)> = &|kernels, trials| evaluation::evaluate(kernels, trials, gradients);
        let (mut results, on_gpu) = self.first_pass(trials, evaluate)?;
        let has_rate = |(row, _): &(Row, Detail)| row.sum_rate_mbps.is_some();
        if let Some(first) = results.iter().position(has_rate).filter(|_| on_gpu) {
            evaluation::compare(&results[first], &in_f64(&[trials[first]], evaluate)?[0])?;
        }
        self.redo_in_f64(trials, evaluate, &mut results, has_rate)?;
        Ok(results)
    }

    /// The results, and whether they are a GPU's.
    fn first_pass<T: AsRef<Parameters>, R>(&mut self, tasks: &[&T], work: Work<T, R>) -> Result<(Vec<R>, bool)> {
        if let Some(accelerator) = self.engine.accelerator() {
            match accelerator.compute(&mut self.kernels, tasks, work, &|notice| self.engine.warn(notice)) {
                Err(cause @ Error::Device(_)) => self.engine.fall_back(cause)?,
                result => return Ok((result?, true)),
            }
        }
        Ok((on_cpu(self.cpu_kernels(tasks[0].as_ref().sizes), tasks, work)?, false))
    }

    fn cpu_kernels(&mut self, sizes: Sizes) -> &mut dyn Kernels {
        self.cpu_kernels.take_if(|(open, _)| *open != sizes);
        &mut *self.cpu_kernels.get_or_insert_with(|| (sizes, self.engine.instructions.open(sizes))).1
    }

    /// Solves the audited blocks on the CPU too, and fails unless the GPU's are as good.
    fn cross_check(&mut self, request: &Request, tasks: &[&Task], finished: &[Finished]) -> Result<()> {
        let schemes = request.schemes.iter().copied().filter(|scheme| scheme.properties().searched).collect();
        let searches = Request::new(request.seed, schemes);
        let audited = tasks.iter().zip(finished).filter(|(task, _)| task.audit && !searches.schemes.is_empty());
        let (sample, on_gpu): (Vec<Task>, Vec<&Finished>) =
            audited.map(|(&task, block)| (Task { audit: false, ..task.clone() }, block)).unzip();
        let search: Work<Task, Finished> = &|kernels, tasks| batch::solve(kernels, &searches, tasks);
        let again = on_cpu(self.cpu_kernels(tasks[0].parameters.sizes), &Vec::from_iter(&sample), search)?;
        for (gpu, cpu) in on_gpu.iter().zip(again) {
            let rows = gpu.rows.iter().filter(|row| row.scheme.properties().searched);
            rows.zip(&cpu.rows).try_for_each(|(gpu, cpu)| self.engine.cross_check.compare(gpu, cpu))?;
        }
        Ok(())
    }

    /// Starts again with the tasks that f32 could not resolve.
    fn redo_in_f64<T: AsRef<Parameters>, R>(
        &self,
        tasks: &[&T],
        work: Work<T, R>,
        results: &mut [R],
        is_resolved: impl Fn(&R) -> bool,
    ) -> Result<()> {
        let doubtful: Vec<&T> =
            tasks.iter().zip(&*results).filter(|(_, result)| !is_resolved(result)).map(|(task, _)| *task).collect();
        if !self.engine.instructions.double && !doubtful.is_empty() {
            let redone = in_f64(&doubtful, work)?;
            results
                .iter_mut()
                .filter(|result| !is_resolved(result))
                .zip(redone)
                .for_each(|(result, redone)| *result = redone);
        }
        Ok(())
    }
}

fn in_f64<T: AsRef<Parameters>, R>(tasks: &[&T], work: Work<T, R>) -> Result<Vec<R>> {
    on_cpu(&mut *InstructionSet::best(true).open(tasks[0].as_ref().sizes), tasks, work)
}

fn on_cpu<T: AsRef<Parameters>, R>(kernels: &mut dyn Kernels, tasks: &[&T], work: Work<T, R>) -> Result<Vec<R>> {
    let mut results = Vec::with_capacity(tasks.len());
    for piece in tasks.chunks(tasks.first().map_or(1, |task| cpu_piece(task.as_ref()))) {
        results.extend(work(kernels, piece)?);
    }
    Ok(results)
}
