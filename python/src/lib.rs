//! `erlangen._native`, on which the typed Python in `python/erlangen` is built.

mod arrays;
mod chain;
mod inversion;
mod work;

use std::ffi::OsString;

use erlangen::cli;
use pyo3::prelude::*;

use work::Written;

/// Runs a command of the command line.
#[pyfunction]
fn run(py: Python, arguments: Vec<OsString>, threads: usize) -> PyResult<Written> {
    work::interruptibly(py, threads, || work::write(&cli::embedded::answer(arguments)?))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Refusal", module.py().get_type::<work::Refusal>())?;
    module.add_class::<chain::Chain>()?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(inversion::invert, module)?)
}
