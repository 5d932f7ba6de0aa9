//! Users' files, in and out.
//!
//! Text may be UTF-8 or UTF-16, with or without a byte-order mark, with any line ends, and gzipped.

mod document;
mod error;
mod output;
mod sheet;
mod text;
mod trace;

pub use error::Error;
pub use trace::read_trace;
