//! What every simulator shares: seeded replications in parallel, and confidence intervals.
//!
//! A simulator only says how to take steps and what to count. [`replicate`] runs a fixed number of
//! independent replications, each on its own random stream, so the result depends on the seed and
//! never on the number of threads.
//!
//! ```
//! use erlangen_solvers::simulation::{Options, Random, Replication, Tally, replicate};
//! use rand::Rng;
//!
//! struct Darts(Random);
//!
//! impl Replication for Darts {
//!     fn advance(&mut self, steps: u64, tallies: &mut [Tally]) {
//!         for _ in 0..steps {
//!             let (x, y): (f64, f64) = self.0.random();
//!             tallies[0].add(f64::from(x * x + y * y < 1.0), 1.0);
//!         }
//!     }
//! }
//!
//! let outcome = replicate(&Options::default().with_precision(0.002), 1, |_| true, Darts)?;
//! let hits = outcome.estimates[0].unwrap();
//! assert!(outcome.precise && (hits.value - std::f64::consts::FRAC_PI_4).abs() < 2.0 * hits.half_width);
//! # Ok::<(), erlangen_solvers::simulation::Error>(())
//! ```

mod interval;
mod options;
mod replicate;

pub use interval::{Estimate, Tally};
pub use options::{Error, Options};
pub use replicate::{Outcome, Random, Replication, replicate};
