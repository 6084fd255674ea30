//! `draw`, `solve` and `evaluate`, without the GIL.

use std::cell::Cell;
use std::ffi::OsString;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::{Blocks, Matrices, from_batch, from_rates};
use super::errors::{Raised, exception};
use crate::channel::Given;
use crate::cli::embedded;
use crate::error::{Error, Result};
use crate::library::{self, Call, ContextOptions, Evaluation, Sample};
use crate::model::Scheme;

/// How often a call takes the GIL to look for Ctrl-C.
const SIGNAL_PERIOD: Duration = Duration::from_millis(50);
/// The entries of G that are checked at once.
const CHECKED_ENTRIES: usize = 1 << 18;

#[pyclass(frozen)]
pub(super) struct Context(library::Context);

fn choice<T: ValueEnum>(name: &str, given: &str) -> Result<T> {
    T::from_str(given, false).map_err(|_| {
        let names =
            T::value_variants().iter().filter_map(|variant| Some(variant.to_possible_value()?.get_name().to_string()));
        Error::Input(format!("{name} is {given:?}, but must be one of {}", names.collect::<Vec<_>>().join(", ")))
    })
}

impl Context {
    fn detached<T: Send>(&self, py: Python<'_>, work: impl FnOnce(Call) -> Result<T> + Send) -> PyResult<T> {
        let raised = Raised::default();
        let outcome = py.detach(|| {
            let last_check = Cell::new(Instant::now());
            let check_interrupt = || {
                if last_check.get().elapsed() < SIGNAL_PERIOD {
                    return Ok(());
                }
                let outcome = raised.attach(|py| py.check_signals());
                last_check.set(Instant::now());
                outcome
            };
            work(Call { engine: &self.0.engine, check_interrupt: &check_interrupt })
        });
        raised.finish(py, outcome)
    }
}

#[pymethods]
impl Context {
    #[new]
    fn new(
        py: Python<'_>,
        backend: &str,
        adapter: Option<String>,
        precision: &str,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let open = || {
            let (backend, precision) = (choice("backend", backend)?, choice("precision", precision)?);
            library::Context::new(&ContextOptions { backend, adapter, precision, threads })
        };
        py.detach(open).map(Context).map_err(|error| exception(py, error))
    }

    fn take_notices(&self) -> Vec<String> {
        self.0.engine.take_warnings()
    }

    fn draw<'py>(
        &self,
        py: Python<'py>,
        arguments: Vec<OsString>,
        point: u32,
        start: u64,
        end: u64,
    ) -> PyResult<Bound<'py, PyDict>> {
        let batch = self.detached(py, |call| {
            let (scenario, file) = embedded::open(arguments)?;
            if let Some(held) = file.as_ref().map(|file| file.blocks()).filter(|&held| end > held) {
                return Err(Error::Input(format!("start + blocks is {end}, but channels holds {held} blocks")));
            }
            let notices = file.iter().flat_map(|file| file.notices().to_vec());
            scenario.warnings().into_iter().chain(notices).for_each(|notice| call.engine.warn(notice));
            let given = |block| file.as_ref().map_or(Ok(Given::default()), |file| file.given(block));
            library::draw(call, Sample { scenario: &scenario, point, blocks: start..end, given: &given })
        })?;
        from_batch(py, batch)
    }

    fn solve<'py>(&self, py: Python<'py>, blocks: Blocks<'py>, scheme: &str) -> PyResult<Bound<'py, PyDict>> {
        let scheme = Scheme::from_name(scheme).expect("the package has checked the name");
        from_rates(py, blocks.with_view(|view| self.detached(py, |call| library::solve(call, view, scheme)))?)
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        blocks: Blocks<'py>,
        a: Matrices<'py>,
        rows: usize,
        fit: bool,
        gradient: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (a, evaluation) = (a.array(), Evaluation { fit, gradient });
        let a = &*a;
        from_rates(
            py,
            blocks.with_view(|view| self.detached(py, |call| library::evaluate(call, view, (a, rows), evaluation)))?,
        )
    }
}

/// Refuses a shape of G that no call would take.
#[pyfunction]
pub(super) fn check_shape(py: Python<'_>, shape: [usize; 4]) -> PyResult<()> {
    library::check_shape(shape).map_err(|error| exception(py, error))
}

/// Refuses a batch that no call would take.
#[pyfunction]
pub(super) fn check(py: Python<'_>, blocks: Blocks<'_>) -> PyResult<()> {
    let checked = blocks.with_view(|view| {
        py.detach(|| {
            view.parameters(Scheme::FsoSq)?;
            let (count, length) = (view.shape[0], CHECKED_ENTRIES.div_ceil(view.channel_size()));
            let mut pieces = (0..count).step_by(length).map(|first| first..count.min(first + length));
            pieces.try_for_each(|piece| view.channels(piece.clone()).and_then(|_| view.capacities(piece)).map(drop))
        })
    });
    checked.map_err(|error| exception(py, error))
}
