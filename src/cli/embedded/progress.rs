//! Stands in for the progress bar: it draws nothing, and ends work that is no longer wanted.

use std::cell::OnceCell;
use std::panic;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static WATCHED: OnceCell<Stop> = const { OnceCell::new() };
}

/// A request to stop, shared by its clones.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Makes the commands that start on this thread obey the request.
    pub fn watch(&self) {
        WATCHED.with(|watched| drop(watched.set(self.clone())));
    }

    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[derive(Clone)]
pub struct Bar(Stop);

impl Bar {
    pub fn on_terminal() -> Option<Self> {
        WATCHED.with(|watched| watched.get().cloned()).map(Self)
    }

    /// Once a stop is requested, it unwinds the command without a message.
    pub fn show(&self, _fraction: f64, _message: impl FnOnce() -> String) {
        if self.0.0.load(Ordering::Relaxed) {
            panic::resume_unwind(Box::new("stopped"));
        }
    }
}
