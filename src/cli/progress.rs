//! The progress bar: on a terminal only, and only once a run has lasted.
//! Where the commands run as functions, a report of progress is where unwanted work ends instead.

use std::cell::OnceCell;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const DELAY: Duration = Duration::from_millis(400);
const STEPS: u64 = 1000;

/// The terminal has room for one bar.
static IS_TAKEN: AtomicBool = AtomicBool::new(false);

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

/// Clones share one bar, which is cleared when the last of them is dropped.
#[derive(Clone)]
pub enum Bar {
    Drawn { bar: ProgressBar, started: Instant },
    Stoppable(Stop),
}

impl Bar {
    /// Nothing if standard error is not a terminal and no [`Stop`] is watched.
    pub fn if_wanted() -> Option<Self> {
        if let Some(stop) = WATCHED.with(|watched| watched.get().cloned()) {
            return Some(Self::Stoppable(stop));
        }
        let style = ProgressStyle::with_template("{bar:30} {elapsed:>3} {wide_msg}").ok()?;
        (io::stderr().is_terminal() && !IS_TAKEN.load(Ordering::Relaxed))
            .then(|| Self::Drawn { bar: ProgressBar::new(STEPS).with_style(style), started: Instant::now() })
    }

    /// As [`Self::if_wanted`], and the last bar to be made: the parts of the run get none.
    pub fn for_whole_run() -> Option<Self> {
        Self::if_wanted().inspect(|_| IS_TAKEN.store(true, Ordering::Relaxed))
    }

    /// Takes the bar off the terminal while `write` runs.
    pub fn aside<T>(bar: Option<&Self>, write: impl FnOnce() -> T) -> T {
        match bar {
            Some(Self::Drawn { bar, started }) if started.elapsed() > DELAY => bar.suspend(write),
            _ => write(),
        }
    }

    /// Once a stop is requested, it unwinds the command without a message.
    pub fn show(&self, fraction: f64, message: impl FnOnce() -> String) {
        match self {
            Self::Drawn { bar, started } if started.elapsed() > DELAY => {
                bar.set_position((fraction * STEPS as f64) as u64);
                bar.set_message(message());
            }
            Self::Stoppable(Stop(requested)) if requested.load(Ordering::Relaxed) => {
                std::panic::resume_unwind(Box::new("stopped"))
            }
            _ => {}
        }
    }
}
