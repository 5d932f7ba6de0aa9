//! The progress bar: on a terminal only, and only once a run has lasted.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const DELAY: Duration = Duration::from_millis(400);
const STEPS: u64 = 1000;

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
        io::stderr()
            .is_terminal()
            .then(|| Self { bar: ProgressBar::new(STEPS).with_style(style), started: Instant::now() })
    }

    pub fn show(&self, fraction: f64, message: impl FnOnce() -> String) {
        if self.started.elapsed() > DELAY {
            self.bar.set_position((fraction * STEPS as f64) as u64);
            self.bar.set_message(message());
        }
    }
}
