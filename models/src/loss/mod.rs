//! Loss systems: a call that finds no free server is lost.

pub mod erlang;
pub mod network;
