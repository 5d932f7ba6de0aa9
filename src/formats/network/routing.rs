//! From a topology to links and routes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use erlangen_models::loss::network::{Link, MOST_CIRCUITS, Network, Route};
use foldhash::HashMap;

use super::source::{Place, Source};
use super::topology::{Demand, Edge, Topology};
use super::{Loaded, Options, Routing, unused_capacity};
use crate::formats::Error;
use crate::formats::error::quoted;

const MOST_UNIFORM_PAIRS: usize = 2_000_000;
const MOST_HOPS: usize = 50_000_000;
/// Origins times the size of the graph: a minute of searching.
const MOST_SEARCH: usize = 1_000_000_000;

/// One way along an edge.
#[derive(Clone, Copy)]
struct Arc {
    from: usize,
    to: usize,
    link: usize,
    length: f64,
}

struct Graph<'a> {
    topology: &'a Topology<'a>,
    options: &'a Options,
    names: Vec<String>,
    links: Vec<Link>,
    /// For each edge, its arc each way, if it can be travelled so.
    of_edges: Vec<[Option<Arc>; 2]>,
    leaving: Vec<Vec<Arc>>,
    warnings: Vec<String>,
}

/// `demands_from` is the file that the places of the demands are in.
pub(super) fn route(topology: &Topology, demands_from: Source, options: &Options) -> Result<Loaded, Error> {
    let mut graph = Graph::new(topology, options)?;
    let (mut notes, uniform) = (Vec::new(), topology.demands.is_empty().then(|| graph.uniform()).transpose()?);
    if uniform.is_some() {
        let pair = if graph.is_one_way() { "from each node to each other" } else { "between each pair of nodes" };
        notes.push(format!("The file has no demands, so the load is {} {pair}.", options.load_scale));
    }
    let (demands, loops): (Vec<&Demand>, Vec<_>) =
        uniform.as_ref().unwrap_or(&topology.demands).iter().partition(|demand| demand.ends[0] != demand.ends[1]);
    if let Some(demand) = loops.iter().find(|demand| demand.load > 0.0) {
        let node = quoted(&graph.names[demand.ends[0]]);
        graph.warnings.push(format!("demands from a node to itself, as at {node}, use no link and are left out"));
    }
    if demands.is_empty() {
        return Err(demands_from.error(Place::File, "it has no demand between two different nodes"));
    }

    let paths = graph.paths(&demands, demands_from)?;
    let (mut routes, mut taken) = (Vec::with_capacity(demands.len()), HashMap::default());
    for (demand, path) in demands.iter().zip(paths) {
        let [from, to] = demand.ends.map(|node| &graph.names[node]);
        let name = unique(demand.name.clone().unwrap_or_else(|| format!("{from} -> {to}")), &mut taken);
        let load = if uniform.is_some() { 1.0 } else { demand.load / options.circuit_size };
        let load = options.scaled(&name, load).map_err(|message| demands_from.error(demand.place, message))?;
        routes.push(Route::new(name, load, path.into_iter().map(|link| (link, demand.circuits))));
    }
    Ok(Loaded { network: Network::new(graph.links, routes), notes, warnings: graph.warnings })
}

/// Numbers the repeats of a name.
fn unique(name: String, taken: &mut HashMap<String, usize>) -> String {
    let count = taken.entry(name.clone()).or_default();
    *count += 1;
    if *count == 1 { name } else { format!("{name} #{count}") }
}

impl<'a> Graph<'a> {
    fn new(topology: &'a Topology<'a>, options: &'a Options) -> Result<Self, Error> {
        let (links, of_edges, warnings) = Default::default();
        let leaving = vec![Vec::new(); topology.nodes.len()];
        let mut graph = Self { topology, options, names: topology.names(), links, of_edges, leaving, warnings };
        let mut taken = HashMap::default();
        for edge in &topology.edges {
            let arcs =
                graph.add_links(edge, &mut taken).map_err(|message| topology.source.error(edge.place, message))?;
            graph.of_edges.push(arcs);
        }
        if graph.links.is_empty() {
            return Err(topology.source.error(Place::File, "it has no link between two nodes"));
        }
        // Of equal paths the first is kept, so where a file has an edge each way, each serves its own.
        for way in 0..2 {
            graph.of_edges.iter().filter_map(|arcs| arcs[way]).for_each(|arc| graph.leaving[arc.from].push(arc));
        }
        graph.warnings.extend(unused_capacity(options, topology.edges.iter().any(|edge| edge.capacity.is_none())));
        Ok(graph)
    }

    fn add_links(&mut self, edge: &Edge, taken: &mut HashMap<String, usize>) -> Result<[Option<Arc>; 2], String> {
        let [from, to] = edge.ends;
        if from == to {
            return Ok([None; 2]);
        }
        let split = self.options.duplex && !edge.directed;
        let joint = if split || edge.directed { "->" } else { "-" };
        let by_ends = |from: usize, to: usize| format!("{} {joint} {}", self.names[from], self.names[to]);
        let name = unique(edge.name.clone().unwrap_or_else(|| by_ends(from, to)), taken);
        let back = split.then(|| edge.name.as_ref().map_or_else(|| by_ends(to, from), |name| format!("{name} (back)")));
        let capacity =
            edge.capacity.map_or_else(|| self.options.capacity_for(&name), |given| self.circuits(&name, given))?;
        if self.options.routing == Routing::Length && edge.length.is_none() {
            return Err(format!("link {} has no length, which --routing length needs", quoted(&name)));
        }

        let forward = Arc { from, to, link: self.links.len(), length: edge.length.unwrap_or(0.0) };
        self.links.push(Link::new(name, capacity));
        self.links.extend(back.map(|name| Link::new(unique(name, taken), capacity)));
        Ok([
            Some(forward),
            (!edge.directed).then_some(Arc { from: to, to: from, link: self.links.len() - 1, ..forward }),
        ])
    }

    /// The whole circuits in a capacity from the file.
    fn circuits(&mut self, link: &str, capacity: f64) -> Result<u32, String> {
        let exact = capacity / self.options.circuit_size;
        // A quotient such as 0.3 / 0.1 falls just short.
        let whole = (exact * (1.0 + 1e-12)).floor();
        if !(0.0..=f64::from(MOST_CIRCUITS)).contains(&whole) {
            let advice = "if the file counts in another unit, give --circuit-size";
            return Err(format!(
                "link {} has {exact} circuits, but the limit is {MOST_CIRCUITS}; {advice}",
                quoted(link)
            ));
        }
        if exact - whole > 1e-9 * exact && self.warnings.is_empty() {
            self.warnings
                .push(format!("capacities are rounded down to whole circuits, as {exact} on {}", quoted(link)));
        }
        Ok(whole as u32)
    }

    fn is_one_way(&self) -> bool {
        self.options.duplex || self.topology.edges.iter().any(|edge| edge.directed)
    }

    fn uniform(&self) -> Result<Vec<Demand>, Error> {
        let (nodes, one_way) = (self.names.len(), self.is_one_way());
        let pairs = nodes * (nodes - 1) / if one_way { 1 } else { 2 };
        if pairs > MOST_UNIFORM_PAIRS {
            let message = format!(
                "uniform demands would be {pairs} routes, but the limit is {MOST_UNIFORM_PAIRS}; give --demands"
            );
            return Err(self.topology.source.error(Place::File, message));
        }
        let all = (0..nodes).flat_map(|from| (0..nodes).map(move |to| [from, to]));
        Ok(all
            .filter(|[from, to]| from < to || one_way && from > to)
            .map(|ends| Demand::new(ends, 1.0, Place::File))
            .collect())
    }

    /// The links of each demand, in the order of travel.
    fn paths(&self, demands: &[&Demand], source: Source) -> Result<Vec<Vec<usize>>, Error> {
        let mut order: Vec<usize> = (0..demands.len()).collect();
        order.sort_by_key(|&index| demands[index].ends[0]);
        let by_origin = || order.chunk_by(|&left, &right| demands[left].ends[0] == demands[right].ends[0]);
        let (origins, size) = (by_origin().count(), self.names.len() + self.links.len());
        if origins.saturating_mul(size) > MOST_SEARCH {
            let message =
                format!("{origins} origins times {size} nodes and links is above {MOST_SEARCH}, the limit for routing");
            return Err(source.error(Place::File, message));
        }
        let (mut paths, mut hops) = (vec![Vec::new(); demands.len()], 0);
        for group in by_origin() {
            let tree = self.shortest_paths(demands[group[0]].ends[0]);
            for &index in group {
                let demand = demands[index];
                let path =
                    demand.path.as_ref().map_or_else(|| self.trace(demand, &tree), |edges| self.follow(demand, edges));
                paths[index] = path.map_err(|message| source.error(demand.place, message))?;
                hops += paths[index].len();
                if hops > MOST_HOPS {
                    return Err(
                        source.error(Place::File, format!("its routes have more than {MOST_HOPS} hops, the limit"))
                    );
                }
            }
        }
        Ok(paths)
    }

    /// For each node, the arc by which Dijkstra's search from `origin` reaches it.
    fn shortest_paths(&self, origin: usize) -> Vec<Option<&Arc>> {
        // Numbers that are not negative sort like their bits.
        let key = |hops: u64, length: f64| match self.options.routing {
            Routing::Hops => (hops, length.to_bits()),
            Routing::Length => (length.to_bits(), hops),
        };
        let (mut best, mut tree) = (vec![(u64::MAX, u64::MAX); self.names.len()], vec![None; self.names.len()]);
        let mut reached = vec![(0, 0.0); self.names.len()];
        best[origin] = (0, 0);
        let mut queue = BinaryHeap::from([Reverse((best[origin], origin))]);
        while let Some(Reverse((cost, node))) = queue.pop() {
            if cost > best[node] {
                continue;
            }
            for arc in &self.leaving[node] {
                let (hops, length) = (reached[node].0 + 1, reached[node].1 + arc.length);
                if key(hops, length) < best[arc.to] {
                    (best[arc.to], reached[arc.to], tree[arc.to]) = (key(hops, length), (hops, length), Some(arc));
                    queue.push(Reverse((best[arc.to], arc.to)));
                }
            }
        }
        tree
    }

    fn pair(&self, demand: &Demand) -> String {
        format!("from {} to {}", quoted(&self.names[demand.ends[0]]), quoted(&self.names[demand.ends[1]]))
    }

    fn trace(&self, demand: &Demand, tree: &[Option<&Arc>]) -> Result<Vec<usize>, String> {
        let mut path: Vec<usize> =
            std::iter::successors(tree[demand.ends[1]], |arc| tree[arc.from]).map(|arc| arc.link).collect();
        path.reverse();
        match demand.most_hops {
            _ if path.is_empty() => Err(format!("no path leads {}", self.pair(demand))),
            Some(most) if path.len() > most => Err(format!(
                "the shortest path {} has {} links, but the demand allows {most}",
                self.pair(demand),
                path.len()
            )),
            _ => Ok(path),
        }
    }

    /// A file may list the edges of a path from either end.
    fn follow(&self, demand: &Demand, edges: &[usize]) -> Result<Vec<usize>, String> {
        let walk = |edges: &mut dyn Iterator<Item = &usize>| {
            let (mut node, mut links) = (demand.ends[0], Vec::new());
            for &edge in edges {
                let arc = self.of_edges[edge].iter().flatten().find(|arc| arc.from == node)?;
                links.push(arc.link);
                node = arc.to;
            }
            let distinct = links.iter().collect::<foldhash::HashSet<_>>().len() == links.len();
            (node == demand.ends[1] && distinct).then_some(links)
        };
        let path = walk(&mut edges.iter()).or_else(|| walk(&mut edges.iter().rev()));
        path.ok_or_else(|| format!("the links given as the path {} do not form one", self.pair(demand)))
    }
}
