//! Thread pools, and splitting work so that results do not depend on timing.

use std::ops::Range;

/// More threads than any one machine has cores; a larger count is a typing error.
pub(crate) const MAX_THREADS: usize = 1024;

/// Runs `work` on a pool of `threads` threads, or on the current pool when none is asked for.
pub(crate) fn on_threads<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> T + Send,
) -> Result<T, rayon::ThreadPoolBuildError> {
    match threads {
        Some(count) if rayon::current_thread_index().is_none() || count != rayon::current_num_threads() => {
            Ok(rayon::ThreadPoolBuilder::new().num_threads(count).build()?.install(work))
        }
        // Entering the pool once spares each parallel loop a hand-over between threads.
        _ => Ok(rayon::scope(|_| work())),
    }
}

/// Cuts `0..len` into one range for each thread, or fewer if they would be shorter than `shortest`.
pub(crate) fn shares(len: usize, shortest: usize) -> Vec<Range<usize>> {
    let count = (len / shortest).clamp(1, rayon::current_num_threads());
    (0..count).map(|share| share * len / count..(share + 1) * len / count).collect()
}

/// Cuts `values` into consecutive pieces of the given lengths.
pub(crate) fn split_lengths<T>(mut values: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths
        .map(|length| {
            let (piece, rest) = std::mem::take(&mut values).split_at_mut(length);
            values = rest;
            piece
        })
        .collect()
}
