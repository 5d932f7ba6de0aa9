//! GraphML, as the Internet Topology Zoo and NetworkX write it.

use foldhash::HashMap;
use roxmltree::Node;

use super::source::Word;
use super::topology::Topology;
use super::xml::Xml;
use crate::formats::Error;

/// More declared defaults than this would be copied into every element for nothing.
const MOST_DEFAULTS: usize = 1000;

pub(super) fn parse<'a>(xml: &Xml<'a>, root: Node) -> Result<Topology<'a>, Error> {
    let mut graphs = Xml::children(root, "graph");
    let graph = graphs.next().ok_or_else(|| xml.missing(root, "graph"))?;
    let mut inner = graph.descendants().skip(1).filter(|&node| Xml::is(node, "graph") || Xml::is(node, "hyperedge"));
    if let Some(other) = graphs.next().or_else(|| inner.next()) {
        return Err(xml
            .source
            .error(xml.place(other), "only one graph can be read, with no hyperedge and no graph inside it"));
    }

    let (mut names, mut defaults) = (HashMap::default(), Vec::new());
    for key in Xml::children(root, "key") {
        let id = xml.required_attribute(key, "id")?;
        let name = xml.attribute(key, "attr.name").unwrap_or(id).text;
        names.insert(id.text, name);
        let owner = xml.attribute(key, "for").map_or("all", |owner| owner.text);
        defaults.extend(xml.child_text(key, "default").map(|value| (owner, (name, value))));
        if defaults.len() > MOST_DEFAULTS {
            return Err(xml.source.error(id.place, format!("more than {MOST_DEFAULTS} keys have a default")));
        }
    }
    // An element's own values come before the defaults, so they are found first.
    let attributes = |element, kind: &str| {
        let own = Xml::children(element, "data").filter_map(|data| {
            let key = xml.attribute(data, "key")?.text;
            Some((names.get(key).copied().unwrap_or(key), xml.text(data)))
        });
        let inherited =
            defaults.iter().filter(|(owner, _)| [kind, "all"].iter().any(|kind| owner.eq_ignore_ascii_case(kind)));
        own.chain(inherited.map(|&(_, attribute)| attribute)).collect::<Vec<_>>()
    };
    let says = |word: Word, choices: &[&str]| choices.iter().any(|choice| word.text.eq_ignore_ascii_case(choice));

    let mut topology = Topology::new(xml.source);
    for node in Xml::children(graph, "node") {
        topology.add_node(xml.required_attribute(node, "id")?, &attributes(node, "node"))?;
    }
    let by_default = xml.attribute(graph, "edgedefault").is_some_and(|word| says(word, &["directed"]));
    for edge in Xml::children(graph, "edge") {
        let mut all = vec![
            ("source", xml.required_attribute(edge, "source")?),
            ("target", xml.required_attribute(edge, "target")?),
        ];
        all.extend(attributes(edge, "edge"));
        let directed = xml.attribute(edge, "directed").map_or(by_default, |word| says(word, &["true", "1"]));
        topology.add_edge(&all, directed, xml.place(edge))?;
    }
    Ok(topology)
}
