//! Node-link JSON, as NetworkX and topohub write it.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::source::{Place, Source, Word};
use super::topology::{Demand, Topology, attribute};
use crate::formats::error::quoted;
use crate::formats::{Error, document};

type Object = Map<String, Json>;

#[derive(Deserialize)]
struct File {
    #[serde(default)]
    directed: bool,
    #[serde(default)]
    graph: Graph,
    demands: Option<Json>,
    nodes: Vec<Object>,
    #[serde(alias = "links")]
    edges: Vec<Object>,
}

#[derive(Default, Deserialize)]
struct Graph {
    demands: Option<Json>,
}

pub(super) fn parse(source: Source) -> Result<Topology, Error> {
    let file: File = document::parse(source.path, source.text)?;
    let mut topology = Topology::new(source);
    for (position, node) in file.nodes.iter().enumerate() {
        let (texts, position) = (texts(node), position.to_string());
        let attributes = attributes(&texts);
        topology.add_node(attribute(&attributes, &["id"]).unwrap_or(word(&position)), &attributes)?;
    }
    for edge in &file.edges {
        topology.add_edge(&attributes(&texts(edge)), file.directed, Place::File)?;
    }
    let shape =
        || source.error(source.find("demands", 0), "'demands' must be an object of the form {source: {target: load}}");
    if let Some(demands) = file.graph.demands.or(file.demands) {
        for (from, loads) in demands.as_object().ok_or_else(shape)? {
            for (to, load) in loads.as_object().ok_or_else(shape)? {
                let load =
                    source.amount(word(&text(load)), &format!("the demand from {} to {}", quoted(from), quoted(to)))?;
                let ends = topology.ends([word(from), word(to)], "a demand")?;
                topology.demands.push(Demand::new(ends, load, Place::File));
            }
        }
    }
    // The order of an object's keys means nothing.
    topology.demands.sort_by_key(|demand| demand.ends);
    Ok(topology)
}

/// A whole number is written without a point, so that the id 8.0 is the id 8.
fn text(value: &Json) -> Cow<'_, str> {
    match value {
        Json::String(text) => text.into(),
        Json::Number(number) if number.is_f64() => number.as_f64().unwrap_or(f64::NAN).to_string().into(),
        _ => value.to_string().into(),
    }
}

/// The values that are not null.
fn texts(object: &Object) -> Vec<(&str, Cow<'_, str>)> {
    object.iter().filter(|(_, value)| !value.is_null()).map(|(key, value)| (key.as_str(), text(value))).collect()
}

fn attributes<'a>(texts: &'a [(&str, Cow<str>)]) -> Vec<(&'a str, Word<'a>)> {
    texts.iter().map(|(key, text)| (*key, word(text))).collect()
}

/// The JSON parser keeps no positions.
fn word(text: &str) -> Word<'_> {
    Word { text, place: Place::File }
}
