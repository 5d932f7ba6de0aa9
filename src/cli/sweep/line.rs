//! A command line taken apart, so that each point of a sweep can be parsed like a run of its own.

use std::any::TypeId;
use std::ffi::{OsStr, OsString};

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};

use super::range::text_of;
use crate::cli::Failure;
use crate::cli::names::is_name;
use crate::cli::numbers::{counted, number};

const CONSTANTS: &str = "const";
/// Flags that belong to the run and not to the model.
const NOT_SWEPT: [&str; 3] = ["max-memory", "top", "engine"];

#[derive(Clone)]
pub struct Line {
    /// The program and its commands, such as `erlangen obs path`.
    commands: Vec<String>,
    /// Each flag without its dashes, and its value if it takes one.
    flags: Vec<(String, Option<OsString>)>,
    operands: Vec<OsString>,
}

/// What a sweep sets.
pub enum Target {
    Flag {
        flag: String,
        is_whole: bool,
    },
    /// One entry of a list, counted from 0.
    Entry {
        flag: String,
        index: usize,
        is_whole: bool,
    },
    /// A factor on all entries of a list.
    Scale {
        flag: String,
    },
    /// A parameter of a distribution.
    Parameter {
        flag: String,
        name: String,
    },
    Constant(String),
}

impl Line {
    /// `command` and `matches` are those of the innermost of `commands`.
    pub fn new(commands: Vec<String>, command: &Command, matches: &ArgMatches) -> Self {
        let mut line = Self { commands, flags: Vec::new(), operands: Vec::new() };
        for argument in command.get_arguments() {
            let id = argument.get_id().as_str();
            if id == super::SWEEP || matches.value_source(id) != Some(ValueSource::CommandLine) {
                continue;
            }
            for values in matches.get_raw_occurrences(id).into_iter().flatten() {
                let values: Vec<OsString> = values.map(OsStr::to_owned).collect();
                let value = argument.get_action().takes_values().then(|| values.join(OsStr::new(",")));
                match argument.get_long() {
                    Some(flag) => line.flags.push((flag.to_owned(), value)),
                    None => line.operands.extend(values),
                }
            }
        }
        line
    }

    pub fn words(&self) -> impl Iterator<Item = OsString> {
        let flags = self.flags.iter().map(|(flag, value)| {
            let parts: Vec<OsString> = [format!("--{flag}").into()].into_iter().chain(value.clone()).collect();
            parts.join(OsStr::new("="))
        });
        self.commands.iter().map(OsString::from).chain(flags).chain(["--".into()]).chain(self.operands.iter().cloned())
    }

    pub fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|(name, _)| name == flag)
    }

    pub fn set_flag(&mut self, flag: &str, value: &str) {
        self.flags.retain(|(name, _)| name != flag);
        self.flags.push((flag.to_owned(), Some(value.into())));
    }

    /// What `name` means to `command`: one of its flags if it can, and otherwise a constant.
    pub fn target(&self, command: &Command, name: &str) -> Result<Target, Failure> {
        let (first, part) = name.split_once('.').map_or((name, None), |(first, part)| (first, Some(part)));
        let flag = first.replace('_', "-");
        let find = |flag: &str| command.get_arguments().find(|argument| argument.get_long() == Some(flag));
        let refusal = |why: String| Failure::bad_input(format!("--sweep {name}: {why}"));
        let (entries, has_constants) = (self.entries(&flag).len(), find(CONSTANTS).is_some());
        match (find(&flag).filter(|argument| can_sweep(argument)), part) {
            (_, Some(constant)) if has_constants && flag == CONSTANTS && is_name(constant) => {
                Ok(Target::Constant(constant.to_owned()))
            }
            (None, None) if has_constants && is_name(name) => Ok(Target::Constant(name.to_owned())),
            (None, _) => {
                let known: Vec<_> =
                    command.get_arguments().filter(|flag| can_sweep(flag)).filter_map(Arg::get_long).collect();
                Err(refusal(format!("it is not a flag that {} can sweep", self.commands[1..].join(" ")))
                    .with_hint(format!("one of {}", known.join(", "))))
            }
            (Some(argument), Some(part)) if is_distribution(argument) => match self.has(&flag) {
                true => Ok(Target::Parameter { flag, name: part.to_lowercase() }),
                false => Err(refusal(format!("give --{flag} too, for the family and its other parameters"))),
            },
            (Some(argument), None) if is_distribution(argument) => {
                Err(refusal(format!("name a parameter of the distribution, such as {flag}.mean")))
            }
            (Some(_), None) if entries > 1 => Err(refusal(format!("--{flag} has {entries} values"))
                .with_hint(format!("{flag}.1 for the first of them, or {flag}.scale for a factor on all"))),
            (Some(argument), None) => Ok(Target::Flag { flag, is_whole: is_whole(argument) }),
            (Some(_), Some(_)) if entries == 0 => Err(refusal(format!("give --{flag} too"))),
            (Some(_), Some("scale")) => Ok(Target::Scale { flag }),
            (Some(argument), Some(part)) => match part.parse::<usize>() {
                Ok(place) if (1..=entries).contains(&place) => {
                    Ok(Target::Entry { flag, index: place - 1, is_whole: is_whole(argument) })
                }
                _ => Err(refusal(format!(
                    "--{flag} has {}; after the dot put the number of one, from 1, or 'scale'",
                    counted(entries, "value")
                ))),
            },
        }
    }

    pub fn set(&mut self, target: &Target, value: &str) {
        match target {
            Target::Flag { flag, .. } => self.set_flag(flag, value),
            Target::Entry { flag, index, .. } => {
                self.map_entries(flag, |place, entry| if place == *index { value } else { entry }.to_owned());
            }
            Target::Scale { flag } => self.map_entries(flag, |_, entry| match (number(entry), number(value)) {
                (Ok(entry), Ok(factor)) => text_of(entry * factor),
                // The flag refuses it, with its own message.
                _ => format!("{entry}*{value}"),
            }),
            Target::Parameter { flag, name } => {
                let text = self.entries(flag).join(",");
                let (family, parameters) = text.split_once(':').unwrap_or((&text, ""));
                self.set_flag(
                    flag,
                    &format!("{family}:{}", assigned(&parameters.split(',').collect::<Vec<_>>(), name, value)),
                );
            }
            Target::Constant(name) => self.set_flag(CONSTANTS, &assigned(&self.entries(CONSTANTS), name, value)),
        }
    }

    /// The comma-separated entries of every occurrence of `flag`.
    fn entries(&self, flag: &str) -> Vec<String> {
        let values =
            self.flags.iter().filter(|(name, _)| name == flag).filter_map(|(_, value)| value.as_ref()?.to_str());
        values.flat_map(|value| value.split(',')).map(str::to_owned).collect()
    }

    fn map_entries(&mut self, flag: &str, change: impl Fn(usize, &str) -> String) {
        let mut places = 0..;
        for value in self.flags.iter_mut().filter(|(name, _)| name == flag).filter_map(|(_, value)| value.as_mut()) {
            let text = value.to_string_lossy();
            let entries: Vec<_> = text.split(',').zip(&mut places).map(|(entry, place)| change(place, entry)).collect();
            *value = entries.join(",").into();
        }
    }
}

impl Target {
    pub fn is_whole(&self) -> bool {
        matches!(self, Self::Flag { is_whole: true, .. } | Self::Entry { is_whole: true, .. })
    }

    /// Its name in JSON and CSV.
    pub fn key(&self) -> String {
        let key = match self {
            Self::Flag { flag, .. } => flag.clone(),
            Self::Entry { flag, index, .. } => format!("{flag}.{}", index + 1),
            Self::Scale { flag } => format!("{flag}.scale"),
            Self::Parameter { flag, name } => format!("{flag}.{name}"),
            Self::Constant(name) => name.clone(),
        };
        key.replace('-', "_")
    }
}

/// The list of `NAME=VALUE`, with `name` set to `value`.
fn assigned(entries: &[impl AsRef<str>], name: &str, value: &str) -> String {
    let is_kept =
        |entry: &&str| !entry.trim().is_empty() && entry.split_once('=').is_none_or(|(old, _)| old.trim() != name);
    let new = format!("{name}={value}");
    entries.iter().map(AsRef::as_ref).filter(is_kept).chain([new.as_str()]).collect::<Vec<_>>().join(",")
}

fn can_sweep(argument: &Arg) -> bool {
    let Some(flag) = argument.get_long().filter(|flag| !NOT_SWEPT.contains(flag)) else { return false };
    let is_number = is_whole(argument) || parses_to(argument, &[TypeId::of::<f64>(), TypeId::of::<Vec<f64>>()]);
    let is_choice =
        flag == "solver" || argument.get_action().takes_values() && !argument.get_possible_values().is_empty();
    is_number || is_choice || is_distribution(argument)
}

fn is_whole(argument: &Arg) -> bool {
    parses_to(argument, &[TypeId::of::<u32>(), TypeId::of::<u64>(), TypeId::of::<usize>()])
}

fn parses_to(argument: &Arg, types: &[TypeId]) -> bool {
    types.iter().any(|&kind| argument.get_value_parser().type_id() == kind)
}

fn is_distribution(argument: &Arg) -> bool {
    argument.get_value_names().is_some_and(|names| names == ["DIST"])
}
