//! The choice between the built-in solvers and PETSc's, which run on all ranks of an MPI job.

#[cfg(feature = "petsc")]
mod cluster;

use std::process::ExitCode;
use std::sync::OnceLock;

use clap::builder::{EnumValueParser, StringValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
#[cfg(feature = "petsc")]
pub use cluster::{Cluster, report_evidence};

const NOT_BUILT: &str = "this build has no PETSc. Install PETSc and MPI (on Debian: libpetsc-real-dev), then build \
                         with `cargo build --release --features petsc`; see docs/distributed.md";

static RANK: OnceLock<usize> = OnceLock::new();

#[derive(Args)]
#[command(next_help_heading = "Across machines")]
pub struct EngineFlags {
    /// What solves the chain [default: builtin]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = EnumValueParser::<Engine>::new().try_map(available))]
    engine: Option<Engine>,
    /// PETSc's own options, as in '-ksp_type gmres -pc_type asm'; implies --engine petsc. It may be repeated,
    /// and bench compares the repeats
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, value_parser = StringValueParser::new().try_map(if_built))]
    petsc_options: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Engine {
    /// Erlangen's own solvers, on the threads of one machine
    Builtin,
    /// PETSc's, on the ranks that mpirun or srun started
    Petsc,
}

fn available(engine: Engine) -> Result<Engine, &'static str> {
    if engine == Engine::Petsc { if_built(engine) } else { Ok(engine) }
}

fn if_built<T>(value: T) -> Result<T, &'static str> {
    if cfg!(feature = "petsc") { Ok(value) } else { Err(NOT_BUILT) }
}

/// The number of this process, if it is a rank of a job.
pub fn rank() -> Option<usize> {
    RANK.get().copied()
}

/// Runs `main`, as one rank of a job if the arguments ask for PETSc. That is settled before they
/// are parsed, so that even a mistake in them is told by rank 0 alone.
pub fn on_each_rank(main: fn() -> ExitCode) -> ExitCode {
    let words: Vec<_> = std::env::args_os().map(|word| word.to_string_lossy().to_lowercase()).collect();
    let asks = words.windows(2).any(|pair| pair == ["--engine", "petsc"])
        || words.iter().any(|word| word == "--engine=petsc" || word.starts_with("--petsc-options"));
    if asks && !words.iter().any(|word| word == "--help" || word == "-h") { as_rank(main) } else { main() }
}

#[cfg(feature = "petsc")]
use cluster::as_rank;

/// The arguments will be refused. With no MPI to ask, the launcher's variables tell who says so.
#[cfg(not(feature = "petsc"))]
fn as_rank(main: fn() -> ExitCode) -> ExitCode {
    let rank = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].into_iter().find_map(std::env::var_os);
    if rank.is_some_and(|rank| rank != "0") { ExitCode::SUCCESS } else { main() }
}
