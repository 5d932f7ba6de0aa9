//! Loading a chain and its properties from files and flags.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::ctmc::Options;
use crate::formats::chain::{ChainFile, Format, Meaning, Reader, read_properties};
use crate::prism::{Constants, LabelledChain, Properties, StateSpace};
use clap::Args;

use crate::cli::Failure;
use crate::cli::names::words;
use crate::report::Report;

#[derive(Args)]
pub struct InputFlags {
    /// The chain: .sm or .prism, .tra, .pexp, .drn, .umb, .mtx or .csv, perhaps gzipped
    pub file: PathBuf,
    /// Properties (.props, .csl), or states, labels and rewards (.sta, .lab, .srew, .trew) [default: those
    /// that share the name of a .tra file]
    #[arg(value_name = "MORE_FILES")]
    pub(super) more_files: Vec<PathBuf>,
    /// Values for constants, as in N=16,load=0.9
    #[arg(long = "const", value_name = "NAME=VALUE,...")]
    pub(super) constants: Vec<String>,
    /// A property, such as 'S=? [ n>0 ]'; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(super) property: Vec<String>,
    /// A file of properties
    #[arg(long, value_name = "FILE")]
    pub(super) properties: Vec<PathBuf>,
    /// Start in this state: its name, its number from 0, or a condition that only it satisfies
    #[arg(long, value_name = "STATE", allow_hyphen_values = true)]
    pub(super) initial: Option<String>,
    /// The file's format [default: told from its name or content]
    #[arg(long, value_enum, ignore_case = true)]
    pub(super) format: Option<Format>,
    /// What the entries of a matrix are [default: told from its sums]
    #[arg(long, value_enum, value_name = "MEANING", ignore_case = true)]
    pub(super) matrix: Option<Meaning>,
}

pub struct Loaded {
    pub chain: LabelledChain,
    pub properties: Properties,
    pub unused_constants: Vec<String>,
    time: Duration,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl InputFlags {
    /// `condition` is any further text that may use constants.
    pub fn load(&self, condition: Option<&str>, earlier: StateSpace, options: &Options) -> Result<Loaded, Failure> {
        let started = Instant::now();
        let constants = Constants::parse("--const", &self.constants.join(","))?;
        let (property_files, companions): (Vec<_>, _) =
            self.more_files.iter().cloned().partition(|path| holds_properties(path));
        let mut properties = Properties::new(&constants);
        property_files.iter().chain(&self.properties).try_for_each(|path| read_properties(path, &mut properties))?;
        self.property.iter().try_for_each(|text| properties.add("--property", text))?;

        let mut reader = Reader::new(&self.file)
            .with_companions(companions)
            .with_constants(constants.clone())
            .with_state_space(earlier)
            .with_properties(properties.clone());
        if let Some(format) = self.format {
            reader = reader.with_format(format);
        }
        if let Some(meaning) = self.matrix {
            reader = reader.with_meaning(meaning);
        }
        let ChainFile { mut chain, notes, mut warnings, .. } = reader.read(options)?;
        if let Some(text) = &self.initial {
            let state = only_state(&chain, text, &properties)?;
            chain = chain.with_initial_states(vec![state])?;
        }

        let conditions = condition.into_iter().chain(self.initial.as_deref());
        let mentioned: Vec<_> = conditions.flat_map(words).collect();
        let is_unused = |name: &&str| !chain.uses(name) && !properties.uses(name) && !mentioned.contains(name);
        let unused_constants: Vec<_> = constants.names().filter(is_unused).map(str::to_owned).collect();
        warnings.extend(unused_constants.iter().map(|name| format!("nothing uses the constant {name}")));
        Ok(Loaded { chain, properties, unused_constants, time: started.elapsed(), notes, warnings })
    }
}

impl Loaded {
    /// The chain's size, and what there is to say of its file.
    pub fn report(&self, report: &mut Report) {
        report.field("states", "States", self.chain.states());
        report.field("transitions", "Transitions", self.chain.listed().transitions);
        report.field("build_seconds", "Build time (s)", self.time);
        self.notes.iter().for_each(|note| report.note(note));
        self.warnings.iter().for_each(|warning| report.warn(warning));
    }
}

pub(super) fn holds_properties(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    [".props", ".prop", ".csl", ".pctl"].iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending))
}

/// The states that `text` stands for: a name of a state or a label, a state's number, or a condition.
pub fn states_meant(
    chain: &LabelledChain,
    flag: &str,
    text: &str,
    properties: &Properties,
) -> Result<Vec<bool>, Failure> {
    let text = text.trim();
    let named = chain.state_names().iter().position(|name| name == text);
    // Where the names are numbers, a number is only ever a name.
    let by_number = chain.state_names().is_empty() || chain.variables().is_empty();
    let is_plain_name = text.chars().all(|letter| letter.is_alphanumeric() || " _".contains(letter));
    match named.or(text.parse().ok().filter(|_| by_number)) {
        Some(state) if state < chain.states() => Ok((0..chain.states()).map(|other| other == state).collect()),
        Some(_) => Err(Failure::bad_input(format!("{flag} is {text}; the states are 0 to {}", chain.states() - 1))),
        None if chain.labels().any(|label| label == text) => Ok(chain.label(text)?),
        None if text.parse::<i64>().is_ok() || is_plain_name && !chain.state_names().is_empty() => {
            Err(Failure::bad_input(format!("{flag} is '{text}', and no state has that name")))
        }
        None => Ok(chain.satisfying(flag, text, properties)?),
    }
}

fn only_state(chain: &LabelledChain, text: &str, properties: &Properties) -> Result<u32, Failure> {
    let meant = states_meant(chain, "--initial", text, properties)?;
    match meant.into_iter().zip(0..).filter_map(|(meant, state)| meant.then_some(state)).collect::<Vec<_>>()[..] {
        [state] => Ok(state),
        ref others => Err(Failure::bad_input(format!(
            "--initial is '{text}', which holds in {} states and not in one",
            others.len()
        ))),
    }
}
