//! Parallel loops that follow each other within microseconds, as the passes of an iteration do.
//!
//! Rayon's threads sleep as soon as they are idle. Waking one can take longer than a whole pass,
//! above all in a virtual machine, and then two threads are no faster than one. So here a thread
//! that is done stays awake for a moment, and meanwhile helps with any other work of the pool.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::Yield;

/// Longer than the imbalance of a sweep, and than the serial work between two.
const PATIENCE: Duration = Duration::from_millis(8);

thread_local! {
    /// Whether this thread is already kept awake, by a loop of its own or by lingering.
    static AWAKE: Cell<bool> = const { Cell::new(false) };
}

/// Calls `work` on each item. Each thread takes one stretch of at least `fewest` items.
pub(crate) fn for_each<T: Send>(items: impl IntoIterator<Item = T>, fewest: usize, work: impl Fn(T) + Sync) {
    let mut items: Vec<Option<T>> = items.into_iter().map(Some).collect();
    let count = (items.len() / fewest).clamp(1, rayon::current_num_threads());
    let length = items.len().div_ceil(count).max(1);
    let stretches: Vec<_> = items.chunks_mut(length).map(Mutex::new).collect();
    on_each_thread(stretches.len(), &|index| {
        let mut stretch = stretches[index].lock().unwrap_or_else(PoisonError::into_inner);
        stretch.iter_mut().filter_map(Option::take).for_each(&work);
    });
}

fn on_each_thread(count: usize, work: &(dyn Fn(usize) + Sync)) {
    if count <= 1 {
        return (0..count).for_each(work);
    }
    let running = &AtomicUsize::new(count - 1);
    rayon::scope(|scope| {
        for index in 1..count {
            scope.spawn(move |_| {
                work(index);
                running.fetch_sub(1, Ordering::Relaxed);
                linger();
            });
        }
        let was_awake = AWAKE.replace(true);
        work(0);
        help_until(|| running.load(Ordering::Relaxed) == 0);
        AWAKE.set(was_awake);
    });
}

/// Gives this thread a job that waits for the next loop. No other thread needs it, if it steals it.
fn linger() {
    let thread = rayon::current_thread_index();
    if !AWAKE.get() {
        rayon::spawn(move || {
            if rayon::current_thread_index() == thread && !AWAKE.replace(true) {
                help_until(|| false);
                AWAKE.set(false);
            }
        });
    }
}

/// Returns early once there has been nothing to do for a while.
fn help_until(is_done: impl Fn() -> bool) {
    let mut last_work = Instant::now();
    while !is_done() && last_work.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(Yield::Executed) => last_work = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}
