//! Whole distributions as CSV, a row for each state.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use super::Error;
use crate::ctmc::{CounterChain, SMALLEST_PROBABILITY};
use crate::formats::output::{looks_like_formula, write_file};
use crate::prism::LabelledChain;

/// Writes each state's number, its name or variables, and its entry in each of the `distributions`,
/// which come with their headings. An entry below [`SMALLEST_PROBABILITY`] is written as 0.
pub fn write_distribution(path: &Path, chain: &LabelledChain, distributions: &[(&str, &[f64])]) -> Result<(), Error> {
    let (variables, names) = (chain.variables(), chain.state_names());
    let named = variables.is_empty() && !names.is_empty();
    let headings = variables.iter().map(|variable| variable.name.as_str()).chain(named.then_some("name"));
    write_table(path, chain.states(), headings.collect(), distributions, |state, out| {
        if named {
            return write!(out, ",{}", cell(&names[state]));
        }
        variables
            .iter()
            .zip(chain.values(state))
            .try_for_each(|(variable, value)| write!(out, ",{}", variable.show(value)))
    })
}

/// As [`write_distribution`], for a counter model. `names` has one for each counter.
pub fn write_counter_distribution(
    path: &Path,
    chain: &CounterChain,
    names: &[String],
    distributions: &[(&str, &[f64])],
) -> Result<(), Error> {
    require_names(path, chain, names)?;
    write_table(path, chain.states(), names.iter().map(String::as_str).collect(), distributions, |state, out| {
        chain.state(state).into_iter().flatten().try_for_each(|value| write!(out, ",{value}"))
    })
}

pub(super) fn require_names(path: &Path, chain: &CounterChain, names: &[String]) -> Result<(), Error> {
    match chain.state(0).map_or(0, |state| state.len()) {
        counters if counters == names.len() => Ok(()),
        counters => Err(Error::in_file(path, format!("{} names were given for {counters} counters", names.len()))),
    }
}

fn write_table(
    path: &Path,
    states: usize,
    headings: Vec<&str>,
    distributions: &[(&str, &[f64])],
    describe: impl Fn(usize, &mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    if let Some((heading, other)) = distributions.iter().find(|(_, shares)| shares.len() != states) {
        return Err(Error::in_file(path, format!("{heading} has {} entries for {states} states", other.len())));
    }
    let first = if headings.contains(&"state") { "index" } else { "state" };
    let headings = [first].into_iter().chain(headings).chain(distributions.iter().map(|(heading, _)| *heading));
    let header = headings.map(cell).collect::<Vec<_>>().join(",");
    Ok(write_file(path, |out| {
        writeln!(out, "{header}")?;
        for state in 0..states {
            write!(out, "{state}")?;
            describe(state, out)?;
            for share in distributions.iter().map(|(_, shares)| shares[state]) {
                write!(out, ",{:?}", if share < SMALLEST_PROBABILITY { 0.0 } else { share })?;
            }
            writeln!(out)?;
        }
        Ok(())
    })?)
}

/// Users' text as one cell, which a spreadsheet will not run as a formula.
pub(super) fn cell(text: &str) -> Cow<'_, str> {
    let guard = if looks_like_formula(text) { "'" } else { "" };
    if guard.is_empty() && !text.contains([',', ';', '"', '\t', '\r', '\n']) {
        return text.into();
    }
    format!("\"{guard}{}\"", text.replace('"', "\"\"")).into()
}
