//! `erlangen obs`: the models of optical burst switching.

mod assembly;
mod blocking_time;
mod path;
mod path_flags;
mod qos;
mod qos_design;
mod segmentation;

use clap::Subcommand;
pub use path_flags::PathFlags;

use super::{Context, Failure};
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    Path(path::Flags),
    Qos(qos::Flags),
    QosDesign(qos_design::Flags),
    Assembly(assembly::Flags),
    BlockingTime(blocking_time::Flags),
    Segmentation(segmentation::Flags),
}

impl Command {
    pub fn run(&self, context: &Context) -> Result<Report, Failure> {
        match self {
            Self::Path(flags) => flags.run(context),
            Self::Qos(flags) => flags.run(context),
            Self::QosDesign(flags) => flags.run(context),
            Self::Assembly(flags) => flags.run(context),
            Self::BlockingTime(flags) => flags.run(context),
            Self::Segmentation(flags) => flags.run(context),
        }
    }
}
