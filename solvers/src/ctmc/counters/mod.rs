//! Chains of integer counters under capacity constraints.
//!
//! States are numbered in lexicographic order ([`space`]). Those that share their leading, *outer*
//! counters form a block. An event moves probability between two blocks in a pattern that depends
//! on little besides the room left for the *inner* counters, so a few small tables ([`blocks`])
//! stand for the whole generator.

mod blocks;
mod build;
mod chain;
mod event;
mod instructions;
mod kernel;
mod lanes;
mod layout;
mod model;
mod reach;
mod rows;
mod schedule;
mod simulate;
mod space;
mod sweep;
mod transpose;

pub use chain::CounterChain;
pub use event::{Counter, Event, Rate};
pub use model::{CounterModel, Size};
pub use rows::CounterRows;
