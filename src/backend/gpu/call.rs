//! One call: jobs go up, a stage runs on them, and the results come back after a single wait.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::buffers::{Buffers, create_readable};
use super::device::{Gpu, Program};
use super::pace::Pace;
use super::placement::ENTRY_BYTES;
use super::source::FAILURE;
use super::stage::{Dispatch, Name};
use crate::error::{Error, Result};
use crate::sync::lock;

/// A device that takes longer over one call counts as lost.
const PATIENCE: Duration = Duration::from_secs(600);
const MOST_WORKGROUPS: usize = 65_535;
/// The most that one dispatch keeps in the `spilled` buffer, unless a single workgroup needs more.
const MOST_SPILLED_BYTES: usize = 128 << 20;
const WORD: usize = 4;

/// Neighbouring jobs that share a configuration.
pub(super) struct Part {
    /// One for each dispatch that the jobs take in turn.
    configs: Vec<Vec<u8>>,
    jobs: usize,
    /// About one job's operations in one dispatch.
    flops: f64,
}

impl Part {
    pub fn new(config: impl bytemuck::Pod, jobs: usize, flops: f64) -> Part {
        Part::in_legs([config], jobs, flops)
    }

    /// Jobs that are too long for one dispatch. The stage carries their state from one to the next.
    pub fn in_legs(configs: impl IntoIterator<Item = impl bytemuck::Pod>, jobs: usize, flops: f64) -> Part {
        Part { configs: configs.into_iter().map(|config| bytemuck::bytes_of(&config).into()).collect(), jobs, flops }
    }
}

/// What a stage runs on.
#[derive(Default)]
pub(super) struct Call {
    pub parts: Vec<Part>,
    /// Every job's record, or its inputs if the stage binds those.
    pub records: Vec<u32>,
    /// Whether the stage changes the records.
    pub updates: bool,
    /// For each job.
    pub output_words: usize,
}

/// What comes back from one submission, job after job.
pub(super) struct Reply<'a> {
    /// The first job's place in the call.
    pub first: usize,
    /// How many invocations finished each job, and how many of them failed.
    counts: &'a [u32],
    pub records: &'a [u32],
    pub outputs: &'a [f32],
}

impl Reply<'_> {
    /// For each job, whether a factorisation failed.
    pub fn failed(&self) -> impl ExactSizeIterator<Item = bool> {
        self.counts.iter().map(|&count| count >= FAILURE)
    }
}

/// The first bytes of a readable buffer.
type Staging = (wgpu::Buffer, u64);

impl Call {
    /// Runs the jobs in submissions of one dispatch each, as large as the buffers and the pace allow. `take` gets
    /// their replies in order.
    pub fn run(&self, gpu: &Gpu, program: &Program, buffers: &mut Buffers, mut take: impl FnMut(Reply)) -> Result<()> {
        let count: usize = self.parts.iter().map(|part| part.jobs).sum();
        if count == 0 {
            return Ok(());
        }
        let (shader, record_words) = (&program.shader, self.records.len() / count);
        let carrier =
            if shader.bindings.iter().any(|&(_, name)| name == Name::Inputs) { Name::Inputs } else { Name::Jobs };
        let returned = [
            (Name::Finished, 1),
            (carrier, record_words * usize::from(self.updates)),
            (Name::Outputs, self.output_words),
        ];
        let chunks = self.reserve(gpu, program, buffers, carrier, record_words)?;
        let bind_group = buffers.bind_group(gpu, program);
        gpu.check()?;

        let (mut stagings, mut submitted, mut timed, mut first) = (Vec::new(), 0, None, 0);
        for &(part, jobs) in &chunks {
            let dispatch = Dispatch { jobs: jobs as u32, first_job: first as u32, two: 2 };
            let records = bytemuck::cast_slice(&self.records[first * record_words..][..jobs * record_words]);
            gpu.queue.write_buffer(buffers.get(Name::Dispatch), 0, bytemuck::bytes_of(&dispatch));
            gpu.queue.write_buffer(buffers.get(carrier), 0, records);
            for (leg, config) in part.configs.iter().enumerate() {
                gpu.queue.write_buffer(buffers.get(Name::Config), 0, config);
                let mut encoder = gpu.device.create_command_encoder(&Default::default());
                if leg == 0 {
                    encoder.clear_buffer(buffers.get(Name::Finished), 0, Some((WORD * jobs) as u64));
                }
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(&program.pipeline);
                pass.set_bind_group(0, &bind_group, &[]);
                pass.dispatch_workgroups(jobs.div_ceil(shader.team.jobs) as u32, 1, 1);
                drop(pass);
                if leg + 1 == part.configs.len() {
                    let bytes = returned.iter().map(|&(_, words)| WORD * words * jobs).sum();
                    let readable = buffers.readable(gpu, stagings.len(), bytes);
                    let sources = returned.map(|(name, words)| (buffers.get(name), WORD * words * jobs));
                    stagings.push(copy_out(gpu, &mut encoder, &sources, readable));
                }
                let began = Instant::now();
                submitted = gpu.submit(encoder)?;
                // Later legs may find their jobs done.
                if leg == 0 && Pace::is_telling(jobs as f64 * part.flops) {
                    timed = Some((submitted, began, jobs as f64 * part.flops));
                }
            }
            first += jobs;
            let mut traffic = lock(&gpu.traffic);
            traffic.dispatches += part.configs.len() as u64;
            traffic.jobs += (jobs * part.configs.len()) as u64;
            traffic.bytes_up += records.len() as u64;
        }

        if let Some((submission, began, flops)) = timed {
            let behind_others = gpu.wait(submission - 1, PATIENCE)?;
            gpu.wait(submission, PATIENCE)?;
            program.pace.record(flops, began.elapsed() - behind_others);
        }

        let (mut unfinished, mut first) = (0, 0);
        read(gpu, &stagings, submitted, |chunk, words| {
            let (part, jobs) = chunks[chunk];
            let expected = (shader.team.invocations * part.configs.len()) as u32;
            let (counts, rest) = words.split_at(jobs);
            let (records, outputs) = rest.split_at(jobs * returned[1].1);
            unfinished += counts.iter().filter(|&&count| count % FAILURE != expected).count();
            take(Reply { first, counts, records, outputs: bytemuck::cast_slice(outputs) });
            first += jobs;
        })?;
        if unfinished > 0 {
            return Err(Error::Device(format!(
                "the driver left {unfinished} of {count} jobs unfinished. Lavapipe does that to long loops, and such a \
                 network then needs --backend cpu"
            )));
        }
        Ok(())
    }

    /// Cuts the parts into dispatches, and makes room for the largest.
    fn reserve(
        &self,
        gpu: &Gpu,
        program: &Program,
        buffers: &mut Buffers,
        carrier: Name,
        record_words: usize,
    ) -> Result<Vec<(&Part, usize)>> {
        let (together, spilled) = (program.shader.team.jobs, ENTRY_BYTES * program.shader.spilled);
        let per_job = [
            (Name::Finished, WORD),
            (carrier, WORD * record_words),
            (Name::Outputs, WORD * self.output_words),
            (Name::Spilled, spilled),
        ];
        let largest = per_job.iter().fold(WORD, |largest, &(_, bytes)| largest.max(bytes));
        let fitting = (gpu.buffer_limit / largest).min(MOST_SPILLED_BYTES / spilled.max(1));
        let mut chunks = Vec::new();
        for part in self.parts.iter().filter(|part| part.jobs > 0) {
            let most = (fitting.min(program.pace.jobs(part.flops)) / together).clamp(1, MOST_WORKGROUPS) * together;
            let even = part.jobs.div_ceil(part.jobs.div_ceil(most));
            chunks.extend((0..part.jobs).step_by(even).map(|first| (part, even.min(part.jobs - first))));
        }
        let seats = chunks.iter().map(|&(_, jobs)| jobs.next_multiple_of(together)).max().unwrap_or(0);
        for (name, bytes) in per_job.into_iter().chain([(Name::Dispatch, 0), (Name::Config, 0)]) {
            buffers.reserve(gpu, name, bytes * seats)?;
        }
        Ok(chunks)
    }
}

/// The first bytes of a buffer.
pub(super) fn download(gpu: &Gpu, buffer: &wgpu::Buffer, bytes: usize) -> Result<Vec<f32>> {
    let (mut encoder, mut numbers) = (gpu.device.create_command_encoder(&Default::default()), Vec::new());
    let staging = copy_out(gpu, &mut encoder, &[(buffer, bytes)], create_readable(gpu, bytes));
    read(gpu, &[staging], gpu.submit(encoder)?, |_, words| numbers.extend_from_slice(bytemuck::cast_slice(words)))?;
    Ok(numbers)
}

/// Copies the first bytes of each source in turn.
fn copy_out(
    gpu: &Gpu,
    encoder: &mut wgpu::CommandEncoder,
    sources: &[(&wgpu::Buffer, usize)],
    readable: wgpu::Buffer,
) -> Staging {
    let mut size = 0;
    for &(source, bytes) in sources {
        encoder.copy_buffer_to_buffer(source, 0, &readable, size, bytes as u64);
        size += bytes as u64;
    }
    lock(&gpu.traffic).bytes_down += size;
    (readable, size)
}

/// Waits for a submission, and passes each buffer's place and contents to `take`. Other workers' submissions go on meanwhile.
fn read(gpu: &Gpu, buffers: &[Staging], submitted: u64, mut take: impl FnMut(usize, &[u32])) -> Result<()> {
    let failed = |error: &dyn std::fmt::Display| {
        gpu.check().err().unwrap_or(Error::Device(format!("reading results failed: {error}")))
    };
    let (sender, mapped) = mpsc::channel();
    for (buffer, size) in buffers {
        let sender = sender.clone();
        buffer.map_async(wgpu::MapMode::Read, ..size, move |result| drop(sender.send(result)));
    }
    drop(sender);
    lock(&gpu.traffic).waits += 1;
    gpu.wait(submitted, PATIENCE)?;
    for _ in buffers {
        mapped.recv_timeout(PATIENCE).map_err(|e| failed(&e))?.map_err(|e| failed(&e))?;
    }
    for (place, (buffer, size)) in buffers.iter().enumerate() {
        take(place, bytemuck::cast_slice(&buffer.get_mapped_range(..size).map_err(|e| failed(&e))?));
        buffer.unmap();
    }
    gpu.check()
}
