//! Why a distributed solve has no answer.

use bytesize::ByteSize;
use erlangen_solvers::ctmc;

/// An error from a [`World`](crate::World). When one rank gets an error, all do.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// MPI can be started only once in a process.
    #[error("MPI has been started before in this process")]
    AlreadyStarted,
    /// The chain or the options were refused, or the progress callback asked to stop.
    #[error(transparent)]
    Chain(#[from] ctmc::Error),
    /// Another rank failed.
    #[error("{message} (on rank {rank})")]
    #[non_exhaustive]
    Elsewhere {
        /// The first rank that failed.
        rank: usize,
        /// What it said.
        message: String,
        /// Whether the input is at fault.
        bad_input: bool,
    },
    /// PETSc raised an error, most often over one of its options.
    #[error("PETSc: {message}")]
    #[non_exhaustive]
    Petsc {
        /// PETSc's own words.
        message: String,
    },
    /// The chain needs a PETSc that was built with 64-bit indices.
    #[error("the chain has {count} {what}, too many for this PETSc's 32-bit indices; it needs a 64-bit build")]
    #[non_exhaustive]
    NarrowIndices {
        /// States, or matrix entries on one rank.
        what: &'static str,
        /// How many there are.
        count: usize,
    },
    /// A rank's rows and vectors do not fit in its memory.
    #[error(
        "the chain has {states} states and needs at least {} of memory on each of {ranks} rank(s), which is over the limit",
        ByteSize(*.needed as u64).display().si()
    )]
    #[non_exhaustive]
    TooLarge {
        /// The number of states.
        states: usize,
        /// The number of ranks.
        ranks: usize,
        /// Bytes needed on a rank.
        needed: f64,
    },
    /// The chain can reach a state that it never leaves.
    #[error("state {state} can be reached and is never left; the PETSc engine does not solve absorbing chains")]
    #[non_exhaustive]
    Absorbing {
        /// The state's number.
        state: usize,
    },
    /// The solver did not reach the tolerance.
    #[error("{solver} did not reach the tolerance: {failure} (after {iterations} iterations, residual {residual:.1e})")]
    #[non_exhaustive]
    NotConverged {
        /// The solver, as in [`Evidence::solver`](crate::Evidence::solver).
        solver: String,
        /// Why it stopped.
        failure: Failure,
        /// Iterations spent.
        iterations: usize,
        /// The last finite relative residual.
        residual: f64,
    },
}

/// Why a distributed solver stopped short of the tolerance.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// [`Options::max_iterations`](ctmc::Options::max_iterations) was reached.
    #[error("it ran out of iterations")]
    IterationLimit,
    /// The recomputed residual stopped falling.
    #[error("it stagnated")]
    Stagnation,
    /// The iterate overflowed or became NaN.
    #[error("it diverged")]
    Divergence,
    /// PETSc gave up, with this `KSPConvergedReason`, also after restarts.
    #[error("PETSc stopped with {0}")]
    Reason(String),
    /// The flows balance, but not every state could be shown to exchange probability with the rest.
    #[error("the error could not be estimated, as the chain mixes too slowly or has several closed classes")]
    Unchecked,
    /// Rounding alone may cause more error than the tolerance.
    #[error("on this chain rounding alone may cause a relative error of {attainable:.0e} or more")]
    #[non_exhaustive]
    Rounding {
        /// No tolerance below this can be met.
        attainable: f64,
    },
}

impl Error {
    /// Whether the input is at fault, as opposed to a valid problem left without an answer.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Chain(error) => error.is_bad_input(),
            Self::Elsewhere { bad_input, .. } => *bad_input,
            // What PETSc raises on all ranks alike comes from its options.
            Self::Petsc { .. } => true,
            _ => false,
        }
    }
}
