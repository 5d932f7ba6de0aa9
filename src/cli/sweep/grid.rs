//! The points of a sweep, and the command that each stands for.

use clap::error::ErrorKind;
use clap::{ArgMatches, FromArgMatches};

use super::line::{Line, Target};
use super::range::{MOST_POINTS, Range};
use crate::cli::numbers::{as_given, number};
use crate::cli::{Cli, Failure};
use crate::report::{Value, Variable};

/// Flags whose file each point would write over.
const WRITING_FLAGS: [&str; 2] = ["export", "distribution"];
pub const MEMORY_FLAG: &str = "max-memory";

/// Points are numbered with the first variable changing fastest, so a curve is a run of points.
pub struct Grid {
    pub variables: Vec<Variable>,
    /// For each variable.
    axes: Vec<Axis>,
    pub line: Line,
    /// Whether the command takes [`MEMORY_FLAG`].
    pub limits_memory: bool,
}

struct Axis {
    target: Target,
    texts: Vec<String>,
}

impl Grid {
    /// `parser` is the whole command line's, and built.
    pub fn new(parser: &clap::Command, matches: &ArgMatches, ranges: &[Range]) -> Result<Self, Failure> {
        let (mut command, mut matches, mut commands) = (parser, matches, vec![parser.get_name().to_owned()]);
        while let Some((inner, inner_matches)) =
            matches.subcommand().and_then(|(name, matches)| Some((command.find_subcommand(name)?, matches)))
        {
            (command, matches) = (inner, inner_matches);
            commands.push(command.get_name().to_owned());
        }
        let line = Line::new(commands, command, matches);
        if let Some(flag) = WRITING_FLAGS.iter().find(|flag| line.has(flag)) {
            return Err(Failure::bad_input(format!("--{flag} writes one chain, so it cannot be used with --sweep")));
        }
        let limits_memory = command.get_arguments().any(|argument| argument.get_long() == Some(MEMORY_FLAG));
        let mut grid = Self { variables: Vec::new(), axes: Vec::new(), line, limits_memory };
        ranges.iter().try_for_each(|range| grid.add(command, range)).map(|()| grid)
    }

    fn add(&mut self, command: &clap::Command, range: &Range) -> Result<(), Failure> {
        let target = self.line.target(command, &range.name)?;
        let (key, texts) = (target.key(), range.texts(target.is_whole()));
        if self.variables.iter().any(|variable| variable.key == key) {
            return Err(Failure::bad_input(format!("--sweep {} is given twice", range.name)));
        }
        let points = self.points().saturating_mul(texts.len());
        if points > MOST_POINTS {
            return Err(Failure::bad_input(format!("the sweep has {points} points; it may have {MOST_POINTS}")));
        }
        let is_numeric = texts.iter().all(|text| number(text).is_ok());
        let width = texts.iter().map(|text| setting(text, is_numeric).for_people().chars().count()).max().unwrap_or(0);
        let (name, count, is_logarithmic) = (range.name.clone(), texts.len(), range.is_logarithmic());
        self.variables.push(Variable { name, key, count, width, is_numeric, is_logarithmic });
        self.axes.push(Axis { target, texts });
        Ok(())
    }

    pub fn points(&self) -> usize {
        self.axes.iter().map(|axis| axis.texts.len()).product()
    }

    pub fn constants(&self) -> Vec<String> {
        let name = |axis: &Axis| if let Target::Constant(name) = &axis.target { Some(name.clone()) } else { None };
        self.axes.iter().filter_map(name).collect()
    }

    /// The number of the curve that `point` is on.
    pub fn curve(&self, point: usize) -> usize {
        point / self.axes[0].texts.len()
    }

    /// Where `point` is along its curve, if that is a number.
    pub fn parameter(&self, point: usize) -> Option<f64> {
        number(self.texts(point).next()?).ok()
    }

    pub fn settings(&self, point: usize) -> Vec<Value> {
        self.texts(point).zip(&self.variables).map(|(text, variable)| setting(text, variable.is_numeric)).collect()
    }

    /// Such as "load=2, servers=5".
    pub fn describe(&self, point: usize) -> String {
        let parts =
            self.variables.iter().zip(self.texts(point)).map(|(variable, text)| format!("{}={text}", variable.name));
        parts.collect::<Vec<_>>().join(", ")
    }

    fn texts(&self, mut point: usize) -> impl Iterator<Item = &str> {
        self.axes.iter().map(move |Axis { texts, .. }| {
            let place = point % texts.len();
            point /= texts.len();
            texts[place].as_str()
        })
    }

    /// The command at `point`, held to `memory` bytes. A fault that no swept value causes is one of usage.
    pub fn parse(&self, parser: &mut clap::Command, point: usize, memory: Option<u64>) -> Result<Cli, Failure> {
        let mut line = self.line.clone();
        let mut changes: Vec<_> = self.axes.iter().map(|axis| &axis.target).zip(self.texts(point)).collect();
        // A factor also applies to an entry that is swept.
        changes.sort_by_key(|(target, _)| matches!(target, Target::Scale { .. }));
        changes.into_iter().for_each(|(target, text)| line.set(target, text));
        memory.inspect(|bytes| line.set_flag(MEMORY_FLAG, &bytes.to_string()));
        let parsed = parser.try_get_matches_from_mut(line.words()).and_then(|matches| Cli::from_arg_matches(&matches));
        parsed.map_err(|error| match error.kind() {
            ErrorKind::InvalidValue | ErrorKind::ValueValidation => error.into(),
            _ => Failure::usage(error),
        })
    }
}

fn setting(text: &str, is_numeric: bool) -> Value {
    number(text).ok().filter(|_| is_numeric).map_or_else(|| text.into(), as_given)
}
