//! The commands as functions. The Python package compiles them in, so that it has the command
//! line's flags, defaults, checks and keys without a second copy of them.

use std::ffi::OsString;

use clap::{Args, FromArgMatches, Parser};
use erlangen::ctmc::Options;

use super::chain_flags::ChainFlags;
pub use super::chain_flags::report_evidence;
use super::ctmc::input::InputFlags;
pub use super::ctmc::input::Loaded;
pub use super::failure::Failure;
pub use super::progress::Stop;
use super::{Cli, Context};
use crate::report::Report;

/// Runs a command line, without the program's name, on the current rayon pool.
pub fn answer(arguments: Vec<OsString>) -> Result<Report, Failure> {
    let Cli { command, common } = Cli::try_parse_from([OsString::new()].into_iter().chain(arguments))?;
    command.run(&Context { seed: common.seed })
}

/// What `--solver`, `--tolerance` and the limits stand for.
pub fn chain_options(arguments: Vec<OsString>) -> Result<Options, Failure> {
    Ok(parse::<ChainFlags>(arguments)?.options())
}

/// Reads a chain as `ctmc` does.
pub fn load(arguments: Vec<OsString>, options: &Options) -> Result<Loaded, Failure> {
    parse::<InputFlags>(arguments)?.load(None, options)
}

fn parse<F: Args + FromArgMatches>(arguments: Vec<OsString>) -> Result<F, clap::Error> {
    let command = F::augment_args(clap::Command::new("erlangen").no_binary_name(true));
    F::from_arg_matches(&command.try_get_matches_from(arguments)?)
}

impl From<clap::Error> for Failure {
    /// The first paragraph. The others are about usage and `--help`.
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        let lines: Vec<_> = text.lines().map(str::trim).take_while(|line| !line.is_empty()).collect();
        Self::bad_input(lines.join(" ").trim_start_matches("error: "))
    }
}
