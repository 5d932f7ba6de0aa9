//! Fast solvers for Markov and fluid queues that keep tiny probabilities accurate.
//!
//! - [`ctmc`] states and solves your own continuous-time Markov chains.
//! - [`fluid`] solves fluid queues whose rates and drifts depend on the level.
//! - [`obs`] holds ready models of optical burst switching.
//!
//! To use the library without the command line's dependencies, set `default-features = false`.

pub mod formats;

pub use erlangen_models::{Error as ModelError, obs, prism};
pub use erlangen_solvers::{ctmc, simulation};
pub use erlangen_models::{Error as ModelError, obs};
pub use erlangen_solvers::{ctmc, fluid, simulation};
pub use erlangen_models::{Error as ModelError, loss, obs};
pub use erlangen_solvers::{ctmc, fixed_point, product_form, simulation};
/// The sparse matrix library whose types [`ctmc`] takes and returns.
pub use sprs;
