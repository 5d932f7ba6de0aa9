//! The mathematics of Erlangen. This crate knows no application, reads no user's file and prints
//! nothing. Most users reach it through the `erlangen` crate.

pub mod ctmc;
pub mod fluid;
mod memory;
mod parallel;
pub mod search;
pub mod fixed_point;
pub mod product_form;
pub mod simulation;
