//! The mathematics of Erlangen. This crate knows no application, reads no user's file and prints
//! nothing. Most users reach it through the `erlangen` crate.

pub mod ctmc;
pub mod distribution;
pub mod laplace;
mod memory;
pub mod numeric;
mod parallel;
pub mod renewal;
pub mod simulation;
