//! The commands as functions. The Python package calls them, so that it has the command
//! line's flags, defaults, checks and keys without a second copy of them.

use std::ffi::OsString;

use crate::ctmc::Options;
use clap::{Args, FromArgMatches, Parser};

use super::chain_flags::ChainFlags;
pub use super::chain_flags::report_evidence;
use super::ctmc::input::InputFlags;
pub use super::ctmc::input::Loaded;
pub use super::failure::Failure;
pub use super::invert::Transform;
pub use super::progress::Stop;
use super::{Action, Cli, Context, invert};
use crate::report::Report;

/// Runs a command line, without the program's name, on the current rayon pool.
pub fn answer(arguments: Vec<OsString>) -> Result<Report, Failure> {
    match Cli::try_parse_from([OsString::new()].into_iter().chain(arguments))? {
        Cli { action: Action::Answer(command), common } => command.run(&Context::new(common.seed)),
        _ => Err(Failure::bad_input("this command has no result")),
    }
}

/// Runs `invert` with these flags, on a function in place of the expression.
pub fn invert(flags: Vec<OsString>, transform: Transform) -> Result<Report, Failure> {
    let unused_expression = OsString::from("0");
    parse::<invert::Flags>([unused_expression].into_iter().chain(flags).collect())?.answer(transform)
}

/// What `--solver`, `--tolerance` and the limits stand for.
pub fn chain_options(arguments: Vec<OsString>) -> Result<Options, Failure> {
    Ok(parse::<ChainFlags>(arguments)?.options())
}

/// Reads a chain as `ctmc` does.
pub fn load(arguments: Vec<OsString>, options: &Options) -> Result<Loaded, Failure> {
    parse::<InputFlags>(arguments)?.load(None, Default::default(), options)
}

fn parse<F: Args + FromArgMatches>(arguments: Vec<OsString>) -> Result<F, clap::Error> {
    let command = F::augment_args(clap::Command::new("erlangen").no_binary_name(true));
    F::from_arg_matches(&command.try_get_matches_from(arguments)?)
}
