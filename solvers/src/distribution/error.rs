//! Why a distribution was refused.

/// Scales stay in a range whose cubes are doubles.
const SCALES: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

/// An error from stating a distribution.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} is {value}; it must be {expected}")]
    #[non_exhaustive]
    InvalidParameter {
        /// The parameter.
        name: String,
        /// The offending value.
        value: String,
        /// What is allowed.
        expected: String,
    },
    /// The text names no known family.
    #[error("'{name}' is no distribution; the families are {known}, written like exp:mean=1")]
    #[non_exhaustive]
    UnknownFamily {
        /// The name in the text.
        name: String,
        /// The names that are known.
        known: String,
    },
    /// The text has too few, too many or unknown parameters for its family.
    #[error("{family} takes {expected}, but was given {given}")]
    #[non_exhaustive]
    WrongParameters {
        /// The family.
        family: String,
        /// The parameters in the text.
        given: String,
        /// The sets of parameters that the family takes.
        expected: String,
    },
    /// A residual life needs a finite mean.
    #[error("the mean is infinite, so there is no residual life")]
    InfiniteMean,
}

pub(super) fn require(name: &str, value: impl std::fmt::Debug, valid: bool, expected: &str) -> Result<(), Error> {
    if valid { Ok(()) } else { Err(invalid(name, value, expected)) }
}

pub(super) fn invalid(name: &str, value: impl std::fmt::Debug, expected: &str) -> Error {
    Error::InvalidParameter { name: name.to_owned(), value: format!("{value:?}"), expected: expected.to_owned() }
}

pub(super) fn require_within(name: &str, value: f64, least: f64, most: f64) -> Result<(), Error> {
    require(name, value, (least..=most).contains(&value), &format!("between {least:?} and {most:?}"))
}

pub(super) fn require_scale(name: &str, value: f64) -> Result<(), Error> {
    require(name, value, SCALES.contains(&value), "above 0, between 1e-100 and 1e100")
}

/// Checks `count` shares, and removes the rounding from their sum.
pub(super) fn shares(name: &str, values: &[f64], count: usize) -> Result<Vec<f64>, Error> {
    require(&format!("the number of {name}"), values.len(), values.len() == count, &count.to_string())?;
    values.iter().try_for_each(|&value| require_within(&format!("one of the {name}"), value, 0.0, 1.0))?;
    let sum: f64 = values.iter().sum();
    require(&format!("the sum of the {name}"), sum, (sum - 1.0).abs() <= 1e-6, "1")?;
    Ok(values.iter().map(|value| value / sum).collect())
}
