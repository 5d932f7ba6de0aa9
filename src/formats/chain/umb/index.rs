//! The parts of a UMB archive's `index.json` that a chain needs.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Index {
    pub format_version: u64,
    pub transition_system: System,
    #[serde(default)]
    pub annotations: Annotations,
    #[serde(default)]
    pub valuations: Valuations,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct System {
    pub time: String,
    #[serde(rename = "#players")]
    pub players: u64,
    #[serde(rename = "#states")]
    pub states: usize,
    #[serde(rename = "#choices")]
    pub choices: usize,
    #[serde(rename = "#branches")]
    pub branches: usize,
    pub branch_probability_type: Option<ValueType>,
    pub exit_rate_type: Option<ValueType>,
}

#[derive(Deserialize)]
pub(super) struct ValueType {
    #[serde(rename = "type")]
    pub name: String,
    /// In bits.
    pub size: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Annotations {
    pub aps: BTreeMap<String, Annotation>,
    pub rewards: BTreeMap<String, Annotation>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Annotation {
    pub alias: Option<String>,
    pub applies_to: Vec<String>,
    #[serde(rename = "type")]
    pub kind: ValueType,
    pub probability_type: Option<ValueType>,
}

#[derive(Default, Deserialize)]
pub(super) struct Valuations {
    pub states: Option<Classes>,
}

#[derive(Deserialize)]
pub(super) struct Classes {
    pub classes: Vec<Class>,
}

#[derive(Deserialize)]
pub(super) struct Class {
    pub variables: Vec<Slot>,
}

/// Consecutive bits of a state.
#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Slot {
    Padding {
        padding: u32,
    },
    Variable {
        name: String,
        #[serde(rename = "type")]
        kind: ValueType,
        #[serde(default)]
        offset: i64,
        #[serde(default, rename = "is-optional")]
        is_optional: bool,
    },
}
