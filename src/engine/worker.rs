//! One thread's share of an engine.

use super::accelerator::GpuKernels;
use super::batch::{self, Finished};
use super::cost::cpu_piece;
use super::{AuditTotals, Engine, Request, Solved, Task};
use crate::backend::cpu::InstructionSet;
use crate::error::{Error, Result};
use crate::kernels::Kernels;
use crate::model::Sizes;

pub(crate) struct Worker<'a> {
    engine: &'a Engine,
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
            audit: AuditTotals::default(),
            device: self.engine.device(),
            notices: Vec::new(),
        };
        let mut finished: Vec<Option<Finished>> = tasks.iter().map(|_| None).collect();
        while let Some(first) = finished.iter().position(Option::is_none) {
            let places: Vec<usize> = (first..tasks.len()).filter(|&i| batch::alike(&tasks[first], &tasks[i])).collect();
            let group: Vec<&Task> = places.iter().map(|&i| &tasks[i]).collect();
            let mut blocks = self.first_pass(request, &group, &mut solved)?;
            self.redo_in_f64(request, &group, &mut blocks)?;
            for (place, block) in places.into_iter().zip(blocks) {
                finished[place] = Some(block);
            }
        }
        for block in finished.into_iter().flatten() {
            solved.rows.extend(block.rows);
            if let Some(worst_error) = block.audit_error {
                solved.audit.merge(AuditTotals { blocks: 1, worst_error });
            }
        }
        solved.notices.extend(self.engine.take_warnings());
        Ok(solved)
    }

    fn first_pass(&mut self, request: &Request, tasks: &[&Task], solved: &mut Solved) -> Result<Vec<Finished>> {
        if let Some(accelerator) = self.engine.accelerator() {
            match accelerator.solve(&mut self.kernels, request, tasks, &mut solved.notices) {
                Err(cause @ Error::Device(_)) => self.engine.fall_back(cause)?,
                result => return result.and_then(|finished| self.cross_check(request, tasks, finished)),
            }
        }
        solved.device = self.engine.cpu();
        on_cpu(self.cpu_kernels(tasks[0].parameters.sizes), request, tasks)
    }

    fn cpu_kernels(&mut self, sizes: Sizes) -> &mut dyn Kernels {
        self.cpu_kernels.take_if(|(open, _)| *open != sizes);
        &mut *self.cpu_kernels.get_or_insert_with(|| (sizes, self.engine.instructions.open(sizes))).1
    }

    /// Solves the audited blocks on the CPU too, and passes the GPU's on if they are as good.
    fn cross_check(&mut self, request: &Request, tasks: &[&Task], finished: Vec<Finished>) -> Result<Vec<Finished>> {
        let schemes = request.schemes.iter().copied().filter(|scheme| scheme.properties().searched).collect();
        let searches = Request { schemes, save_matrices: false, user_rates: false, ..*request };
        let audited = tasks.iter().zip(&finished).filter(|(task, _)| task.audit && !searches.schemes.is_empty());
        let (sample, on_gpu): (Vec<Task>, Vec<&Finished>) =
            audited.map(|(&task, block)| (Task { audit: false, ..task.clone() }, block)).unzip();
        let again = on_cpu(self.cpu_kernels(tasks[0].parameters.sizes), &searches, &Vec::from_iter(&sample))?;
        for (gpu, cpu) in on_gpu.iter().zip(again) {
            let rows = gpu.rows.iter().filter(|row| row.scheme.properties().searched);
            rows.zip(&cpu.rows).try_for_each(|(gpu, cpu)| self.engine.cross_check.compare(gpu, cpu))?;
        }
        Ok(finished)
    }

    /// Starts again with the blocks whose channels f32 could not resolve.
    fn redo_in_f64(&self, request: &Request, tasks: &[&Task], blocks: &mut [Finished]) -> Result<()> {
        if !self.engine.instructions.double {
            let doubtful: Vec<&Task> =
                tasks.iter().zip(&*blocks).filter(|(_, block)| !block.resolved).map(|(task, _)| *task).collect();
            let redone = on_cpu(&mut *InstructionSet::best(true).open(tasks[0].parameters.sizes), request, &doubtful)?;
            blocks.iter_mut().filter(|block| !block.resolved).zip(redone).for_each(|(block, redone)| *block = redone);
        }
        Ok(())
    }
}

fn on_cpu(kernels: &mut dyn Kernels, request: &Request, tasks: &[&Task]) -> Result<Vec<Finished>> {
    let mut finished = Vec::with_capacity(tasks.len());
    for piece in tasks.chunks(tasks.first().map_or(1, |task| cpu_piece(&task.parameters))) {
        finished.extend(batch::solve(kernels, request, piece)?);
    }
    Ok(finished)
}
