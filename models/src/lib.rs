//! Queueing models, each a thin definition on the solvers of `erlangen-solvers`. Most users reach
//! them through the `erlangen` crate.

mod error;
pub mod loss;
pub mod obs;
pub mod prism;

pub use error::Error;
