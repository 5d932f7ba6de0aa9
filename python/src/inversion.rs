//! Inverting a transform that is a Python function.

use std::ffi::OsString;
use std::sync::OnceLock;

use erlangen::cli::embedded;
use erlangen::laplace::Complex64;
use pyo3::prelude::*;
use pyo3::types::PyComplex;
use rayon::ThreadPoolBuilder;

use crate::work::{Written, refusal, write};

/// Calls `transform` on this thread only. Its first exception is raised again, and ends the calls.
#[pyfunction]
pub fn invert(transform: Py<PyAny>, flags: Vec<OsString>) -> PyResult<Written> {
    keep_parallel_work_here().map_err(refusal)?;
    let raised = OnceLock::new();
    let call = |at: Complex64| {
        Python::attach(|py| {
            let value = transform.bind(py).call1((PyComplex::from_doubles(py, at.re, at.im),))?;
            let value = value.cast_into::<PyComplex>()?;
            Ok::<_, PyErr>(Complex64::new(value.real(), value.imag()))
        })
    };
    let report = embedded::invert(flags, &|at| {
        let value = raised.get().is_none().then(|| call(at).map_err(|error| raised.set(error)).ok());
        value.flatten().unwrap_or(Complex64::new(f64::NAN, f64::NAN))
    });
    raised.into_inner().map_or_else(|| report.and_then(|report| write(&report)).map_err(refusal), Err)
}

/// Makes this thread a pool of one, for good. Other threads would wait for the GIL that it holds.
fn keep_parallel_work_here() -> Result<(), embedded::Failure> {
    if rayon::current_thread_index().is_none() {
        std::mem::forget(ThreadPoolBuilder::new().num_threads(1).use_current_thread().build()?);
    }
    Ok(())
}
