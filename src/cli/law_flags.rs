//! Distributions on the command line.

use std::path::Path;

use crate::distribution::{Description, Distribution};
use crate::formats;

use super::Failure;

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
