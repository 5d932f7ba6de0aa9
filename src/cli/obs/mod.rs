//! `erlangen obs`: the models of optical burst switching.

mod path;

use clap::Subcommand;

use super::{Context, Failure};
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    Path(path::Flags),
}

impl Command {
    pub fn run(&self, context: &Context) -> Result<Report, Failure> {
        match self {
            Self::Path(flags) => flags.run(context),
        }
    }
}
