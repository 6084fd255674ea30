//! The library's three calls, on a device that stays open between them.

use std::ops::Range;

use super::batch::Batch;
use super::draw::{Sample, draw};
use super::evaluate::{Evaluation, evaluate};
use super::pieces::Call;
use super::rates::Rates;
use super::solve::solve;
use crate::channel::Given;
use crate::engine::{Backend, Engine, EngineOptions, Precision};
use crate::error::{Error, Result};
use crate::input::scenario::Scenario;
use crate::model::{Complex, Scheme};

const MOST_THREADS: usize = 4096;

/// Where a [`Context`] computes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ContextOptions {
    /// Here `Auto` takes the CPU, unless an adapter is named.
    pub backend: Backend,
    /// Which GPU: an index from `foghaul devices`, or part of a name.
    pub adapter: Option<String>,
    /// The precision of the kernels.
    pub precision: Precision,
    /// The number of threads, if not one per core. It changes speed only.
    pub threads: Option<usize>,
}

/// An open device with its compiled kernels. Several threads may call it at once.
///
/// This sets a scheme that quantises each antenna alike beside the optimum, and then improves it by a step of the gradient:
///
/// ```
/// use foghaul::{Complex, Context, ContextOptions, Evaluation, Scenario, Scheme};
///
/// let context = Context::new(&ContextOptions::default())?;
/// let batch = context.draw(&Scenario::from_toml("", &[])?, 0, 0..50)?;
/// let best = context.solve(&batch, Scheme::Hybrid)?;
///
/// let [blocks, units, antennas, _] = batch.shape;
/// let identity = (0..antennas * antennas).map(|entry| Complex::from(f64::from(entry % (antennas + 1) == 0)));
/// let a: Vec<Complex> = identity.cycle().take(blocks * units * antennas * antennas).collect();
/// let mine = context.evaluate(&batch, &a, Evaluation::default().fit().gradient())?;
/// assert!(mine.sum_rate_mbps.iter().zip(&best.sum_rate_mbps).all(|(mine, best)| 0.0 < *mine && mine < best));
///
/// let stepped: Vec<Complex> = mine.a.iter().zip(&mine.access_gradient).map(|(a, slope)| a + 1e-6 * slope).collect();
/// let after = context.evaluate(&batch, &stepped, Evaluation::default())?;
/// assert!(after.access_bits[0] > mine.access_bits[0]);
/// # Ok::<(), foghaul::Error>(())
/// ```
pub struct Context {
    pub(crate) engine: Engine,
}

impl Context {
    /// Opens the device.
    pub fn new(options: &ContextOptions) -> Result<Context> {
        let ContextOptions { mut backend, adapter, precision, threads } = options.clone();
        if let Some(threads) = threads.filter(|threads| !(1..=MOST_THREADS).contains(threads)) {
            return Err(Error::Input(format!("threads is {threads}, but must be from 1 to {MOST_THREADS}")));
        }
        if backend == Backend::Auto && adapter.is_none() {
            backend = Backend::Cpu;
        }
        Ok(Context { engine: Engine::new(&EngineOptions { backend, adapter, threads, batch: None, precision })? })
    }

    fn call(&self) -> Call<'_> {
        Call { engine: &self.engine, check_interrupt: &|| Ok(()) }
    }

    /// The very blocks that a run of the scenario solves at one point of its sweep.
    pub fn draw(&self, scenario: &Scenario, point: u32, blocks: Range<u64>) -> Result<Batch<'static>> {
        draw(self.call(), Sample { scenario, point, blocks, given: &|_| Ok(Given::default()) })
    }

    /// Optimises each block under a scheme, with the batch's `keys`.
    pub fn solve(&self, batch: &Batch, scheme: Scheme) -> Result<Rates> {
        solve(self.call(), &batch.view()?, scheme)
    }

    /// The rates of the quantisers `a`, flat (blocks, M, rows, N), at the largest α0 that carries their loads.
    pub fn evaluate(&self, batch: &Batch, a: &[Complex], evaluation: Evaluation) -> Result<Rates> {
        let (view, [blocks, units, antennas, _]) = (batch.view()?, batch.shape);
        let rows = a.len() / (blocks * units * antennas);
        if rows == 0 || a.len() != blocks * units * rows * antennas {
            let shape = format!("({blocks}, {units}, rows, {antennas})");
            return Err(Error::Input(format!("A has {} entries, but its shape must be {shape}", a.len())));
        }
        evaluate(self.call(), &view, (&a, rows), evaluation)
    }
}
