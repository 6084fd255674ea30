//! What stands in for `accelerator.rs` without the feature `gpu`. No adapter is ever found, so the types have no values.

use super::task::Work;
use super::{Backend, Device, EngineOptions};
use crate::error::{Error, Result};

pub(crate) enum Adapter {}
pub(crate) enum Accelerator {}
pub(super) enum GpuKernels {}

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {}

/// Refuses options that insist on a GPU.
pub(super) fn choose_adapter(options: &EngineOptions) -> Result<Option<(Adapter, Option<String>)>> {
    if options.backend == Backend::Gpu || options.adapter.is_some() {
        return Err(Error::Device("this build has no GPU backend: turn on foghaul's feature `gpu`".into()));
    }
    Ok(None)
}

impl Accelerator {
    pub fn open(adapter: Adapter, _: Settings) -> Result<Accelerator> {
        match adapter {}
    }

    pub fn describe(&self) -> Device {
        match *self {}
    }

    pub fn workers(&self, _threads: usize) -> usize {
        match *self {}
    }

    pub fn batch_sizes(&self) -> (usize, usize) {
        match *self {}
    }

    pub(super) fn compute<T, R>(
        &self,
        _: &mut Option<GpuKernels>,
        _: &[&T],
        _: Work<T, R>,
        _notify: &dyn Fn(String),
    ) -> Result<Vec<R>> {
        match *self {}
    }
}
