//! Loss networks from files.
//!
//! The format is told from the content: Erlangen's own TOML or JSON, which lists links and routes,
//! or a topology in SNDlib's native or XML format, node-link JSON, GML or GraphML. The demands of a
//! topology come from a CSV file, else from the topology, else they are uniform.
//!
//! ```
//! use std::path::Path;
//!
//! use erlangen::formats::network::{Options, Source, parse};
//!
//! let gml = "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]";
//! let demands = Source::new(Path::new("demands.csv"), "from,to,erlangs\n3,1,7.5");
//! let loaded = parse(Source::new(Path::new("line.gml"), gml), Some(demands), &Options::default().with_capacity(10))?;
//! assert_eq!(loaded.network.routes[0].uses, [(1, 1), (0, 1)]);
//! # Ok::<(), erlangen::formats::Error>(())
//! ```

mod demands;
mod gml;
mod graphml;
mod node_link;
mod own;
mod routing;
mod sndlib;
mod source;
mod topology;
mod xml;

use std::path::Path;

use erlangen_models::loss::network::{MOST_CIRCUITS, MOST_LOAD, Network};
use serde::Deserialize;
use serde::de::IgnoredAny;

use source::Place;
pub use source::Source;
use topology::Topology;

use super::error::quoted;
use super::{Error, document, text};

const MOST_MEGABYTES: u64 = 200;

/// What a file may leave open.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The circuits of each link for which the file gives none. Default: such a link is an error.
    pub capacity: Option<u32>,
    /// Multiplies every load. A uniform demand is this many erlangs. Default: 1.
    pub load_scale: f64,
    /// A topology's capacities and demands are divided by this, to turn a unit such as Mbit/s into
    /// circuits and erlangs. Default: 1.
    pub circuit_size: f64,
    /// How demands without a path are routed. Default: [`Routing::Hops`].
    pub routing: Routing,
    /// Makes each undirected edge two links, one each way. Default: both ways share one link.
    pub duplex: bool,
}

/// Which path is the shortest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Routing {
    /// The one of fewest links, and of those the one of least length.
    #[default]
    Hops,
    /// The one of least length, which every link must then have.
    Length,
}

/// A network, and what its reader has to say.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loaded {
    /// Ready to be solved.
    pub network: Network,
    /// What was assumed where the file is silent.
    pub notes: Vec<String>,
    /// What was given but left out or rounded.
    pub warnings: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self { capacity: None, load_scale: 1.0, circuit_size: 1.0, routing: Routing::Hops, duplex: false }
    }
}

impl Options {
    /// Sets [`Self::capacity`].
    #[must_use]
    pub fn with_capacity(self, capacity: u32) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// The capacity of a link for which the file gives none.
    fn capacity_for(&self, link: &str) -> Result<u32, String> {
        let missing =
            || format!("link {} has no capacity; give it one, or give all such links --capacity", quoted(link));
        self.capacity.ok_or_else(missing)
    }

    fn scaled(&self, route: &str, load: f64) -> Result<f64, String> {
        let scaled = load * self.load_scale;
        if (0.0..=MOST_LOAD).contains(&scaled) {
            Ok(scaled + 0.0)
        } else {
            Err(format!("the load of {} is {scaled:?}; it must be between 0 and {MOST_LOAD:e}", quoted(route)))
        }
    }
}

/// Reads a network, and for a topology perhaps a CSV file of `demands`.
///
/// # Errors
/// If a file is unreadable, malformed or over 200 MB, or a link or a pair of nodes cannot be completed.
pub fn read(path: &Path, demands: Option<&Path>, options: &Options) -> Result<Loaded, Error> {
    let network = text::read_text(path, MOST_MEGABYTES)?;
    let sheet = demands.map(|path| text::read_text(path, MOST_MEGABYTES)).transpose()?;
    let demands = demands.zip(sheet.as_deref()).map(|(path, text)| Source::new(path, text));
    parse(Source::new(path, &network), demands, options)
}

/// As [`read`], from text.
///
/// # Errors
/// As [`read`].
pub fn parse(network: Source, demands: Option<Source>, options: &Options) -> Result<Loaded, Error> {
    let Some(mut topology) = topology(network)? else {
        let for_topologies = [
            ("--demands", demands.is_some()),
            ("--duplex", options.duplex),
            ("--routing", options.routing != Routing::Hops),
            ("--circuit-size", options.circuit_size != 1.0),
        ];
        return match for_topologies.iter().find(|(_, given)| *given) {
            Some((flag, _)) => {
                Err(network.error(Place::File, format!("it lists its own routes, so {flag} does not apply")))
            }
            None => own::parse(network, options),
        };
    };
    if let Some(sheet) = demands {
        topology.demands = demands::parse(sheet, &topology)?;
    }
    routing::route(&topology, demands.unwrap_or(network), options)
}

/// Nothing if the file is in our own format.
fn topology(source: Source) -> Result<Option<Topology>, Error> {
    #[derive(Deserialize)]
    struct Keys {
        nodes: Option<IgnoredAny>,
        routes: Option<IgnoredAny>,
    }

    let (start, extension) = (source.text.trim_start(), text::extension(source.path));
    let begins = |line: &str, word: &str, bracket: char| {
        let rest = line.trim_start().split_at_checked(word.len()).filter(|(first, _)| first.eq_ignore_ascii_case(word));
        rest.is_some_and(|(_, rest)| rest.trim().is_empty() || rest.trim_start().starts_with(bracket))
    };
    let has_section = |word: &str, bracket: char| start.lines().any(|line| begins(line, word, bracket));
    if start.is_empty() {
        Err(source.error(Place::File, "it is empty"))
    } else if start.starts_with('<') {
        xml::parse(source).map(Some)
    } else if start.starts_with('{') || extension == "json" {
        let keys: Keys = document::parse(source.path, source.text)?;
        (keys.nodes.is_some() && keys.routes.is_none()).then(|| node_link::parse(source)).transpose()
    } else if start.starts_with("?SNDlib") || has_section("nodes", '(') {
        sndlib::parse_native(source).map(Some)
    } else if extension == "gml" || has_section("graph", '[') {
        gml::parse(source).map(Some)
    } else if ["csv", "tsv"].contains(&extension.as_str()) {
        Err(source.error(Place::File, "a CSV file only holds demands; give a topology first, and this with --demands"))
    } else {
        Ok(None)
    }
}

/// A whole number of circuits. `what` names it in the error.
fn circuits(what: &str, number: f64) -> Result<u32, String> {
    if number.fract() == 0.0 && (0.0..=f64::from(MOST_CIRCUITS)).contains(&number) {
        Ok(number as u32)
    } else {
        Err(format!("{what} is {number}; it must be a whole number from 0 to {MOST_CIRCUITS}"))
    }
}

/// The warning for a default capacity that no link took.
fn unused_capacity(options: &Options, lacking: bool) -> Option<String> {
    let unused = options.capacity.is_some_and(|capacity| capacity > 0) && !lacking;
    unused.then(|| "--capacity is not used, since the file gives every link its own".to_owned())
}
