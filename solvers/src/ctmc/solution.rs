//! An answer and the evidence for it.

use std::time::Duration;

use super::Solver;

/// Probabilities below this are only known to be below it; all others are relatively accurate.
pub const SMALLEST_PROBABILITY: f64 = 1e-280;

/// The long-run distribution of a chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stationary {
    /// The long-run share of time in each state, in the chain's order. No entry is negative.
    pub distribution: Vec<f64>,
    /// The closed classes that the chain can end in: 1 if it is irreducible.
    pub closed_classes: usize,
    /// How the distribution was found, and how good it is.
    pub evidence: Evidence,
}

/// How an answer was found, and how good it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evidence {
    /// The method that gave the answer, never [`Solver::Auto`].
    pub solver: Solver,
    /// Passes through the generator: relaxation sweeps or preconditioned products. It includes
    /// methods that were abandoned and the check behind `error_estimate`. Elimination takes none.
    pub iterations: usize,
    /// The largest |inflow − outflow| / outflow over the states, recomputed from the answer.
    pub residual: f64,
    /// An estimate, not a proof, of the largest relative error in any one probability. It also
    /// covers the mean of any reward that is never negative.
    pub error_estimate: f64,
    /// Time spent solving, without building the chain.
    pub time: Duration,
}
