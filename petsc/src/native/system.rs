//! PETSc's matrix, preconditioner and Krylov method. Every slice holds this rank's rows.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ops::ControlFlow;
use std::ptr;

use super::{Mpi, text};
use crate::Error;

type Handle = *mut c_void;
type Watcher<'a> = &'a mut dyn FnMut(usize, f64) -> ControlFlow<()>;

unsafe extern "C" {
    fn erlangen_system_new(made: *mut Handle, defaults: *const c_char, options: *const c_char) -> c_int;
    fn erlangen_system_allocate(
        system: Handle,
        rows: i64,
        states: i64,
        near: *const i32,
        far: *const i32,
        longest_row: i64,
    ) -> c_int;
    fn erlangen_system_set_row(system: Handle, row: i64, count: i64, columns: *const i64, values: *const f64) -> c_int;
    fn erlangen_system_assemble(system: Handle, halo: *mut i64) -> c_int;
    fn erlangen_system_names(system: Handle, krylov: *mut *const c_char, preconditioner: *mut *const c_char) -> c_int;
    fn erlangen_system_has_used(system: Handle, name: *const c_char, used: *mut c_int) -> c_int;
    fn erlangen_system_multiply(system: Handle, vector: *const f64, product: *mut f64) -> c_int;
    fn erlangen_system_sweep(system: Handle, omega: f64, vector: *mut f64) -> c_int;
    fn erlangen_system_solve(
        system: Handle,
        scale: *const f64,
        floor: f64,
        residual: *const f64,
        gain: f64,
        step: *mut f64,
        watcher: unsafe extern "C" fn(*mut c_void, i64, f64) -> c_int,
        context: *mut c_void,
        products: *mut i64,
        reason: *mut c_int,
        reason_name: *mut *const c_char,
    ) -> c_int;
    fn erlangen_system_free(system: Handle) -> c_int;
}

/// It is allocated, filled row by row and assembled, in that order, and only then used.
pub(crate) struct System<'a> {
    mpi: &'a Mpi,
    handle: Handle,
    rows: usize,
    longest_row: usize,
}

/// How a Krylov solve ended.
pub(crate) struct Ending {
    pub products: usize,
    /// PETSc's reason, unless it converged.
    pub failure: Option<String>,
}

impl<'a> System<'a> {
    pub fn new(mpi: &'a Mpi, defaults: &CStr, options: &str) -> Result<Self, Error> {
        let options = c_string(options);
        let mut system = Self { mpi, handle: ptr::null_mut(), rows: 0, longest_row: 0 };
        // SAFETY: both texts are C strings. A system that is half made can still be freed.
        mpi.check(unsafe { erlangen_system_new(&mut system.handle, defaults.as_ptr(), options.as_ptr()) })?;
        Ok(system)
    }

    /// `near` and `far` count each row's entries in this rank's columns and in those of others.
    pub fn allocate(&mut self, states: usize, near: &[i32], far: &[i32]) -> Result<(), Error> {
        assert_eq!(near.len(), far.len());
        self.rows = near.len();
        self.longest_row = near.iter().zip(far).map(|(&near, &far)| near as usize + far as usize).max().unwrap_or(0);
        let [rows, states, longest] = [self.rows, states, self.longest_row].map(|count| count as i64);
        // SAFETY: both slices have `rows` entries.
        self.mpi
            .check(unsafe { erlangen_system_allocate(self.handle, rows, states, near.as_ptr(), far.as_ptr(), longest) })
    }

    pub fn set_row(&mut self, row: usize, columns: &[i64], values: &[f64]) -> Result<(), Error> {
        assert!(columns.len() == values.len() && columns.len() <= self.longest_row, "row {row} has changed");
        let (row, count) = (row as i64, columns.len() as i64);
        // SAFETY: both slices have `count` entries, and the C side has room for as many.
        self.mpi.check(unsafe { erlangen_system_set_row(self.handle, row, count, columns.as_ptr(), values.as_ptr()) })
    }

    /// Sets up the preconditioner too. Returns the number of other ranks' entries that a product needs.
    pub fn assemble(&mut self) -> Result<usize, Error> {
        let mut halo = 0;
        // SAFETY: the handle is live.
        self.mpi.check(unsafe { erlangen_system_assemble(self.handle, &mut halo) })?;
        Ok(halo as usize)
    }

    /// The Krylov method and the preconditioner, as PETSc's options name them.
    pub fn names(&self) -> Result<[String; 2], Error> {
        let (mut krylov, mut preconditioner) = (ptr::null(), ptr::null());
        // SAFETY: the handle is live.
        self.mpi.check(unsafe { erlangen_system_names(self.handle, &mut krylov, &mut preconditioner) })?;
        // SAFETY: PETSc's names live as long as its objects.
        Ok([krylov, preconditioner].map(|name| unsafe { text(name) }))
    }

    /// Whether PETSc has looked at an option, named without its dash.
    pub fn has_used(&self, option: &str) -> Result<bool, Error> {
        let (option, mut used) = (c_string(option), 0);
        // SAFETY: the name is a C string.
        self.mpi.check(unsafe { erlangen_system_has_used(self.handle, option.as_ptr(), &mut used) })?;
        Ok(used != 0)
    }

    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) -> Result<(), Error> {
        assert_eq!([vector.len(), product.len()], [self.rows; 2]);
        // SAFETY: the lengths were checked, and `vector` is only read.
        self.mpi.check(unsafe { erlangen_system_multiply(self.handle, vector.as_ptr(), product.as_mut_ptr()) })
    }

    /// One sweep up and down this rank's rows towards A x = 0.
    pub fn sweep(&self, omega: f64, vector: &mut [f64]) -> Result<(), Error> {
        assert_eq!(vector.len(), self.rows);
        // SAFETY: the length was checked.
        self.mpi.check(unsafe { erlangen_system_sweep(self.handle, omega, vector.as_mut_ptr()) })
    }

    /// Solves A step = S residual, with S = scale + floor, until `gain` of the residual's norm is
    /// left. `watcher` is told the products so far and the share that is left.
    pub fn solve(
        &self,
        (scale, floor): (&[f64], f64),
        residual: &mut [f64],
        gain: f64,
        step: &mut [f64],
        mut watcher: Watcher,
    ) -> Result<Ending, Error> {
        unsafe extern "C" fn watch(context: *mut c_void, products: i64, left: f64) -> c_int {
            // SAFETY: the context is the watcher of the solve under way.
            let watcher = unsafe { &mut *context.cast::<Watcher>() };
            watcher(products as usize, left).is_break().into()
        }
        assert_eq!([scale.len(), residual.len(), step.len()], [self.rows; 3]);
        let (mut products, mut reason, mut name) = (0, 0, ptr::null());
        // SAFETY: the lengths were checked, and the watcher outlives the call.
        self.mpi.check(unsafe {
            erlangen_system_solve(
                self.handle,
                scale.as_ptr(),
                floor,
                residual.as_mut_ptr(),
                gain,
                step.as_mut_ptr(),
                watch,
                (&raw mut watcher).cast(),
                &mut products,
                &mut reason,
                &mut name,
            )
        })?;
        // SAFETY: the name is one of PETSc's static strings.
        Ok(Ending { products: products as usize, failure: (reason <= 0).then(|| unsafe { text(name) }) })
    }
}

impl Drop for System<'_> {
    fn drop(&mut self) {
        // Freeing waits for the other ranks, which know nothing of a panic here.
        if std::thread::panicking() {
            self.mpi.abort();
        }
        // SAFETY: the handle is live or null. A failure only leaks.
        unsafe { erlangen_system_free(self.handle) };
    }
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).expect("no zero is left")
}
