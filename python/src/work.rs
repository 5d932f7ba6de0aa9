//! Running a computation away from the interpreter, and handing back its report or its failure.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use erlangen::cli::embedded::{Failure, Stop};
use erlangen::report::{Format, Report};
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
/// That of a main thread, where the command line runs its parsers.
const STACK_BYTES: usize = 8 << 20;

pyo3::create_exception!(_native, Refusal, PyException, "Whether the input is at fault, a message and hints.");

/// A report as JSON, and as a table for people.
pub type Written = (String, String);

/// Runs `work` on `threads` threads (0: one for each core) while this one waits, without the GIL.
/// An exception from a signal handler ends the wait at once, and the work at its next report of progress.
///
/// Each call has a pool of its own, since a global one would hang in a forked process.
pub fn interruptibly<T: Send + 'static>(
    py: Python,
    threads: usize,
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let stop = Stop::default();
    let watched = stop.clone();
    let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    let pool = pool.start_handler(move |_| watched.watch()).build().map_err(|error| refusal(error.into()))?;
    let (sender, mut receiver) = mpsc::channel();
    pool.spawn(move || {
        if let Ok(outcome) = panic::catch_unwind(AssertUnwindSafe(work)) {
            // After an interrupt nobody listens.
            drop(sender.send(outcome));
        }
    });
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
            Ok(outcome) => return outcome.map_err(refusal),
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| stop.request())?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("a bug in erlangen ended the computation; see standard error"));
            }
        }
    }
}

pub fn write(report: &Report) -> Result<Written, Failure> {
    if let Some(key) = report.undefined_figure() {
        return Err(Failure::no_answer(format!("{key} could not be computed in double precision")));
    }
    let text = |format| {
        let mut bytes = Vec::new();
        report.write(format, &mut bytes).map_err(Failure::no_answer)?;
        String::from_utf8(bytes).map_err(Failure::no_answer)
    };
    Ok((text(Format::Json)?, text(Format::Table)?))
}

pub fn refusal(failure: Failure) -> PyErr {
    Refusal::new_err((failure.is_bad_input(), failure.message().to_owned(), failure.hints().to_vec()))
}
