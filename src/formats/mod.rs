//! Users' files, in and out.
//!
//! Text may be UTF-8 or UTF-16, with or without a byte-order mark, with any line ends, and gzipped.

pub mod chain;
mod document;
mod error;
pub mod fluid;
pub mod network;
mod output;
mod sheet;
mod text;
mod trace;

pub use error::Error;
pub use trace::read_trace;

/// Writes a file whole or not at all. It is for the command line, and no part of the library's interface.
#[doc(hidden)]
pub fn write_whole(
    path: &std::path::Path,
    write: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>,
) -> Result<(), Error> {
    output::write_file(path, write)
}
