//! The text of models and properties as trees, with names not yet resolved.

mod expression;
mod lexer;
mod model;
mod parser;
mod property;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub(super) use model::{CommandText, ModelText, ModuleBody, RewardText, VariableText};
pub(super) use parser::Parser;
pub(super) use property::{Bound, PropertyText, Query, QueryText, RewardChoice};

use super::error::Place;
use super::expression::{Operator, Rounding};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Bool,
    Int,
    Double,
}

#[derive(Clone, Debug)]
pub(super) struct Name {
    pub text: String,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) struct Expr {
    pub form: Form,
    pub place: Place,
}

/// Runs of one operator are lists, so that a long sum is not a deep tree.
#[derive(Clone, Debug)]
pub(super) enum Form {
    Literal(f64, Type),
    Name(String),
    /// A name in double quotes: a label, or a named property.
    Quoted(String),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    /// Operators and functions of two arguments, applied from the left.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Rounded(Rounding, Box<Expr>),
    /// Conditions with their values, and the value if none holds.
    Cases(Vec<(Expr, Expr)>, Box<Expr>),
    Query(Arc<QueryText>),
}

#[derive(Clone, Debug)]
pub(super) enum Definition {
    Constant { name: Name, kind: Type, value: Option<Expr> },
    Formula(Expr),
}

/// What both a model and a properties file can define.
#[derive(Clone, Debug, Default)]
pub(super) struct Definitions {
    /// Constants and formulas.
    pub names: HashMap<String, Definition>,
    pub labels: HashMap<String, Expr>,
    /// The labels in the order of the text.
    pub label_order: Vec<Name>,
    /// Every name that some expression uses.
    pub used: HashSet<String>,
}
