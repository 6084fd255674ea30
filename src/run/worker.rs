//! One solving thread: from the scheduler's orders to batches of columns.

use std::sync::mpsc::SyncSender;

use super::audit_sample::is_audited;
use super::scheduler::Scheduler;
use crate::engine::{Device, Engine, Request, Solved, Task, Worker};
use crate::error::Result;
use crate::input::channel_file::ChannelFile;
use crate::input::scenario::Scenario;
use crate::library::{Policies, add_policy_rows};
use crate::store::{Batch, Origin, Span, Study};

/// Where a run's tasks come from.
pub(super) struct Source<'a> {
    pub scenario: &'a Scenario,
    pub channels: Option<&'a ChannelFile>,
    pub study: &'a Study,
    /// It has the study's schemes without its policies.
    pub request: Request,
    pub policies: Option<Policies<'a>>,
}

/// A solved order.
pub(super) struct Finished {
    pub sequence: u64,
    pub batch: Batch,
    pub notices: Vec<String>,
}

impl Source<'_> {
    /// Solves orders until there are no more, or something fails.
    pub fn work(&self, engine: &Engine, scheduler: &Scheduler<'_>, collector: &SyncSender<Finished>) -> Result<()> {
        let _halt = scheduler.halt_on_exit();
        let (mut worker, mut first) = (engine.worker(), true);
        let size =
            |span: Span| engine.batch_size(&self.scenario.point_parameters(span.point, span.start), &self.request);
        while let Some(order) = scheduler.take(size) {
            let tasks = self.tasks(&order.spans)?;
            let Solved { rows, mut audit, device, mut notices, .. } = self.solve(&mut worker, &tasks)?;
            let unchecked = std::mem::take(&mut first) && (order.sequence == 0 || device.backend == "gpu");
            if unchecked && audit.blocks == 0 {
                // A shard or a resumed run may hold none of the sample, yet its device must be checked. The block is
                // solved again for that, so that the stored row is the one that any other run would store.
                let check = self.solve(&mut worker, &[Task { audit: true, ..tasks[0].clone() }])?;
                audit.merge(check.audit);
                notices.extend(check.notices);
            }
            scheduler.finish(&rows, self.study.schemes.len());
            let Device { backend, name: adapter, driver, software } = device;
            let origin = Origin { backend: backend.into(), adapter, driver, software };
            let mut batch =
                Batch::new(self.study, &rows, |row| self.scenario.recorded_weather(row.point, row.block), origin);
            (batch.contents.audited_blocks, batch.contents.worst_audit_error) = (audit.blocks, audit.worst_error);
            if collector.send(Finished { sequence: order.sequence, batch, notices }).is_err() {
                break;
            }
        }
        Ok(())
    }

    fn solve(&self, worker: &mut Worker, tasks: &[Task]) -> Result<Solved> {
        let mut solved = worker.solve(&self.request, tasks)?;
        if let Some(policies) = self.policies {
            add_policy_rows(worker, (self.scenario, policies), &self.request, tasks, &mut solved)?;
        }
        Ok(solved)
    }

    pub fn tasks(&self, spans: &[Span]) -> Result<Vec<Task>> {
        let (points, mut tasks) = (self.study.points(), Vec::new());
        for &Span { point, start, end } in spans {
            for (block, parameters) in (start..end).zip(self.scenario.parameters_from(point, start)) {
                tasks.push(Task {
                    point,
                    block,
                    parameters,
                    given: self.channels.map(|file| file.given(block)).transpose()?.unwrap_or_default(),
                    audit: is_audited(point, block, points),
                });
            }
        }
        Ok(tasks)
    }
}
