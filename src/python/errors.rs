//! The engine's errors as the package's exceptions, and Python's own exceptions on their way through the engine.

use std::sync::Arc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::sync::lock;

pub(super) fn exception(py: Python<'_>, error: Error) -> PyErr {
    let class = match error {
        Error::Input(_) => "InputError",
        Error::Interrupted(_) => "Interrupted",
        Error::Storage(_) | Error::Device(_) | Error::Audit(_) => "RunError",
    };
    let made =
        py.import("foghaul._messages").and_then(|module| module.call_method1("exception", (class, error.to_string())));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// The first exception that Python raised while the engine was working, such as Ctrl-C or one of a policy's.
#[derive(Default)]
pub(super) struct Raised {
    first: Mutex<Option<PyErr>>,
    /// Set once there is one.
    pub interrupt: Arc<AtomicBool>,
}

impl Raised {
    /// Runs Python code from the engine. An exception is kept, and becomes an error that ends the engine's work.
    pub fn attach<T>(&self, code: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T> {
        Python::attach(code).map_err(|exception| {
            lock(&self.first).get_or_insert(exception);
            self.interrupt.store(true, Ordering::Relaxed);
            Error::Interrupted("Python raised an exception".into())
        })
    }

    /// The engine's outcome, unless Python has raised something.
    pub fn finish<T>(&self, py: Python<'_>, outcome: Result<T>) -> PyResult<T> {
        lock(&self.first).take().map_or_else(|| outcome.map_err(|error| exception(py, error)), Err)
    }
}
