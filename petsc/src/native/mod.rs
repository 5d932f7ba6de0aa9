//! The foreign calls, behind safe functions. No other module has `unsafe`.
//!
//! MPI and PETSc may be used by one thread at a time, between their start and their stop. An
//! [`Mpi`] stands for that right: there is at most one, and it cannot be shared between threads.
#![allow(unsafe_code, reason = "this module is the boundary to C")]

mod system;

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::io::Write;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use system::System;

use crate::Error;

/// How long a rank on which PETSc failed waits to hear that all others failed too.
const FAILURE_SECONDS: f64 = 10.0;
/// The exit status for no answer.
const ABORT_STATUS: c_int = 3;
/// MPI counts in 32 bits.
const LONGEST_MESSAGE: usize = 1 << 24;

unsafe extern "C" {
    fn erlangen_mpi_has_started() -> c_int;
    fn erlangen_start(layout: *mut Layout) -> c_int;
    fn erlangen_stop();
    fn erlangen_abort(status: c_int);
    fn erlangen_last_error() -> *const c_char;
    fn erlangen_reduce(values: *mut f64, count: c_int, largest: c_int);
    fn erlangen_broadcast(bytes: *mut c_void, count: c_int, from: c_int);
    fn erlangen_all_have_failed(seconds: f64) -> c_int;
    fn erlangen_mute();
    fn erlangen_restore_stderr();
    safe fn erlangen_peak_bytes() -> f64;
}

#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    pub rank: u32,
    pub ranks: u32,
    pub ranks_on_machine: u32,
    pub index_bits: u32,
}

#[derive(Debug)]
pub(crate) struct Mpi {
    pub layout: Layout,
    not_sync: PhantomData<Cell<()>>,
}

impl Mpi {
    pub fn start() -> Result<Self, Error> {
        static STARTED: AtomicBool = AtomicBool::new(false);
        // SAFETY: MPI may be asked this at any time.
        if STARTED.swap(true, Ordering::SeqCst) || unsafe { erlangen_mpi_has_started() } != 0 {
            return Err(Error::AlreadyStarted);
        }
        let mut layout = Layout::default();
        // SAFETY: this is the first start, and `Layout` matches the C struct.
        match unsafe { erlangen_start(&mut layout) } {
            0 => Ok(Self { layout, not_sync: PhantomData }),
            // SAFETY: no other thread can be in PETSc.
            _ => Err(Error::Petsc { message: format!("it did not start. {}", unsafe { text(erlangen_last_error()) }) }),
        }
    }

    /// Replaces each value by its sum over the ranks.
    pub fn sum(&self, values: &mut [f64]) {
        self.reduce(values, false);
    }

    /// Replaces each value by its maximum over the ranks. None may be NaN.
    pub fn max(&self, values: &mut [f64]) {
        self.reduce(values, true);
    }

    fn reduce(&self, values: &mut [f64], largest: bool) {
        for values in values.chunks_mut(LONGEST_MESSAGE) {
            // SAFETY: the count is that of the slice.
            unsafe { erlangen_reduce(values.as_mut_ptr(), values.len() as c_int, largest.into()) }
        }
    }

    /// Gives every rank the bytes of rank `from`.
    pub fn broadcast(&self, bytes: &mut [u8], from: usize) {
        for bytes in bytes.chunks_mut(LONGEST_MESSAGE) {
            // SAFETY: the count is that of the slice.
            unsafe { erlangen_broadcast(bytes.as_mut_ptr().cast(), bytes.len() as c_int, from as c_int) }
        }
    }

    /// Discards this process's output, but for its last words if it must end the job.
    pub fn mute(&self) {
        // SAFETY: it only replaces the standard descriptors, and no other thread is in it.
        unsafe { erlangen_mute() };
        let hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            // SAFETY: it only reads what was set above.
            unsafe { erlangen_restore_stderr() };
            hook(panic);
        }));
    }

    /// Ends every rank at once.
    pub fn abort(&self) -> ! {
        // SAFETY: MPI is running.
        unsafe { erlangen_abort(ABORT_STATUS) };
        std::process::abort()
    }

    /// Turns PETSc's error code into a result. If only some ranks failed, the others are waiting
    /// for them inside PETSc where no message can reach them, so the job is ended here.
    fn check(&self, code: c_int) -> Result<(), Error> {
        if code == 0 {
            return Ok(());
        }
        // SAFETY: the message is a static buffer that always ends in a zero.
        let error = Error::Petsc { message: unsafe { text(erlangen_last_error()) } };
        // SAFETY: MPI is running.
        if unsafe { erlangen_all_have_failed(FAILURE_SECONDS) } == 0 {
            // SAFETY: it only replaces a standard descriptor.
            unsafe { erlangen_restore_stderr() };
            let _ = writeln!(std::io::stderr(), "error: on rank {}, {error}", self.layout.rank);
            self.abort();
        }
        Err(error)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // SAFETY: every `System` borrowed this, so none is left.
        unsafe { erlangen_stop() }
    }
}

/// The most memory that this process has had resident.
pub(crate) fn peak_bytes() -> f64 {
    erlangen_peak_bytes()
}

/// # Safety
/// `pointer` is null or points to a C string.
unsafe fn text(pointer: *const c_char) -> String {
    // SAFETY: as the caller promises.
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned() }
}
