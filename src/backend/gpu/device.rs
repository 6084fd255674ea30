//! An open device: its compiled programs, its failures and its counters.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::pace::Pace;
use super::pipeline_cache::PipelineCache;
use super::source::Shader;
use super::stage::Stage;
use super::team::WorkgroupLimits;
use crate::error::{Error, Result};
use crate::kernels::Problem;
use crate::model::Sizes;
use crate::sync::lock;

/// How many specialised programs are kept.
const PROGRAMS: usize = 128;
/// No buffer is larger, whatever the adapter allows, since every worker has its own.
const MOST_BUFFER_BYTES: u64 = 256 << 20;

const COHERENT: wgpu::Features = wgpu::Features::MEMORY_DECORATION_COHERENT;

/// What has been asked of a device.
#[derive(Clone, Debug, Default)]
pub(crate) struct Traffic {
    pub batches: u64,
    pub dispatches: u64,
    /// The jobs of all those dispatches.
    pub jobs: u64,
    /// How often a worker waited for results.
    pub waits: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    /// The evaluations in ascents under budgets, and the rows in use in all of them together.
    pub evaluations: u64,
    pub evaluated_rows: u64,
    /// The stages that were used for the first time.
    pub compiled: u64,
    /// How long the workers waited for the device, all together.
    pub waited: Duration,
}

/// How a device is opened.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// The largest buffer in bytes, unless the adapter allows less.
    pub buffer_limit: u64,
    /// Likewise for a workgroup.
    pub workgroup: WorkgroupLimits,
    /// Whether the shaders clamp their indices and guard their divisions. Only the unit tests pay for that.
    pub checks: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { buffer_limit: MOST_BUFFER_BYTES, workgroup: WorkgroupLimits::MOST, checks: cfg!(test) }
    }
}

/// One stage, compiled for one problem.
pub(super) struct Program {
    pub shader: Shader,
    pub pipeline: wgpu::ComputePipeline,
    pub pace: Pace,
}

/// An empty cell is a program that some worker is compiling.
type Programs = HashMap<(Stage, Sizes, Problem), Arc<OnceLock<Arc<Program>>>>;

/// A device, shared by the workers of a run.
pub(crate) struct Gpu {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pipeline_cache: Option<PipelineCache>,
    pub buffer_limit: usize,
    pub workgroup: WorkgroupLimits,
    checks: bool,
    programs: Mutex<Programs>,
    /// The first error that the device reported. It is not used again after that.
    failure: Arc<Mutex<Option<String>>>,
    pub traffic: Mutex<Traffic>,
}

impl Gpu {
    /// Asks for the adapter's own limits, and failing that for WebGPU's.
    pub fn open(adapter: &wgpu::Adapter, settings: Settings) -> Result<Gpu> {
        let request = |required_limits: wgpu::Limits| {
            pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
                required_features: (wgpu::Features::PIPELINE_CACHE | COHERENT) & adapter.features(),
                required_limits,
                memory_hints: wgpu::MemoryHints::MemoryUsage,
                ..Default::default()
            }))
        };
        let (device, queue) = request(adapter.limits())
            .or_else(|_| request(wgpu::Limits::defaults().or_worse_values_from(&adapter.limits())))
            .map_err(|error| Error::Device(format!("cannot open {}: {error}", adapter.get_info().name)))?;

        let failure = Arc::new(Mutex::new(None));
        let (errors, losses) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            lock(&errors).get_or_insert(error.to_string());
        }));
        device.set_device_lost_callback(move |reason, message| {
            lock(&losses).get_or_insert(format!("the device was lost ({reason:?}) {message}"));
        });

        let limits = device.limits();
        let buffer_limit =
            settings.buffer_limit.min(limits.max_storage_buffer_binding_size).min(limits.max_buffer_size);
        let invocations = limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x);
        let workgroup = WorkgroupLimits {
            invocations: settings.workgroup.invocations.min(invocations as usize),
            bytes: settings.workgroup.bytes.min(limits.max_compute_workgroup_storage_size as usize),
            coherent: settings.workgroup.coherent && device.features().contains(COHERENT),
        };
        let (programs, traffic) = Default::default();
        let gpu = Gpu {
            pipeline_cache: PipelineCache::open(adapter, &device),
            device,
            queue,
            buffer_limit: buffer_limit as usize / 16 * 16,
            workgroup,
            checks: settings.checks,
            programs,
            failure,
            traffic,
        };
        gpu.check()?;
        Ok(gpu)
    }

    /// Fails if the device has reported an error or been lost.
    pub fn check(&self) -> Result<()> {
        lock(&self.failure).as_ref().map_or(Ok(()), |message| Err(Error::Device(message.trim().into())))
    }

    /// Queues the commands, and returns the submission's number for [`Gpu::wait`].
    pub(super) fn submit(&self, encoder: wgpu::CommandEncoder) -> Result<u64> {
        let (queue, commands) = (self.queue.as_core(), encoder.finish().as_core());
        let submission = queue.zip(commands).and_then(|(queue, commands)| queue.submit(&[commands]));
        self.check()?;
        submission.ok_or_else(|| Error::Device("the queue refused the work".into()))
    }

    /// Waits for a submission, and returns how long that took. This goes through wgpu-core, because `wgpu::Device::poll`
    /// panics on a lost device.
    pub(super) fn wait(&self, submission: u64, timeout: Duration) -> Result<Duration> {
        let wait = wgpu::wgt::PollType::Wait { submission_index: Some(submission), timeout: Some(timeout) };
        let began = Instant::now();
        if let Err(error) = self.device.as_core().expect("a native device").poll(wait) {
            lock(&self.failure).get_or_insert(error.to_string());
        }
        let waited = began.elapsed();
        lock(&self.traffic).waited += waited;
        self.check().map(|()| waited)
    }

    /// Compiles a stage when it is first used. Workers that need the same one wait for each other.
    pub(super) fn program(&self, stage: Stage, sizes: Sizes, problem: Problem) -> Result<Arc<Program>> {
        let (sizes, problem) = Shader::key(stage, sizes, problem);
        let cell = {
            let mut programs = lock(&self.programs);
            if programs.len() > PROGRAMS {
                programs.clear();
            }
            Arc::clone(programs.entry((stage, sizes, problem)).or_default())
        };
        let program = cell.get_or_init(|| Arc::new(self.compile(Shader::new(stage, sizes, problem, self.workgroup))));
        self.check()?;
        Ok(Arc::clone(program))
    }

    pub(super) fn compile(&self, shader: Shader) -> Program {
        lock(&self.traffic).compiled += 1;
        let (label, source) = (Some(shader.label.as_str()), wgpu::ShaderSource::Wgsl(shader.wgsl.as_str().into()));
        // Safety: every loop in the shaders counts to a fixed bound. wgpu's own guard would hide those bounds from
        // the driver, and keep it from unrolling the short ones. Every index follows from the sizes and from the host's
        // own records, never from a channel's values, and the simulator's tests check each one.
        let checks =
            wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::all(self.checks) };
        let module =
            unsafe { self.device.create_shader_module_trusted(wgpu::ShaderModuleDescriptor { label, source }, checks) };
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: None,
            module: &module,
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: self.pipeline_cache.as_ref().map(|on_disk| &on_disk.cache),
        });
        if let Some(cache) = self.pipeline_cache.as_ref().filter(|_| self.check().is_ok()) {
            cache.save();
        }
        Program { shader, pipeline, pace: Pace::default() }
    }
}
