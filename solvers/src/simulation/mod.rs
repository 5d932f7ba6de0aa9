//! What every simulator shares: seeded replications in parallel, and confidence intervals.
//!
//! A simulator only says how to take steps and what to count. [`replicate`] runs a fixed number of
//! independent replications, each on its own random stream, so the result depends on the seed and
//! never on the number of threads.

mod interval;
mod options;
mod replicate;

pub use interval::{Estimate, Tally};
pub use options::{Error, Options};
pub use replicate::{Outcome, Random, Replication, replicate};
