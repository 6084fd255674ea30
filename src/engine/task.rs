//! What goes into the engine, and what comes out.

use std::sync::Arc;

use crate::channel::{self, Block, Given};
use crate::error::Result;
use crate::kernels::Kernels;
use crate::model::{Complex, Parameters, PerUnit, Row, Scheme};

/// What computes.
#[derive(Clone, Debug)]
pub(crate) struct Device {
    /// `cpu` or `gpu`.
    pub backend: &'static str,
    pub name: String,
    pub driver: String,
    /// Whether this is a GPU adapter that runs on the CPU.
    pub software: bool,
}

/// What all tasks of a run share.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub seed: u64,
    pub schemes: Vec<Scheme>,
    pub save_matrices: bool,
    pub user_rates: bool,
    pub fronthaul_value: bool,
    /// Whether each row keeps its transforms, and has a `Detail`.
    pub details: bool,
}

impl Request {
    /// Rates and nothing besides.
    pub fn new(seed: u64, schemes: Vec<Scheme>) -> Request {
        Request { seed, schemes, ..Request::default() }
    }
}

/// What the library's calls return beside a row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Detail {
    /// f, or the objective's bits at its own weights.
    pub access_bits: f64,
    /// Each RU's μ: the access bits that one more fronthaul bit would bring. It is NaN without a search.
    pub multipliers: PerUnit<f64>,
    /// Of `access_bits` and of each load in bits, in the shape of A.
    pub access_gradient: Vec<Complex>,
    pub fronthaul_gradient: Vec<Complex>,
}

/// One block of one point.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub point: u32,
    pub block: u64,
    pub parameters: Arc<Parameters>,
    pub given: Given,
    /// Whether the block is recomputed in f64 and compared.
    pub audit: bool,
}

impl AsRef<Parameters> for Task {
    fn as_ref(&self) -> &Parameters {
        &self.parameters
    }
}

/// What some kernels do with tasks that are all alike. It gives one result for each.
pub(super) type Work<'a, T, R> = &'a dyn Fn(&mut dyn Kernels, &[&T]) -> Result<Vec<R>>;

/// What the audit has seen.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AuditTotals {
    pub blocks: u64,
    /// Relative to the true figure, or to 1 Mbps if that is more.
    pub worst_error: f64,
}

impl AuditTotals {
    pub fn merge(&mut self, other: AuditTotals) {
        self.blocks += other.blocks;
        self.worst_error = self.worst_error.max(other.worst_error);
    }
}

/// A batch's results.
pub(crate) struct Solved {
    /// In the order of the tasks, and then of the schemes.
    pub rows: Vec<Row>,
    /// One for each row, if they were asked for.
    pub details: Vec<Detail>,
    pub audit: AuditTotals,
    pub device: Device,
    /// For standard error.
    pub notices: Vec<String>,
}

/// The kernels' inputs for the tasks.
pub(crate) fn inputs(tasks: &[&Task]) -> Vec<Block> {
    let mut inputs = Vec::with_capacity(tasks.len());
    for run in tasks.chunk_by(|a, b| Arc::ptr_eq(&a.parameters, &b.parameters)) {
        let budget = channel::link_budget(&run[0].parameters);
        inputs.extend(run.iter().map(|task| channel::block(&budget, &task.parameters, task.block, &task.given)));
    }
    inputs
}
