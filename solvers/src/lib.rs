//! The mathematics of Erlangen. This crate knows no application, reads no user's file and prints
//! nothing. Most users reach it through the `erlangen` crate.

pub mod ctmc;
pub mod distribution;
pub mod fixed_point;
pub mod fluid;
pub mod laplace;
mod lockstep;
mod memory;
pub mod numeric;
mod parallel;
pub mod product_form;
pub mod renewal;
pub mod search;
pub mod simulation;
