//! The GPU backend: each kernel as one WGSL stage, in which a team of invocations shares a job.

pub(crate) mod adapters;
mod buffers;
mod call;
mod cards;
mod device;
mod pace;
mod pipeline_cache;
mod placement;
mod records;
mod source;
mod stage;
mod team;

use std::sync::Arc;

use buffers::Buffers;
use call::{Call, Part, Reply};
pub(crate) use device::{Gpu, Settings, Traffic};
use pace::evaluation_flops;
use records::Record;
pub(crate) use source::Shader;
pub(crate) use stage::Stage;
use stage::{AscendConfig, ConvexConfig, MeasureConfig, Name, PeakConfig, PrepareConfig, SelectConfig};
pub(crate) use team::WorkgroupLimits;

use crate::channel::Block;
use crate::error::Result;
use crate::kernels::{ConvexStep, Details, Job, Kernels, Link, Measured, Problem, Quantised, Stop, antenna_slot, rank};
use crate::model::{Complex, LargeScale, Objective, Quantiser, Sizes};
use crate::sync::lock;

/// The most iterations of a convex step in one dispatch. Few steps need more.
const CONVEX_LEG: u32 = 64;

/// One worker's kernels. Its buffers serve any sizes.
pub(crate) struct GpuKernels {
    pub gpu: Arc<Gpu>,
    pub sizes: Sizes,
    buffers: Buffers,
}

impl GpuKernels {
    pub fn new(gpu: Arc<Gpu>, sizes: Sizes) -> GpuKernels {
        GpuKernels { gpu, sizes, buffers: Buffers::default() }
    }

    /// The most blocks that one batch can keep on the device.
    pub fn capacity(&self) -> usize {
        (self.gpu.buffer_limit / records::channel_bytes(self.sizes).max(records::slot_bytes(self.sizes))).max(1)
    }

    /// The most drops like this one that a batch can keep there.
    pub fn drop_capacity(&self, drop: &LargeScale) -> usize {
        (self.gpu.buffer_limit / records::drop_bytes(drop)).max(1)
    }

    /// Does nothing but multiply and add in this many workgroups, and returns the floating-point operations.
    pub fn multiply_add(&mut self, workgroups: usize) -> Result<f64> {
        const STEPS: u32 = 256;
        let problem = Problem::new(Quantiser::Vector, self.sizes);
        let invocations = self.gpu.program(Stage::Peak, self.sizes, problem)?.shader.team.invocations;
        let flops = 2.0 * 256.0 * f64::from(STEPS) * invocations as f64;
        let parts = vec![Part::new(PeakConfig { steps: STEPS }, workgroups, flops)];
        self.run(Stage::Peak, problem, &Call { parts, output_words: 1, ..Call::default() }, |_| {})?;
        Ok(flops * workgroups as f64)
    }

    fn run(&mut self, stage: Stage, problem: Problem, call: &Call, take: impl FnMut(Reply)) -> Result<()> {
        call.run(&self.gpu, &*self.gpu.program(stage, self.sizes, problem)?, &mut self.buffers, take)
    }

    /// A part whose jobs each take about as long as this many evaluations.
    fn part(&self, problem: Problem, config: impl bytemuck::Pod, jobs: usize, evaluations: u32) -> Part {
        Part::new(config, jobs, f64::from(evaluations) * evaluation_flops(self.sizes, problem))
    }

    /// Runs a stage that changes its jobs, and passes each with its new record to `take`.
    fn update(
        &mut self,
        (stage, problem): (Stage, Problem),
        parts: Vec<Part>,
        jobs: &mut [Job],
        take: impl Fn(Record, &mut Job),
    ) -> Result<()> {
        let records = records::pack_jobs(jobs, self.sizes, problem);
        self.run(stage, problem, &Call { parts, records, updates: true, output_words: 0 }, |reply| {
            records::each(&reply).zip(&mut jobs[reply.first..]).for_each(|(record, job)| take(record, job));
        })
    }
}

fn is_scalar(problem: Problem) -> u32 {
    problem.quantiser.keeps_antennas().into()
}

impl Kernels for GpuKernels {
    fn epsilon(&self) -> f64 {
        f32::EPSILON.into()
    }

    fn most_evaluations(&self, problem: Problem) -> u32 {
        pace::most_evaluations(self.sizes, problem)
    }

    fn prepare(&mut self, seed: u64, blocks: &[Block]) -> Result<Vec<Link>> {
        let Sizes { radio_units, ru_antennas, cu_antennas, users } = self.sizes;
        self.buffers.reserve(&self.gpu, Name::Channels, blocks.len() * records::channel_bytes(self.sizes))?;
        self.buffers.reserve(&self.gpu, Name::Slots, blocks.len() * records::slot_bytes(self.sizes))?;
        let (packed, jobs) = (records::pack_blocks(blocks), blocks.len() * radio_units);
        let records = packed.inputs;
        let objective = records::pack_objective(blocks[0].objective.as_deref());
        self.buffers.upload(&self.gpu, Name::Links, bytemuck::cast_slice(&packed.links))?;
        self.buffers.upload(&self.gpu, Name::Drops, bytemuck::cast_slice(&packed.drops))?;
        self.buffers.upload(&self.gpu, Name::Objective, bytemuck::bytes_of(&objective))?;
        let drop = blocks[0].large_scale.as_deref();
        let config = PrepareConfig {
            seed: [seed as u32, (seed >> 32) as u32],
            radio_units: radio_units as u32,
            input_words: (records.len() / jobs) as u32,
            given_access: blocks[0].access.is_some().into(),
            given_fronthaul: blocks[0].fronthaul.is_some().into(),
            turbulent: blocks[0].turbulent.into(),
            order: drop.map_or(0, |drop| drop.order as u32),
            antenna_slot: drop
                .filter(|drop| drop.has_correlated_noise())
                .map_or(0, |_| antenna_slot(blocks.len(), 0) as u32),
        };
        // A draw takes about 200 operations, and the rotations about six sweeps.
        let flops = ru_antennas
            * (200 * (cu_antennas + users) + ru_antennas * (8 * cu_antennas + 100 * (users + 2 * ru_antennas)));
        let (parts, output_words) = (vec![Part::new(config, jobs, flops as f64)], records::link_words(self.sizes));
        let (call, mut links) = (Call { parts, records, updates: false, output_words }, Vec::with_capacity(jobs));
        self.run(Stage::Prepare, Problem::new(Quantiser::Vector, self.sizes), &call, |reply| {
            links.extend(reply.outputs.chunks(output_words).map(records::unpack_link))
        })?;
        lock(&self.gpu.traffic).batches += 1;
        Ok(links)
    }

    fn load(&mut self, objective: &Objective, blocks: &[Quantised]) -> Result<()> {
        let [channels, slots] = records::pack_quantised(blocks, self.sizes);
        self.buffers.upload(&self.gpu, Name::Channels, bytemuck::cast_slice(&channels))?;
        self.buffers.upload(&self.gpu, Name::Slots, bytemuck::cast_slice(&slots))?;
        self.buffers.upload(&self.gpu, Name::Objective, bytemuck::bytes_of(&records::pack_objective(Some(objective))))
    }

    fn channels(&mut self, blocks: &[usize]) -> Result<Vec<Vec<Complex>>> {
        let bytes = records::channel_bytes(self.sizes);
        let count = blocks.iter().max().map_or(1, |last| last + 1);
        let stored = call::download(&self.gpu, self.buffers.get(Name::Channels), count * bytes)?;
        Ok(blocks.iter().map(|&block| records::unpack_channel(&stored, block, self.sizes)).collect())
    }

    fn select_rows(&mut self, problem: Problem, jobs: &mut [Job]) -> Result<()> {
        let parts = vec![self.part(problem, SelectConfig { scalar: is_scalar(problem) }, jobs.len(), 8)];
        self.update((Stage::Select, problem), parts, jobs, |record, job| record.copy_nats(job))
    }

    fn ascend(&mut self, problem: Problem, stop: Stop, jobs: &mut [Job]) -> Result<()> {
        let config = AscendConfig { scalar: is_scalar(problem), steps: stop.steps, tolerance: stop.tolerance as f32 };
        let parts = vec![self.part(problem, config, jobs.len(), stop.steps + 2)];
        self.update((Stage::Ascend, problem), parts, jobs, |record, job| record.copy_result(problem, job))?;
        if problem.quantiser.has_budgets() {
            let (mut evaluations, mut rows) = (0, 0);
            for job in jobs {
                evaluations += u64::from(job.evaluations);
                rows += u64::from(job.evaluations) * job.nats_by_unit().map(rank).sum::<usize>() as u64;
            }
            let mut traffic = lock(&self.gpu.traffic);
            traffic.evaluations += evaluations;
            traffic.evaluated_rows += rows;
        }
        Ok(())
    }

    fn convex_step(&mut self, problem: Problem, step: ConvexStep, jobs: &mut [Job]) -> Result<()> {
        let ConvexStep { modified, iterations, keep_unsolved } = step;
        // An iteration takes about as long as two evaluations.
        let length = (self.most_evaluations(problem) / 2).clamp(1, CONVEX_LEG);
        let leg = |begin: u32| ConvexConfig {
            scalar: is_scalar(problem),
            modified: modified.into(),
            begin,
            end: iterations.min(begin + length),
            iterations,
            keep_unsolved: keep_unsolved.into(),
        };
        let flops = f64::from(2 * iterations.min(length) + 2) * evaluation_flops(self.sizes, problem);
        let parts = vec![Part::in_legs((0..iterations).step_by(length as usize).map(leg), jobs.len(), flops)];
        self.update((Stage::Convex, problem), parts, jobs, |record, job| {
            job.converged = record.converged();
            if job.converged || keep_unsolved {
                record.copy_result(problem, job);
            }
        })
    }

    fn measure(&mut self, problem: Problem, details: Details, jobs: &[Job]) -> Result<Vec<Measured>> {
        let lengths = records::measured_words(self.sizes, problem, details);
        let output_words = lengths.iter().sum();
        let config = MeasureConfig {
            scalar: is_scalar(problem),
            user_rates: details.user_rates.into(),
            transforms: details.transforms.into(),
            gradients: details.gradients.into(),
            output_words: output_words as u32,
        };
        let parts = vec![self.part(problem, config, jobs.len(), 1 + u32::from(problem.all_subsets()))];
        let records = records::pack_jobs(jobs, self.sizes, problem);
        let mut measured = Vec::with_capacity(jobs.len());
        self.run(Stage::Measure, problem, &Call { parts, records, updates: false, output_words }, |reply| {
            for ((numbers, failed), job) in
                reply.outputs.chunks(output_words).zip(reply.failed()).zip(&jobs[reply.first..])
            {
                measured.push(records::unpack_measured(numbers, failed, problem, job, lengths));
            }
        })?;
        Ok(measured)
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/backend/gpu.rs"]
mod tests;
