//! Distributions on the command line, and figures that come with an absolute error.

use std::path::Path;

use erlangen::distribution::{Description, Distribution};
use erlangen::{Approximation, formats};

use super::Failure;
use crate::report::Value;

/// Below this, a double starts to lose digits.
const SMALLEST: f64 = 1e-300;

pub const DISTRIBUTIONS: &str = "\
A DIST is one of:
  exp:mean=1                  erlang:k=2,mean=1        gamma:shape=0.5,mean=1
  det:value=1                 uniform:min=0,max=2      normal:mu=12,sigma=5 (cut at 0)
  pareto:shape=1.4,mean=12    lognormal:mean=1,scv=4   weibull:shape=0.7,mean=1
  hyperexp:weights=0.9,0.1,means=0.5,5.5               ph:initial=1,0,rates=-2,2,0,-3
  empirical:values=40,576,1500,weights=7,4,1           empirical:file=trace.csv,column=bytes";

/// The distribution that `text`, the value of `flag`, describes.
pub fn distribution(flag: &str, text: &str) -> Result<Distribution, Failure> {
    let refuse = |error: &dyn std::fmt::Display| Failure::bad_input(format!("--{flag} {text}: {error}"));
    let description: Description = text.parse().map_err(|error| refuse(&error))?;
    match (description.family(), description.names().as_slice(), description.get("file")) {
        ("empirical", ["file"] | ["column", "file"] | ["file", "scale"] | ["column", "file", "scale"], Some(file)) => {
            let scale =
                description.get("scale").unwrap_or("1").parse().ok().filter(|scale| (1e-100..=1e100).contains(scale));
            let scale = scale.ok_or_else(|| refuse(&"scale must be a number above 0"))?;
            Ok(formats::read_trace(Path::new(file), description.get("column"), scale)?)
        }
        _ => description.build().map_err(|error| refuse(&error)),
    }
}

/// A figure that is not negative, with the digits that its error leaves, or a bound if it leaves none.
pub fn figure(Approximation { value, error_estimate, .. }: Approximation) -> Value {
    if error_estimate == 0.0 || error_estimate.is_nan() {
        (value + error_estimate).into()
    } else if error_estimate < 0.1 * value {
        if value < SMALLEST { Value::Below(SMALLEST) } else { Value::within(value, error_estimate / value) }
    } else {
        Value::Below(10f64.powf((value + error_estimate).log10().ceil()))
    }
}

/// A probability that is known to be above 0, though it may have underflowed.
pub fn positive(value: f64) -> Value {
    if value < SMALLEST { Value::Below(SMALLEST) } else { value.into() }
}
