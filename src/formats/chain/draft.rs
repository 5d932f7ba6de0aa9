//! What the readers gather, before it becomes a chain.

use std::ops::Range;
use std::path::Path;

use super::words::Problem;
use super::{ChainFile, Error};
use crate::ctmc::{ListedChain, Options};
use crate::formats::error::quoted;
use crate::prism::{self, LabelledChain, RewardName, Variable};

/// The most labels, and the most reward structures.
pub(super) const MOST_NAMES: usize = 10_000;
/// Beyond those that its transitions could touch, a file may claim this many states.
const MOST_ISOLATED_STATES: usize = 1 << 16;

/// `(source, target, rate)`.
pub(super) type Transition = (u32, u32, f64);

#[derive(Default)]
pub(super) struct Draft {
    pub states: usize,
    /// The states whose variables, labels and rewards are kept, if not all.
    pub kept: Option<Range<usize>>,
    pub transitions: Vec<Transition>,
    /// With `init`, if the file has it.
    pub labels: Vec<(String, Vec<u32>)>,
    pub variables: Vec<Variable>,
    /// The values of the variables, state after state.
    pub values: Vec<i64>,
    pub state_names: Vec<String>,
    pub rewards: Vec<Reward>,
    /// Whether reward files have no line of sizes, as Storm's do not.
    pub bare_rewards: bool,
    pub timeless: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Default)]
pub(super) struct Reward {
    pub name: RewardName,
    /// `(state, rate)` in states and on transitions, if the part has been read.
    pub parts: [Option<Vec<(u32, f64)>>; 2],
}

impl Reward {
    pub fn named(name: Option<String>, number: Option<usize>) -> Self {
        Self { name: RewardName::new(name, number), parts: [None, None] }
    }

    pub fn earn(&mut self, earned: prism::Earned, state: u32, rate: f64) {
        let rates = self.parts[earned as usize].get_or_insert_default();
        match rates.last_mut() {
            Some(last) if last.0 == state => last.1 += rate,
            _ => rates.extend((rate != 0.0).then_some((state, rate))),
        }
    }
}

impl Draft {
    pub fn new(path: &Path, states: usize, transitions: Vec<Transition>) -> Result<Self, Error> {
        Self::require_states(path, states, transitions.len())?;
        Ok(Self { states, transitions, ..Self::default() })
    }

    /// Refuses a number of states that only a header vouches for, before anything of that size exists.
    pub fn require_states(path: &Path, states: usize, count: usize) -> Result<(), Error> {
        if states == 0 {
            return Err(Error::in_file(path, "it has no states"));
        } else if states > 2 * count + MOST_ISOLATED_STATES {
            return Err(Error::in_file(path, format!("it numbers {states} states, but has only {count} transitions")));
        }
        Ok(())
    }

    pub fn keeps(&self, state: u32) -> bool {
        self.kept.as_ref().is_none_or(|kept| kept.contains(&(state as usize)))
    }

    /// The place of a label that is new.
    pub fn add_label(&mut self, name: &str) -> Result<usize, Problem> {
        if self.labels.iter().any(|(other, _)| other == name) {
            return Err(format!("the label {} is declared twice", quoted(name)));
        } else if self.labels.len() == MOST_NAMES {
            return Err(format!("there are more than {MOST_NAMES} labels"));
        }
        self.labels.push((name.to_owned(), Vec::new()));
        Ok(self.labels.len() - 1)
    }

    pub fn finish(mut self, path: &Path, options: &Options) -> Result<ChainFile, Error> {
        let (notes, warnings) = (std::mem::take(&mut self.notes), std::mem::take(&mut self.warnings));
        match self.into_chain(options) {
            Ok(chain) => Ok(ChainFile { chain, notes, warnings }),
            Err(error) if error.is_bad_input() => Err(Error::in_file(path, error)),
            Err(error) => Err(error.into()),
        }
    }

    fn into_chain(mut self, options: &Options) -> Result<LabelledChain, prism::Error> {
        let mut chain = LabelledChain::new(ListedChain::new(self.states, self.transitions, options)?);
        if let count @ 1.. = self.variables.len() {
            chain = chain.with_variables(self.variables, |state, variable| self.values[state * count + variable])?;
        }
        if !self.state_names.is_empty() {
            chain = chain.with_state_names(self.state_names)?;
        }
        for (name, states) in self.labels {
            chain = match name.as_str() {
                "init" => chain.with_initial_states(states)?,
                "deadlock" if states.is_empty() => chain,
                _ => chain.with_label(&name, states)?,
            };
        }
        if let [only] = &mut self.rewards[..] {
            only.name.number.get_or_insert(1);
        }
        for Reward { name, parts: [in_states, on_transitions] } in self.rewards {
            chain = chain.with_reward(name, in_states.unwrap_or_default(), on_transitions.unwrap_or_default())?;
        }
        Ok(if self.timeless { chain.without_time_scale() } else { chain })
    }
}

/// Compares what a header promised with what came, which finds a file that was cut short.
pub(super) fn require_count(what: &str, declared: usize, found: usize) -> Result<(), Problem> {
    if declared == found {
        Ok(())
    } else {
        Err(format!("the header declares {declared} {what}, but there are {found}"))
    }
}

/// Refuses a kind of model other than a CTMC.
pub(super) fn require_ctmc(kind: &str) -> Result<(), Problem> {
    if kind.eq_ignore_ascii_case("ctmc") {
        Ok(())
    } else {
        Err(format!("the model is of type {}; only CTMCs are supported", quoted(&kind.to_uppercase())))
    }
}
