//! The command, runs with policies, and the claim on a results folder.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Mutex;

use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrays::from_batch;
use super::errors::{Raised, exception};
use crate::cli::{self, embedded};
use crate::library::{Batch, Policies, Quantisers};
use crate::model::Complex;
use crate::run::Event;
use crate::store::{self, Folder};
use crate::sync::lock;

/// Runs the `foghaul` command, and returns its exit code.
#[pyfunction]
pub(super) fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| cli::exit_code(std::iter::once("foghaul".into()).chain(arguments)))
}

/// The event as `--progress json` has it.
fn as_dict<'py>(py: Python<'py>, event: Event<'_>) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    match event {
        Event::Progress { done, total } => {
            fields.set_item("event", "progress")?;
            fields.set_item("done", done)?;
            fields.set_item("total", total)?;
        }
        Event::Notice(message) => {
            fields.set_item("event", "notice")?;
            fields.set_item("message", message)?;
        }
    }
    Ok(fields)
}

/// Returns what a command would print. An exception ends a run with its finished blocks stored, and is then raised.
#[pyfunction]
pub(super) fn call(
    py: Python<'_>,
    arguments: Vec<OsString>,
    on_event: Py<PyAny>,
    policy: Option<Py<PyAny>>,
) -> PyResult<String> {
    let raised = Raised::default();
    let report = |event: Event<'_>| {
        // `raised` keeps any exception. A run reports its progress ten times a second, so Ctrl-C is seen soon.
        if !raised.interrupt.load(std::sync::atomic::Ordering::Relaxed) {
            let _ = raised.attach(|py| py.check_signals().and_then(|()| on_event.call1(py, (as_dict(py, event)?,))));
        }
    };
    let raised = &raised;
    let policies = policy.as_ref().map(|policy| {
        move |name: &str, batch: Batch<'static>| {
            raised.attach(|py| {
                let returned = policy.bind(py).call1((name, from_batch(py, batch)?))?;
                let a: PyReadonlyArrayDyn<Complex> = returned.extract()?;
                Ok(Quantisers { shape: a.shape().into(), entries: a.as_array().iter().copied().collect() })
            })
        }
    });
    let policies = policies.as_ref().map(|policies| policies as Policies);
    let outcome = py.detach(|| embedded::call(arguments, raised.interrupt.clone(), policies, &report));
    raised.finish(py, outcome)
}

/// A claim on every block of a results folder, which lasts until it is released.
#[pyclass(frozen)]
pub(super) struct Claim(Mutex<Option<store::Claim>>);

#[pymethods]
impl Claim {
    #[new]
    fn new(py: Python<'_>, folder: PathBuf) -> PyResult<Claim> {
        // The survey before the claim has passed on any notices.
        let claim = py.detach(|| store::Claim::take_all(&Folder::new(&folder), &|_| {}));
        Ok(Claim(Mutex::new(Some(claim.map_err(|error| exception(py, error))?))))
    }

    fn store(&self, py: Python<'_>, name: &str, part: &[u8]) -> PyResult<()> {
        let stored = py.detach(|| lock(&self.0).as_ref().expect("the claim is held").adopt_part(name, part));
        stored.map_err(|error| exception(py, error))
    }

    fn release(&self) {
        lock(&self.0).take();
    }
}
