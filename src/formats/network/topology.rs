//! Nodes, edges and demands, as every topology format gives them.

use foldhash::HashMap;

use super::source::{Place, Source, Word};
use crate::formats::Error;
use crate::formats::error::quoted;

/// A node's name is copied into those of its routes, which can be millions.
const LONGEST_NAME: usize = 300;
/// The attributes that are understood, in any letter case. Of several, the earlier counts.
const NODE_LABELS: [&str; 2] = ["label", "name"];
const CAPACITIES: [&str; 3] = ["capacity", "circuits", "wavelengths"];
const LENGTHS: [&str; 4] = ["length", "dist", "distance", "weight"];

pub(super) struct Topology<'a> {
    pub source: Source<'a>,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub demands: Vec<Demand>,
    numbers: HashMap<String, usize>,
}

pub(super) struct Node {
    pub id: String,
    pub label: Option<String>,
}

pub(super) struct Edge {
    pub name: Option<String>,
    pub ends: [usize; 2],
    pub directed: bool,
    pub capacity: Option<f64>,
    pub length: Option<f64>,
    pub place: Place,
}

pub(super) struct Demand {
    pub name: Option<String>,
    pub ends: [usize; 2],
    pub load: f64,
    /// Taken by a call on each link.
    pub circuits: u32,
    /// Edges, if the file gives a path.
    pub path: Option<Vec<usize>>,
    pub most_hops: Option<usize>,
    pub place: Place,
}

/// The `(key, value)` of a node or an edge.
pub(super) type Attributes<'a> = [(&'a str, Word<'a>)];

impl Demand {
    pub fn new(ends: [usize; 2], load: f64, place: Place) -> Self {
        Self { name: None, ends, load, circuits: 1, path: None, most_hops: None, place }
    }
}

/// The first of `keys` that has a value.
pub(super) fn attribute<'a>(attributes: &Attributes<'a>, keys: &[&str]) -> Option<Word<'a>> {
    let value = |wanted: &&str| {
        attributes.iter().find(|(key, value)| key.eq_ignore_ascii_case(wanted) && !value.text.trim().is_empty())
    };
    keys.iter().find_map(value).map(|&(_, value)| value)
}

/// A space that does not break looks like any other, so it must not tell names apart.
pub(super) fn plain_spaces(text: &str) -> String {
    text.replace('\u{a0}', " ")
}

impl<'a> Topology<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { source, nodes: Vec::new(), edges: Vec::new(), demands: Vec::new(), numbers: HashMap::default() }
    }

    pub fn add_node(&mut self, id: Word, attributes: &Attributes) -> Result<(), Error> {
        let label = attribute(attributes, &NODE_LABELS);
        if let Some(long) = label.into_iter().chain([id]).find(|word| word.text.len() > LONGEST_NAME) {
            let message = format!("the name {} is longer than {LONGEST_NAME} bytes", quoted(long.text));
            return Err(self.source.error(long.place, message));
        }
        if self.numbers.insert(id.text.trim().to_owned(), self.nodes.len()).is_some() {
            return Err(self.source.error(id.place, format!("two nodes have the id {}", quoted(id.text))));
        }
        self.nodes
            .push(Node { id: id.text.trim().to_owned(), label: label.map(|label| plain_spaces(label.text.trim())) });
        Ok(())
    }

    /// The nodes with these ids. `owner` is what joins them, as in "an edge".
    pub fn ends(&self, ids: [Word; 2], owner: &str) -> Result<[usize; 2], Error> {
        let number = |id: Word| {
            let unknown = || self.source.error(id.place, format!("{owner} names the unknown node {}", quoted(id.text)));
            self.numbers.get(id.text.trim()).copied().ok_or_else(unknown)
        };
        Ok([number(ids[0])?, number(ids[1])?])
    }

    /// Adds an edge of a graph format, whose `attributes` include its source and target.
    pub fn add_edge(&mut self, attributes: &Attributes, directed: bool, place: Place) -> Result<(), Error> {
        let end = |key: &str| {
            attribute(attributes, &[key]).ok_or_else(|| self.source.error(place, format!("an edge has no {key}")))
        };
        let ids = [end("source")?, end("target")?];
        let amount = |keys: &[&str]| {
            let what =
                || format!("the {} of the edge from {} to {}", keys[0], quoted(ids[0].text), quoted(ids[1].text));
            attribute(attributes, keys).map(|value| self.source.amount(value, &what())).transpose()
        };
        self.edges.push(Edge {
            name: attribute(attributes, &["name"]).map(|name| name.text.trim().to_owned()),
            ends: self.ends(ids, "an edge")?,
            directed,
            capacity: amount(&CAPACITIES)?,
            length: amount(&LENGTHS)?,
            place,
        });
        Ok(())
    }

    /// Each node's label, with its id beside it if others have the same; its id if it has none.
    pub fn names(&self) -> Vec<String> {
        let mut counts: HashMap<&str, usize> = HashMap::default();
        self.nodes.iter().for_each(|node| *counts.entry(node.label.as_ref().unwrap_or(&node.id)).or_default() += 1);
        let name = |Node { id, label }: &Node| match label {
            Some(label) if counts[label.as_str()] == 1 => label.clone(),
            Some(label) => format!("{label} ({id})"),
            None => id.clone(),
        };
        self.nodes.iter().map(name).collect()
    }
}
