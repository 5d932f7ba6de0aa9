//! The command line: a file for each command, and here what they share.

mod bench;
mod chain_flags;
mod ctmc;
#[cfg(feature = "embedded")]
pub mod embedded;
mod erlang;
mod export_flags;
mod failure;
mod figures;
mod fluid;
mod invert;
mod law_flags;
mod network;
mod obs;
#[cfg_attr(feature = "embedded", path = "embedded/progress.rs")]
mod progress;
mod simulation_flags;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

use crate::report::{Format, Report};
use failure::Failure;

/// Fast solvers for Markov and fluid queues that keep tiny probabilities accurate.
#[derive(Parser)]
#[command(
    name = "erlangen",
    version,
    max_term_width = 110,
    after_help = "\
Example:
  erlangen obs path --links 4 --wavelengths 8 --sources 16 --idle-rate 0.5 --short-share 0.5 --local-rate 1

Exit status: 0 answered, 2 bad input, 3 no answer to the tolerance or within the limits."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// Models of optical burst switching
    #[command(subcommand)]
    Obs(obs::Command),
    Ctmc(Box<ctmc::Flags>),
    Network(network::Flags),
    Fluid(fluid::Flags),
    Erlang(erlang::Flags),
    Invert(invert::Flags),
    Bench(Box<bench::Flags>),
}

/// Flags that every command takes.
#[derive(Args)]
#[command(next_help_heading = "Everywhere")]
struct Common {
    /// Write the result as JSON
    #[arg(long, global = true)]
    json: bool,
    /// Write the result as CSV
    #[arg(long, global = true)]
    csv: bool,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), allow_negative_numbers = true)]
    threads: Option<u16>,
    /// Seed for simulations; the same seed gives the same result
    #[arg(long, global = true, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    seed: u64,
}

/// What a command is given besides its own flags.
pub struct Context {
    seed: u64,
}

pub fn main() -> ExitCode {
    let Cli { command, common } = Cli::parse();
    match common.answer(&command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.announce(),
    }
}

impl Command {
    fn run(&self, context: &Context) -> Result<Report, Failure> {
        match self {
            Self::Fluid(flags) => flags.run(context),
            Self::Obs(command) => command.run(context),
            Self::Ctmc(flags) => flags.run(context),
            Self::Network(flags) => flags.run(context),
            Self::Erlang(flags) => flags.run(context),
            Self::Invert(flags) => flags.run(context),
            Self::Bench(flags) => flags.run(context),
        }
    }
}

impl Common {
    fn answer(&self, command: &Command) -> Result<(), Failure> {
        let format = self.format()?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        pool.build_global().map_err(|error| Failure::no_answer(format!("cannot start the threads: {error}")))?;
        print(&command.run(&Context { seed: self.seed })?, format)
    }

    fn format(&self) -> Result<Format, Failure> {
        // clap sees no conflict between global flags on either side of a command.
        match (self.json, self.csv) {
            (true, true) => Err(Failure::bad_input("--json and --csv cannot be used together")),
            (true, false) => Ok(Format::Json),
            (false, true) => Ok(Format::Csv),
            (false, false) => Ok(Format::Table),
        }
    }
}

fn print(report: &Report, format: Format) -> Result<(), Failure> {
    if let Some(key) = report.undefined_figure() {
        return Err(Failure::no_answer(format!("{key} could not be computed in double precision")));
    }
    for warning in report.warnings() {
        let _ = writeln!(io::stderr(), "warning: {warning}");
    }
    let mut out = BufWriter::new(io::stdout().lock());
    match report.write(format, &mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has seen enough.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::no_answer(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}
