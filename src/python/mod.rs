//! The extension module `foghaul._native`. `python/foghaul/_native.pyi` describes it, and the package checks the shapes of
//! the arrays that it is given.

mod arrays;
mod commands;
mod context;
mod errors;

use pyo3::prelude::*;

/// It takes the place of the one in `src/main.rs`.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("SCHEMES", crate::model::Scheme::ALL.iter().map(|scheme| scheme.name()).collect::<Vec<_>>())?;
    module.add_function(wrap_pyfunction!(commands::main, module)?)?;
    module.add_function(wrap_pyfunction!(commands::call, module)?)?;
    module.add_function(wrap_pyfunction!(context::check, module)?)?;
    module.add_function(wrap_pyfunction!(context::check_shape, module)?)?;
    module.add_class::<commands::Claim>()?;
    module.add_class::<context::Context>()
}
