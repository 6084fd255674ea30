//! The GPU that a run uses, and what happens when it fails.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use super::task::Work;
use super::{Backend, Device, EngineOptions};
use crate::backend::gpu::{Gpu, adapters};
pub(super) use crate::backend::gpu::{GpuKernels, Settings};
use crate::error::{Error, Result};
use crate::model::{Parameters, Sizes};
use crate::sync::lock;

/// How often a batch is tried on a fresh device, each time in pieces a quarter as large.
const ATTEMPTS: usize = 4;

/// The most workers that steer one GPU. Each keeps a whole batch on the device, which takes up to about 400 MB. Together they
/// steer some two million blocks a second at Table I.
const MOST_WORKERS: usize = 12;

const NO_ADAPTER: &str = "no GPU adapter was found: install a Vulkan, Metal or DirectX 12 driver, check that \
                          CUDA_VISIBLE_DEVICES does not hide the card, or use --backend cpu";

/// The adapter that the options ask for, with any warning about the choice. Under `auto` there may be none.
pub(super) fn choose_adapter(options: &EngineOptions) -> Result<Option<(wgpu::Adapter, Option<String>)>> {
    match (options.backend, &options.adapter) {
        (_, Some(wanted)) => Ok(Some((adapters::choose(wanted)?, None))),
        (Backend::Gpu, None) => adapters::default_choice().map(Some).ok_or_else(|| Error::Device(NO_ADAPTER.into())),
        (_, None) => Ok(adapters::default_hardware()),
    }
}

/// An adapter, and its device for as long as that works.
pub(crate) struct Accelerator {
    adapter: wgpu::Adapter,
    settings: Settings,
    gpu: Mutex<Option<Arc<Gpu>>>,
    /// The most blocks on the device at once. Failures lower it.
    most_blocks: AtomicUsize,
}

impl Accelerator {
    pub fn open(adapter: wgpu::Adapter, settings: Settings) -> Result<Accelerator> {
        Ok(Accelerator {
            gpu: Mutex::new(Some(Arc::new(Gpu::open(&adapter, settings)?))),
            adapter,
            settings,
            most_blocks: AtomicUsize::new(usize::MAX),
        })
    }

    pub fn describe(&self) -> Device {
        let (name, driver) = (self.adapter.get_info().name, adapters::driver(&self.adapter));
        Device { backend: "gpu", name, driver, software: adapters::is_software(&self.adapter) }
    }

    /// One worker steers or waits while another's dispatches run. GL has one context, which cannot be shared so.
    pub fn workers(&self, threads: usize) -> usize {
        if self.adapter.get_info().backend == wgpu::Backend::Gl { 1 } else { threads.clamp(2, MOST_WORKERS) }
    }

    /// The blocks of a batch at Table I's cost, and the fewest at any cost. They fill the device, however many workers it has.
    pub fn batch_sizes(&self) -> (usize, usize) {
        match self.adapter.get_info().device_type {
            _ if adapters::is_software(&self.adapter) => (64, 1),
            wgpu::DeviceType::DiscreteGpu => (16_384, 128),
            _ => (4096, 64),
        }
    }

    /// The device, opened again if the last one failed.
    pub fn gpu(&self) -> Result<Arc<Gpu>> {
        let mut gpu = lock(&self.gpu);
        match &*gpu {
            Some(open) => Ok(Arc::clone(open)),
            None => Ok(Arc::clone(gpu.insert(Arc::new(Gpu::open(&self.adapter, self.settings)?)))),
        }
    }

    /// Kernels for one thread.
    pub fn kernels(&self, sizes: Sizes) -> Result<GpuKernels> {
        Ok(GpuKernels::new(self.gpu()?, sizes))
    }

    /// Does the work on tasks that are all alike. `kernels` keeps the worker's buffers from one batch to the next.
    pub(super) fn compute<T: AsRef<Parameters>, R>(
        &self,
        kernels: &mut Option<GpuKernels>,
        tasks: &[&T],
        work: Work<T, R>,
        notify: &dyn Fn(String),
    ) -> Result<Vec<R>> {
        let (mut finished, mut failures) = (Vec::with_capacity(tasks.len()), 0);
        while finished.len() < tasks.len() {
            let rest = &tasks[finished.len()..];
            let piece = &rest[..rest.len().min(self.most_blocks.load(Ordering::Relaxed))];
            match self.try_some(kernels, piece, work) {
                Ok(done) => {
                    finished.extend(done);
                    failures = 0;
                }
                Err(Error::Device(cause)) => {
                    if let Some(failed) = kernels.take() {
                        lock(&self.gpu).take_if(|gpu| Arc::ptr_eq(gpu, &failed.gpu));
                    }
                    failures += 1;
                    if failures == ATTEMPTS {
                        return Err(Error::Device(format!(
                            "{} failed {ATTEMPTS} times in a row: {cause}",
                            self.describe().name
                        )));
                    }
                    let smaller = piece.len().div_ceil(4);
                    self.most_blocks.fetch_min(smaller.max(64 >> (2 * failures)), Ordering::Relaxed);
                    notify(format!("the GPU failed ({cause}); trying again with smaller batches"));
                }
                Err(other) => return Err(other),
            }
        }
        Ok(finished)
    }

    /// Does as many of the tasks as the device's buffers hold.
    fn try_some<T: AsRef<Parameters>, R>(
        &self,
        kernels: &mut Option<GpuKernels>,
        tasks: &[&T],
        work: Work<T, R>,
    ) -> Result<Vec<R>> {
        let (gpu, sizes) = (self.gpu()?, tasks[0].as_ref().sizes);
        kernels.take_if(|kernels| !Arc::ptr_eq(&kernels.gpu, &gpu));
        let kernels = kernels.get_or_insert_with(|| GpuKernels::new(gpu, sizes));
        kernels.sizes = sizes;
        let mut count = tasks.len().div_ceil(tasks.len().div_ceil(kernels.capacity()));
        if let Some(first) = &tasks[0].as_ref().large_scale {
            let drop = |task: &T| task.as_ref().large_scale.as_ref().map(Arc::as_ptr);
            let drops = tasks[..count].chunk_by(|a, b| drop(a) == drop(b));
            count = drops.take(kernels.drop_capacity(first)).map(<[_]>::len).sum();
        }
        work(kernels, &tasks[..count])
    }
}
