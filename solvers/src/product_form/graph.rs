//! The layered graph of partial sums.
//!
//! Before each bundle is summed, a *node* is one reachable use of the open resources. Adding 0, 1,
//! 2, ... units of the bundle moves a node along a straight line. The next layer is stored line by
//! line, so the successors of a node are consecutive, and summing over them needs no look-up.

use foldhash::fast::FixedState;
use indexmap::IndexMap;

use super::order::{Bundle, bits};
use super::{Error, Limits};

/// A node, its two weights and its factor, and the keys and lines that exist while it is built.
pub(super) const NODE_BYTES: f64 = 64.0;
/// The weights of one count of a bundle, and the tables that they come from.
const COUNT_BYTES: f64 = 40.0;
/// Building a node costs about as much as this many multiplications.
const NODE_OPERATIONS: f64 = 100.0;

/// The step that sums one bundle.
#[derive(Debug)]
pub(super) struct Layer {
    pub bundle: Bundle,
    pub nodes: Vec<Node>,
    /// The `(resource, units)` of the bundle that no later one uses.
    pub closing: Vec<(usize, u32)>,
    /// For each node, the free units of each closing resource.
    free: Vec<u32>,
    /// False if all the bundle's resources close, so that all counts lead to the same successor.
    pub spreads: bool,
    /// The nodes of the next layer.
    pub successors: usize,
    /// The most counts that any node has.
    pub counts: usize,
    /// The counts of all nodes together.
    pub edges: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    /// The successor for a count of 0.
    pub first: u32,
    /// The bundle's count can run from 0 to one less than this.
    pub counts: u32,
}

/// Where the use of an open resource lies in the key of a node.
#[derive(Clone, Copy)]
struct Field {
    resource: usize,
    shift: u32,
    mask: u32,
}

/// The nodes of one layer, by their keys.
struct Frontier {
    fields: Vec<Field>,
    keys: Vec<u128>,
}

/// The successors that lie on one line: the line's lowest point plus `start..end` units of the bundle.
struct Line {
    start: u32,
    end: u32,
    /// The number of its first node.
    first: usize,
}

impl Layer {
    pub fn free(&self, node: usize) -> &[u32] {
        &self.free[node * self.closing.len()..][..self.closing.len()]
    }
}

impl Field {
    fn of(self, key: u128) -> u32 {
        (key >> self.shift) as u32 & self.mask
    }
}

/// The layers for bundles in this order, and the operations that one pass each way takes.
pub(super) fn layers(capacities: &[u32], bundles: Vec<Bundle>, limits: Limits) -> Result<(Vec<Layer>, f64), Error> {
    let mut last_use = vec![0; capacities.len()];
    for (step, bundle) in bundles.iter().enumerate() {
        bundle.unit.iter().for_each(|&(resource, _)| last_use[resource] = step);
    }
    let mut frontier = Frontier { fields: Vec::new(), keys: vec![0] };
    let (mut layers, mut bytes, mut operations) = (Vec::new(), 0.0, 0.0);
    for (step, bundle) in bundles.into_iter().enumerate() {
        let layer = frontier.advance(
            capacities,
            bundle,
            |resource| last_use[resource] == step,
            |layer| {
                let successors = layer.successors as f64;
                bytes += NODE_BYTES * successors + COUNT_BYTES * layer.counts as f64 + 4.0 * layer.free.len() as f64;
                operations += NODE_OPERATIONS * successors + 2.0 * layer.edges;
                operations += (layer.counts * layer.bundle.loads.len()) as f64;
                limits.allow_bytes(bytes)?;
                limits.allow_operations(operations)?;
                u32::try_from(layer.successors).map(drop).map_err(|_| Error::TooEntangled)
            },
        )?;
        layers.push(layer);
    }
    Ok((layers, operations))
}

impl Frontier {
    fn field(&self, resource: usize) -> Option<Field> {
        self.fields.iter().copied().find(|field| field.resource == resource)
    }

    /// The fields of the next layer.
    fn next_fields(&self, capacities: &[u32], bundle: &Bundle, closes: impl Fn(usize) -> bool) -> Vec<Field> {
        let opened =
            bundle.unit.iter().map(|&(resource, _)| resource).filter(|&resource| self.field(resource).is_none());
        let open = self.fields.iter().map(|field| field.resource).chain(opened).filter(|&resource| !closes(resource));
        let place = |shift: &mut u32, resource: usize| {
            let bits = bits(capacities[resource]);
            *shift += bits;
            Some(Field { resource, shift: *shift - bits, mask: u32::MAX >> (u32::BITS - bits) })
        };
        open.scan(0, place).collect()
    }

    /// Becomes the next layer, if `allow` agrees once its size is known.
    fn advance(
        &mut self,
        capacities: &[u32],
        bundle: Bundle,
        closes: impl Fn(usize) -> bool,
        allow: impl FnOnce(&Layer) -> Result<(), Error>,
    ) -> Result<Layer, Error> {
        let mut next = Self { fields: self.next_fields(capacities, &bundle, &closes), keys: Vec::new() };
        let carried: Vec<_> = next.fields.iter().filter_map(|to| Some((self.field(to.resource)?, to.shift))).collect();
        let touched: Vec<_> = (bundle.unit.iter())
            .map(|&(resource, units)| (self.field(resource), capacities[resource], units, closes(resource)))
            .collect();
        let moves = |&(resource, units): &(usize, u32)| Some(u128::from(units) << next.field(resource)?.shift);
        let stride: u128 = bundle.unit.iter().filter_map(moves).sum();

        let mut lines: IndexMap<u128, Line, FixedState> = IndexMap::default();
        let (mut nodes, mut line_of) = (Vec::with_capacity(self.keys.len()), Vec::with_capacity(self.keys.len()));
        let mut free = Vec::new();
        for &key in &self.keys {
            let (mut counts, mut position) = (u32::MAX, if stride > 0 { u32::MAX } else { 0 });
            for &(field, capacity, units, closes) in &touched {
                let used = field.map_or(0, |field| field.of(key));
                counts = counts.min(((capacity - used) / units).saturating_add(1));
                if closes {
                    free.push(capacity - used);
                } else {
                    position = position.min(used / units);
                }
            }
            let moved: u128 = carried.iter().map(|&(from, shift)| u128::from(from.of(key)) << shift).sum();
            let entry = lines.entry(moved - u128::from(position) * stride);
            line_of.push(entry.index() as u32);
            let line = entry.or_insert(Line { start: position, end: 0, first: 0 });
            line.start = line.start.min(position);
            line.end = line.end.max(position + if stride > 0 { counts } else { 1 });
            nodes.push(Node { first: position, counts });
        }
        let mut successors = 0;
        for line in lines.values_mut() {
            line.first = successors;
            successors += (line.end - line.start) as usize;
        }
        let mut layer = Layer {
            closing: bundle.unit.iter().copied().filter(|&(resource, _)| closes(resource)).collect(),
            counts: nodes.iter().map(|node| node.counts as usize).max().unwrap_or(1),
            edges: nodes.iter().map(|node| f64::from(node.counts)).sum(),
            spreads: stride > 0,
            bundle,
            nodes,
            free,
            successors,
        };
        allow(&layer)?;

        for (node, line) in layer.nodes.iter_mut().zip(line_of) {
            let line = &lines[line as usize];
            node.first = line.first as u32 + (node.first - line.start);
        }
        next.keys.reserve_exact(successors);
        for (lowest, line) in &lines {
            next.keys.extend((line.start..line.end).map(|position| lowest + u128::from(position) * stride));
        }
        *self = next;
        Ok(layer)
    }
}
