//! Why a model was refused, or has no answer.

use erlangen_solvers::{ctmc, simulation};

/// An error from stating or solving a model.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} is {value}; it must be {expected}")]
    #[non_exhaustive]
    InvalidParameter {
        /// The parameter, by the name of its field.
        name: &'static str,
        /// The offending value.
        value: String,
        /// What is allowed.
        expected: String,
    },
    /// The Markov chain engine refused the chain or found no answer.
    #[error(transparent)]
    Ctmc(#[from] ctmc::Error),
    /// A simulation was refused or stopped.
    #[error(transparent)]
    Simulation(#[from] simulation::Error),
    /// The finest grid that is allowed leaves too large an error.
    #[error("the finest grid leaves an error of up to {error_estimate:.1e} in a probability")]
    #[non_exhaustive]
    Inaccurate {
        /// The estimated absolute error.
        error_estimate: f64,
    },
}

impl Error {
    /// Whether the input is at fault, as opposed to a valid problem left without an answer.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::InvalidParameter { .. } => true,
            Self::Ctmc(error) => error.is_bad_input(),
            Self::Simulation(error) => error.is_bad_input(),
            Self::Inaccurate { .. } => false,
        }
    }
}

/// Refuses `value` of the parameter `name` unless it is `valid`.
pub(crate) fn require(
    name: &'static str,
    value: impl std::fmt::Debug,
    valid: bool,
    expected: &str,
) -> Result<(), Error> {
    if valid {
        Ok(())
    } else {
        Err(Error::InvalidParameter { name, value: format!("{value:?}"), expected: expected.to_owned() })
    }
}

pub(crate) fn require_not_negative(name: &'static str, value: f64) -> Result<(), Error> {
    require(name, value, value.is_finite() && value >= 0.0, "finite and not negative")
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(name, value, value.is_finite() && value > 0.0, "finite and above 0")
}

pub(crate) fn require_count(name: &'static str, value: u32, most: u32) -> Result<(), Error> {
    require(name, value, (1..=most).contains(&value), &format!("between 1 and {most}"))
}
