//! One call: jobs go up, a list of stages runs on them, and the results come back after a single wait.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::bindings::Name;
use super::buffers::{Buffers, CALL_STRIDE};
use super::device::{Gpu, Program};
use crate::error::{Error, Result};
use crate::sync::lock;

/// A device that takes longer over one call counts as lost.
const PATIENCE: Duration = Duration::from_secs(600);

/// One dispatch.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// The entry point.
    pub name: &'static str,
    /// The invocations for each job: one, or one for each RU or subset.
    pub width: usize,
    /// The trial that the stage belongs to, or `None` for a stage that only the call's `leading` jobs take.
    pub step: Option<u32>,
}

/// What runs, and on what.
#[derive(Default)]
pub(super) struct Call {
    pub stages: Vec<Stage>,
    pub steps: u32,
    /// How many of the first jobs take the stages that have no step.
    pub leading: usize,
    pub seed: u64,
    pub options: [bool; 3],
    pub scalar: bool,
    /// Whether `hear` factors I + C·Cᴴ too.
    pub loads: bool,
    /// Whether `combine` finds W⁻¹ too.
    pub inverts: bool,
    /// Bytes of `work` and of `history` for each job.
    pub work: usize,
    pub history: usize,
    /// Words for each job.
    pub input_words: usize,
    pub output_words: usize,
    /// Every job's record, and its inputs.
    pub records: Vec<u32>,
    pub inputs: Vec<u32>,
}

/// What comes back, job after job.
#[derive(Default)]
pub(super) struct Reply {
    pub records: Vec<u32>,
    pub outputs: Vec<f32>,
}

impl Call {
    pub fn push(&mut self, step: u32, stages: &[(&'static str, usize)]) {
        self.stages.extend(stages.iter().map(|&(name, width)| Stage { name, width, step: Some(step) }));
    }

    /// Adds stages for the `leading` jobs, if there are any.
    pub fn push_leading(&mut self, stages: &[(&'static str, usize)]) {
        let stages = stages.iter().filter(|_| self.leading > 0);
        self.stages.extend(stages.map(|&(name, width)| Stage { name, width, step: None }));
    }

    /// Runs the jobs in as few chunks as the buffers allow. All chunks are queued before the wait.
    pub fn run(&self, gpu: &Gpu, program: &Program, buffers: &mut Buffers) -> Result<Reply> {
        let layout = &program.layout;
        let (record_words, count) = (layout.job / 4, 4 * self.records.len() / layout.job);
        let per_job = [
            (Name::Jobs, layout.job),
            (Name::States, layout.state),
            (Name::Work, self.work),
            (Name::History, self.history),
            (Name::Inputs, 4 * self.input_words),
            (Name::Outputs, 4 * self.output_words),
        ];
        let largest = per_job.iter().map(|(_, bytes)| *bytes).max().unwrap_or(1);
        let groups = count.div_ceil(layout.weave).max(1);
        let chunks = groups.div_ceil((gpu.buffer_limit / (largest * layout.weave)).clamp(1, 65_535));
        let chunk = groups.div_ceil(chunks) * layout.weave;
        for (name, bytes) in per_job.into_iter().chain([(Name::Channels, 0), (Name::Slots, 0)]) {
            buffers.reserve(gpu, name, (bytes * chunk).max(16))?;
        }
        let last_step = self.stages.iter().filter_map(|stage| stage.step).max().unwrap_or(0);
        buffers.reserve(gpu, Name::Calls, CALL_STRIDE * (last_step as usize + 2))?;
        let pipelines = gpu.pipelines(program, &self.stages.iter().map(|stage| stage.name).collect::<Vec<_>>());
        let bind_group = buffers.bind_group(gpu);
        gpu.check()?;

        let (mut stagings, mut submitted) = (Vec::new(), 0);
        for first in (0..count).step_by(chunk) {
            let jobs = chunk.min(count - first);
            let records = &self.records[first * record_words..][..jobs * record_words];
            let inputs = &self.inputs[first * self.input_words..][..jobs * self.input_words];
            let leading = self.leading.saturating_sub(first).min(jobs);
            let jobs_of = |stage: &Stage| if stage.step.is_some() { jobs } else { leading };
            let of_steps = (0..=last_step).flat_map(|step| self.uniform(first, jobs, step));
            let calls: Vec<u32> = of_steps.chain(self.uniform(first, leading, 0)).collect();
            for (name, words) in [(Name::Calls, &calls[..]), (Name::Jobs, records), (Name::Inputs, inputs)] {
                gpu.queue.write_buffer(buffers.get(name), 0, bytemuck::cast_slice(words));
                lock(&gpu.traffic).bytes_up += 4 * words.len() as u64;
            }
            let dispatch = |pass: &mut wgpu::ComputePass, index: usize| {
                let stage = &self.stages[index];
                pass.set_pipeline(&pipelines[index]);
                pass.set_bind_group(0, &bind_group, &[stage.step.unwrap_or(last_step + 1) * CALL_STRIDE as u32]);
                pass.dispatch_workgroups(jobs_of(stage).div_ceil(layout.lanes) as u32, stage.width as u32, 1);
            };
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            if gpu.profile {
                for (index, stage) in self.stages.iter().enumerate() {
                    let time = time_pass(gpu, |pass| dispatch(pass, index))?;
                    let mut traffic = lock(&gpu.traffic);
                    let total = traffic.stages.entry(stage.name).or_default();
                    *total = (total.0 + time, total.1 + jobs_of(stage) as u64);
                }
            } else {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                (0..self.stages.len()).for_each(|index| dispatch(&mut pass, index));
            }
            let sizes = [4 * records.len() as u64, (4 * jobs * self.output_words) as u64];
            let staging = readable(gpu, sizes[0] + sizes[1]);
            encoder.copy_buffer_to_buffer(buffers.get(Name::Jobs), 0, &staging, 0, sizes[0]);
            encoder.copy_buffer_to_buffer(buffers.get(Name::Outputs), 0, &staging, sizes[0], sizes[1]);
            submitted = gpu.submit(encoder)?;
            stagings.push(staging);
            lock(&gpu.traffic).dispatches += self.stages.len() as u64;
        }

        let mut reply = Reply::default();
        for words in read(gpu, &stagings, submitted)? {
            let (records, outputs) = words.split_at(words.len() / (record_words + self.output_words) * record_words);
            reply.records.extend(records);
            reply.outputs.extend(bytemuck::cast_slice::<u32, f32>(outputs));
            lock(&gpu.traffic).bytes_down += 4 * words.len() as u64;
        }
        lock(&gpu.traffic).waits += 1;
        let invocations = [false, true].map(|leads| {
            self.stages
                .iter()
                .filter(|stage| leads || stage.step.is_some())
                .map(|stage| stage.width as u32)
                .sum::<u32>()
        });
        let finished = reply.records.iter().step_by(record_words).enumerate();
        match finished.filter(|&(job, &finished)| finished != invocations[usize::from(job < self.leading)]).count() {
            0 => Ok(reply),
            left => Err(Error::Device(format!(
                "the driver cut a dispatch short and left {left} of {count} jobs unfinished"
            ))),
        }
    }

    /// The shaders' `Call`, padded to its stride.
    fn uniform(&self, first: usize, jobs: usize, step: u32) -> [u32; CALL_STRIDE / 4] {
        let [a, b, c] = self.options.map(u32::from);
        let (seed, words) =
            ([self.seed as u32, (self.seed >> 32) as u32], [self.input_words as u32, self.output_words as u32]);
        let fields = [
            seed[0],
            seed[1],
            jobs as u32,
            first as u32,
            step,
            self.steps,
            words[0],
            words[1],
            a,
            b,
            c,
            2,
            self.scalar.into(),
            1 + u32::from(self.loads),
            self.inverts.into(),
        ];
        std::array::from_fn(|i| fields.get(i).copied().unwrap_or(0))
    }
}

fn readable(gpu: &Gpu, size: u64) -> wgpu::Buffer {
    let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
    gpu.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

/// Waits for a submission, and returns the buffers' contents. Other workers' submissions go on meanwhile.
fn read(gpu: &Gpu, buffers: &[wgpu::Buffer], submitted: u64) -> Result<Vec<Vec<u32>>> {
    let failed = |error: &dyn std::fmt::Display| {
        gpu.check().err().unwrap_or(Error::Device(format!("reading results failed: {error}")))
    };
    let (sender, mapped) = mpsc::channel();
    for buffer in buffers {
        let sender = sender.clone();
        buffer.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
    }
    drop(sender);
    gpu.wait(submitted, PATIENCE)?;
    for _ in buffers {
        mapped.recv_timeout(PATIENCE).map_err(|e| failed(&e))?.map_err(|e| failed(&e))?;
    }
    let words =
        |buffer: &wgpu::Buffer| Ok(bytemuck::pod_collect_to_vec(&buffer.get_mapped_range(..).map_err(|e| failed(&e))?));
    let contents = buffers.iter().map(words).collect();
    gpu.check()?;
    contents
}

/// Runs one pass alone, and times it on the device if that has timestamps, or else from here.
fn time_pass(gpu: &Gpu, record: impl FnOnce(&mut wgpu::ComputePass)) -> Result<Duration> {
    let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
    let queries = gpu.has_timestamps().then(|| gpu.device.create_query_set(&descriptor));
    let timestamp_writes = queries.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
        query_set,
        beginning_of_pass_write_index: Some(0),
        end_of_pass_write_index: Some(1),
    });
    let mut encoder = gpu.device.create_command_encoder(&Default::default());
    record(&mut encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes }));
    let staging = readable(gpu, 16);
    if let Some(queries) = &queries {
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        let resolved = gpu.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 16,
            usage,
            mapped_at_creation: false,
        });
        encoder.resolve_query_set(queries, 0..2, &resolved, 0);
        encoder.copy_buffer_to_buffer(&resolved, 0, &staging, 0, 16);
    }
    let start = Instant::now();
    let submitted = gpu.submit(encoder)?;
    let ticks: Vec<u64> = bytemuck::pod_collect_to_vec(&read(gpu, &[staging], submitted)?[0]);
    let nanoseconds = ticks[1].saturating_sub(ticks[0]) as f64 * f64::from(gpu.queue.get_timestamp_period());
    Ok(if queries.is_some() { Duration::from_secs_f64(nanoseconds * 1e-9) } else { start.elapsed() })
}
