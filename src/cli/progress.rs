//! The progress bar: on a terminal only, and only once a run has lasted.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const DELAY: Duration = Duration::from_millis(400);
const STEPS: u64 = 1000;

/// The terminal has room for one bar.
static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// Clones share one bar, which is cleared when the last of them is dropped.
#[derive(Clone)]
pub struct Bar {
    bar: ProgressBar,
    started: Instant,
}

impl Bar {
    /// Nothing if standard error is not a terminal.
    pub fn on_terminal() -> Option<Self> {
        let style = ProgressStyle::with_template("{bar:30} {elapsed:>3} {wide_msg}").ok()?;
        (io::stderr().is_terminal() && !IS_TAKEN.load(Ordering::Relaxed))
            .then(|| Self { bar: ProgressBar::new(STEPS).with_style(style), started: Instant::now() })
    }

    /// As [`Self::on_terminal`], and the last bar to be made: the parts of the run get none.
    pub fn for_whole_run() -> Option<Self> {
        Self::on_terminal().inspect(|_| IS_TAKEN.store(true, Ordering::Relaxed))
    }

    /// Takes the bar off the terminal while `write` runs.
    pub fn aside<T>(bar: Option<&Self>, write: impl FnOnce() -> T) -> T {
        match bar {
            Some(Self { bar, started }) if started.elapsed() > DELAY => bar.suspend(write),
            _ => write(),
        }
    }

    pub fn show(&self, fraction: f64, message: impl FnOnce() -> String) {
        if self.started.elapsed() > DELAY {
            self.bar.set_position((fraction * STEPS as f64) as u64);
            self.bar.set_message(message());
        }
    }
}
