//! Users' files, in and out.
//!
//! Text may be UTF-8 or UTF-16, with or without a byte-order mark, with any line ends, and gzipped.

pub mod chain;
mod document;
mod error;
pub mod network;
mod output;
mod sheet;
mod text;

pub use error::Error;
