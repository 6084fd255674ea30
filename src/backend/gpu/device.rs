//! An open device: its compiled programs, its failures and its counters.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use super::bindings::Name;
use super::pipeline_cache::PipelineCache;
use super::source::{Layout, specialise};
use crate::error::{Error, Result};
use crate::kernels::Problem;
use crate::model::{Quantiser, Sizes};
use crate::sync::lock;

/// How many specialised programs are kept.
const PROGRAMS: usize = 32;

/// What has been asked of a device.
#[derive(Clone, Debug, Default)]
pub(crate) struct Traffic {
    pub batches: u64,
    pub dispatches: u64,
    pub waits: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    /// The stages that were used for the first time.
    pub compiled: u64,
    /// When profiling, each stage's time and jobs.
    pub stages: HashMap<&'static str, (Duration, u64)>,
}

/// How a device is opened.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// The largest buffer in bytes. It is never more than WebGPU's default limit.
    pub buffer_limit: u64,
    /// Whether every dispatch is timed, with timestamp queries if there are any.
    pub profile: bool,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { buffer_limit: u64::MAX, profile: false }
    }
}

/// The shaders for one problem. Each stage is compiled when it is first used.
pub(super) struct Program {
    pub layout: Layout,
    module: wgpu::ShaderModule,
    /// An empty cell is a stage that some worker is compiling.
    pipelines: Mutex<HashMap<&'static str, Arc<OnceLock<wgpu::ComputePipeline>>>>,
}

/// A device, shared by the workers of a run.
pub(crate) struct Gpu {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) bindings: wgpu::BindGroupLayout,
    pipeline_layout: wgpu::PipelineLayout,
    pipeline_cache: Option<PipelineCache>,
    pub(super) buffer_limit: usize,
    pub(super) profile: bool,
    programs: Mutex<HashMap<(Sizes, Problem), Arc<Program>>>,
    /// The first error that the device reported. It is not used again after that.
    failure: Arc<Mutex<Option<String>>>,
    pub traffic: Mutex<Traffic>,
}

impl Gpu {
    pub fn open(adapter: &wgpu::Adapter, settings: Settings) -> Result<Gpu> {
        let mut limits = wgpu::Limits::defaults().or_worse_values_from(&adapter.limits());
        limits.max_storage_buffer_binding_size = limits.max_storage_buffer_binding_size.min(settings.buffer_limit);
        let optional = if settings.profile { wgpu::Features::TIMESTAMP_QUERY } else { wgpu::Features::empty() };
        let descriptor = wgpu::DeviceDescriptor {
            required_features: (optional | wgpu::Features::PIPELINE_CACHE) & adapter.features(),
            required_limits: limits.clone(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|error| Error::Device(format!("cannot open {}: {error}", adapter.get_info().name)))?;

        let failure = Arc::new(Mutex::new(None));
        let (errors, losses) = (Arc::clone(&failure), Arc::clone(&failure));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            lock(&errors).get_or_insert(error.to_string());
        }));
        device.set_device_lost_callback(move |reason, message| {
            lock(&losses).get_or_insert(format!("the device was lost ({reason:?}) {message}"));
        });

        let entry = |name: Name| wgpu::BindGroupLayoutEntry {
            binding: name as u32,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: name.binding_type(),
            count: None,
        };
        let entries = Name::ALL.map(entry);
        let bindings =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&bindings)],
            immediate_size: 0,
        });
        let buffer_limit = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) as usize;
        let (programs, traffic) = Default::default();
        let gpu = Gpu {
            pipeline_cache: PipelineCache::open(adapter, &device),
            device,
            queue,
            bindings,
            pipeline_layout,
            buffer_limit,
            profile: settings.profile,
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

    /// Waits for a submission. This goes through wgpu-core, because `wgpu::Device::poll` panics on a lost device.
    pub(super) fn wait(&self, submission: u64, timeout: Duration) -> Result<()> {
        let wait = wgpu::wgt::PollType::Wait { submission_index: Some(submission), timeout: Some(timeout) };
        if let Err(error) = self.device.as_core().expect("a native device").poll(wait) {
            lock(&self.failure).get_or_insert(error.to_string());
        }
        self.check()
    }

    pub(super) fn has_timestamps(&self) -> bool {
        self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY)
    }

    pub(super) fn program(&self, sizes: Sizes, mut problem: Problem) -> Result<Arc<Program>> {
        if problem.quantiser == Quantiser::Scalar {
            problem.quantiser = Quantiser::Vector;
        }
        let mut programs = lock(&self.programs);
        if let Some(program) = programs.get(&(sizes, problem)) {
            return Ok(Arc::clone(program));
        }
        if programs.len() >= PROGRAMS {
            programs.clear();
        }
        let program = Arc::new(self.compile(specialise(sizes, problem))?);
        programs.insert((sizes, problem), Arc::clone(&program));
        Ok(program)
    }

    pub(super) fn compile(&self, source: String) -> Result<Program> {
        let layout = Layout::of(&source)?;
        let descriptor = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // Safety: every loop in the shaders counts to a fixed bound. wgpu's own guard would hide those bounds from
        // the driver, and keep small arrays out of registers.
        let checks = wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
        let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
        self.check()?;
        Ok(Program { layout, module, pipelines: Mutex::default() })
    }

    /// Compiles the stages that are new. Workers that need the same ones share them out.
    pub(super) fn pipelines(&self, program: &Program, stages: &[&'static str]) -> Vec<wgpu::ComputePipeline> {
        let (mut cells, mut compiled) = (Vec::with_capacity(stages.len()), false);
        for &stage in stages {
            let (cell, claimed) = match lock(&program.pipelines).entry(stage) {
                Entry::Occupied(known) => (Arc::clone(known.get()), false),
                Entry::Vacant(place) => (Arc::clone(place.insert(Arc::default())), true),
            };
            if claimed {
                cell.get_or_init(|| self.create_pipeline(program, stage));
            }
            compiled |= claimed;
            cells.push((stage, cell));
        }
        if let Some(cache) = self.pipeline_cache.as_ref().filter(|_| compiled && self.check().is_ok()) {
            cache.save();
        }
        // This waits for the stages that other workers claimed.
        cells.iter().map(|(stage, cell)| cell.get_or_init(|| self.create_pipeline(program, stage)).clone()).collect()
    }

    fn create_pipeline(&self, program: &Program, stage: &str) -> wgpu::ComputePipeline {
        lock(&self.traffic).compiled += 1;
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(stage),
            layout: Some(&self.pipeline_layout),
            module: &program.module,
            entry_point: Some(stage),
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: self.pipeline_cache.as_ref().map(|on_disk| &on_disk.cache),
        })
    }
}
