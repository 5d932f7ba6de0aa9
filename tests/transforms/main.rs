//! `invert`, `erlang` and the commands that take distributions, as a user runs them.
#![cfg(feature = "cli")]

mod commands;
#[path = "../support/mod.rs"]
mod support;
mod traces;
