//! The GPU backend: each kernel as a list of WGSL stages.

pub(crate) mod adapters;
mod bindings;
mod buffers;
mod call;
mod cards;
mod device;
mod pipeline_cache;
mod records;
pub(crate) mod source;

use std::sync::Arc;

use bindings::Name;
use buffers::Buffers;
use call::{Call, Reply};
pub(crate) use device::{Gpu, Settings, Traffic};

use crate::channel::Block;
use crate::error::Result;
use crate::kernels::{ConvexStep, Details, Forecast, Job, Kernels, Link, Measured, Problem, SLOTS, StartRule};
use crate::model::{Complex, Quantiser, Sizes};
use crate::sync::lock;

/// One worker's kernels. Its buffers serve any sizes.
pub(crate) struct GpuKernels {
    pub gpu: Arc<Gpu>,
    pub sizes: Sizes,
    buffers: Buffers,
    /// The shaders have no start kernel, so other kernels draw each batch again and choose its starts.
    open_starter: fn(Sizes) -> Box<dyn Kernels>,
    starter: Box<dyn Kernels>,
}

impl GpuKernels {
    /// The most users and RUs that the shaders take.
    pub const MOST: [usize; 2] = [32, 16];

    pub fn new(gpu: Arc<Gpu>, sizes: Sizes, open_starter: fn(Sizes) -> Box<dyn Kernels>) -> GpuKernels {
        GpuKernels { gpu, sizes, buffers: Buffers::default(), open_starter, starter: open_starter(sizes) }
    }

    /// The most blocks that one batch can keep on the device.
    pub fn capacity(&self) -> Result<usize> {
        let layout = self.gpu.program(self.sizes, self.plain())?.layout;
        Ok((self.gpu.buffer_limit / layout.channels.max(SLOTS * layout.slot)).max(1))
    }

    /// Runs `steps` × 256 multiply-adds in each of `invocations`.
    pub fn multiply_add(&mut self, invocations: usize, steps: u32) -> Result<()> {
        let mut call = Call { steps, output_words: 1, ..Call::default() };
        call.push(0, &[("peak", 1)]);
        self.run(self.plain(), call, std::iter::repeat_n(&Job::default(), invocations)).map(drop)
    }

    /// The problem whose program serves the stages that have no quantiser.
    fn plain(&self) -> Problem {
        Problem::new(Quantiser::Vector, self.sizes)
    }

    fn run<'a>(&mut self, problem: Problem, mut call: Call, jobs: impl Iterator<Item = &'a Job>) -> Result<Reply> {
        let program = self.gpu.program(self.sizes, problem)?;
        jobs.for_each(|job| records::pack_job(job, program.layout.job / 4, &mut call.records));
        call.run(&self.gpu, &program, &mut self.buffers)
    }

    /// A call that begins by loading the jobs' matrices.
    fn loading(&self, problem: Problem) -> Result<Call> {
        let (work, scalar) =
            (self.gpu.program(self.sizes, problem)?.layout.work, problem.quantiser == Quantiser::Scalar);
        let mut call = Call { work, scalar, loads: !problem.all_subsets(), inverts: true, ..Call::default() };
        call.push(0, &[("load", self.sizes.radio_units)]);
        Ok(call)
    }

    /// The stages that find f.
    fn access(&self, problem: Problem) -> [(&'static str, usize); 2] {
        [("hear", self.sizes.radio_units), ("combine", problem.subsets(self.sizes.radio_units))]
    }
}

impl Kernels for GpuKernels {
    fn epsilon(&self) -> f64 {
        f32::EPSILON.into()
    }

    fn prepare(&mut self, seed: u64, blocks: &[Block]) -> Result<Vec<Link>> {
        let (units, layout) = (self.sizes.radio_units, self.gpu.program(self.sizes, self.plain())?.layout);
        self.buffers.reserve(&self.gpu, Name::Channels, blocks.len() * layout.channels)?;
        self.buffers.reserve(&self.gpu, Name::Slots, blocks.len() * SLOTS * layout.slot)?;
        let words = records::link_words(self.sizes);
        let options = [blocks[0].access.is_some(), blocks[0].fronthaul.is_some(), blocks[0].turbulent];
        let mut call = Call { seed, options, work: layout.prepare, output_words: units * words, ..Call::default() };
        blocks.iter().for_each(|block| records::pack_block(block, &mut call.inputs));
        call.input_words = call.inputs.len() / blocks.len();
        call.push(0, &[("draw_fronthaul", units), ("fill_water", units), ("draw_access", units)]);
        let reply = self.run(self.plain(), call, std::iter::repeat_n(&Job::default(), blocks.len()))?;
        lock(&self.gpu.traffic).batches += 1;
        self.starter = (self.open_starter)(self.sizes);
        self.starter.prepare(seed, blocks)?;
        Ok(reply.outputs.chunks(words).map(records::unpack_link).collect())
    }

    fn channels(&mut self, blocks: &[usize]) -> Result<Vec<Vec<Complex>>> {
        let output_words = 2 * self.sizes.radio_units * self.sizes.ru_antennas * self.sizes.users;
        let mut call = Call { output_words, ..Call::default() };
        call.push(0, &[("read_channel", self.sizes.radio_units)]);
        let jobs: Vec<Job> = blocks.iter().map(|&block| Job { block, ..Job::default() }).collect();
        Ok(self
            .run(self.plain(), call, jobs.iter())?
            .outputs
            .chunks(output_words)
            .map(records::unpack_complex)
            .collect())
    }

    fn start(&mut self, problem: Problem, rules: &[StartRule], jobs: &mut [Job]) -> Result<Vec<Forecast>> {
        self.starter.start(problem, rules, jobs)
    }

    fn ascend(&mut self, problem: Problem, steps: u32, jobs: &mut [Job]) -> Result<()> {
        if jobs.is_empty() {
            return Ok(());
        }
        let mut jobs: Vec<&mut Job> = jobs.iter_mut().collect();
        jobs.sort_by_cached_key(|job| (!job.fills(problem), job.rank_key()));
        let (units, leading) = (self.sizes.radio_units, jobs.partition_point(|job| job.fills(problem)));
        let history = self.gpu.program(self.sizes, problem)?.layout.history;
        let mut call = Call { steps, leading, history, options: [false, false, true], ..self.loading(problem)? };
        call.push_leading(&self.access(problem));
        call.push_leading(&[("decompose", units), ("set_levels", 1)]);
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
        call.push(0, &[("end_ascent", units)]);
        let reply = self.run(problem, call, jobs.iter().map(|job| &**job))?;
        for (record, job) in reply.records.chunks(reply.records.len() / jobs.len()).zip(jobs) {
            records::unpack_job(record, problem, job);
        }
        Ok(())
    }

    fn convex_step(&mut self, problem: Problem, step: ConvexStep, jobs: &mut [Job]) -> Result<()> {
        let units = self.sizes.radio_units;
        let mut call = Call { options: [step.modified, step.keep_unsolved, false], ..self.loading(problem)? };
        call.push(0, &[("begin_convex", units)]);
        for iteration in 0..step.iterations {
            call.push(iteration, &self.access(problem));
            call.push(iteration, &[("linearise", units), ("set_multipliers", 1), ("update", units), ("assess", 1)]);
        }
        call.push(0, &[("end_convex", units)]);
        let reply = self.run(problem, call, jobs.iter())?;
        for (record, job) in reply.records.chunks(reply.records.len() / jobs.len()).zip(jobs) {
            job.solved = records::is_solved(record);
            if job.solved || step.keep_unsolved {
                records::unpack_job(record, problem, job);
            }
        }
        Ok(())
    }

    fn measure(&mut self, problem: Problem, details: Details, jobs: &[Job]) -> Result<Vec<Measured>> {
        let (units, lengths) = (self.sizes.radio_units, records::measured_words(self.sizes, problem, details));
        let output_words = lengths.iter().sum();
        let mut call =
            Call { output_words, inverts: problem.quantiser == Quantiser::WynerZiv, ..self.loading(problem)? };
        call.push(0, &self.access(problem));
        call.push(0, &[("measure_access", problem.subsets(units))]);
        let optional = [
            ("measure_users", 1, details.user_rates),
            ("measure_transform", units, details.transforms),
            ("unwhitened_load", units, matches!(problem.quantiser, Quantiser::Scalar | Quantiser::WynerZiv)),
            ("measure_load", units, problem.quantiser != Quantiser::Lossless),
        ];
        for (name, width, _) in optional.into_iter().filter(|(.., wanted)| *wanted) {
            call.push(0, &[(name, width)]);
        }
        let reply = self.run(problem, call, jobs.iter())?;
        Ok(reply
            .outputs
            .chunks(output_words)
            .map(|numbers| records::unpack_measured(numbers, problem, lengths))
            .collect())
    }
}

#[cfg(test)]
#[path = "../../../tests/unit/backend/gpu.rs"]
mod tests;
