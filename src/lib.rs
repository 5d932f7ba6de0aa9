//! Fast solvers for Markov and fluid queues that keep tiny probabilities accurate.
//!
//! - [`ctmc`] states and solves your own continuous-time Markov chains.
//! - [`obs`] holds ready models of optical burst switching.
//!
//! To use the library without the command line's dependencies, set `default-features = false`.

pub mod formats;

pub use erlangen_models::{Error as ModelError, loss, obs, prism};
pub use erlangen_solvers::{ctmc, fixed_point, product_form, simulation};
/// The sparse matrix library whose types [`ctmc`] takes and returns.
pub use sprs;
