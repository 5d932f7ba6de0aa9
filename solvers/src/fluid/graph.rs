//! Reachability in a dense or banded chain, without storing its edges.

use std::ops::Range;

/// A directed graph on `0..nodes`. Nodes come in blocks, and only those of the same block or of
/// neighbouring blocks can be joined.
pub(super) struct Graph<F> {
    pub nodes: usize,
    pub block: usize,
    pub has_edge: F,
}

impl<F: Fn(usize, usize) -> bool> Graph<F> {
    /// Which nodes can be reached from `starts`, those included.
    pub fn reached_from(&self, starts: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut marked = vec![false; self.nodes];
        starts.into_iter().for_each(|start| self.spread(start, &mut marked, &self.has_edge));
        marked
    }

    /// Which nodes lead to one of `ends`, those included.
    pub fn leading_to(&self, ends: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut marked = vec![false; self.nodes];
        ends.into_iter().for_each(|end| self.spread_back(end, &mut marked));
        marked
    }

    /// One node of each closed class.
    pub fn closed_classes(&self) -> Vec<usize> {
        // Each root marks what leads to it, so no root leads to an earlier one. A root that leads
        // to no later one either is in a closed class.
        let mut roots: Vec<usize> = (0..self.nodes).collect();
        for _ in 0..2 {
            let mut marked = vec![false; self.nodes];
            roots.retain(|&node| {
                let is_root = !marked[node];
                self.spread_back(node, &mut marked);
                is_root
            });
            roots.reverse();
        }
        roots
    }

    fn spread_back(&self, end: usize, marked: &mut [bool]) {
        self.spread(end, marked, |node, other| (self.has_edge)(other, node));
    }

    fn spread(&self, start: usize, marked: &mut [bool], joined: impl Fn(usize, usize) -> bool) {
        if std::mem::replace(&mut marked[start], true) {
            return;
        }
        let mut open = vec![start];
        while let Some(node) = open.pop() {
            for other in self.near(node) {
                if !marked[other] && joined(node, other) {
                    marked[other] = true;
                    open.push(other);
                }
            }
        }
    }

    fn near(&self, node: usize) -> Range<usize> {
        let first = node - node % self.block;
        first.saturating_sub(self.block)..self.nodes.min(first + 2 * self.block)
    }
}

/// A graph in which any two nodes may be joined.
pub(super) fn dense<F: Fn(usize, usize) -> bool>(nodes: usize, has_edge: F) -> Graph<F> {
    Graph { nodes, block: nodes, has_edge }
}

pub(super) fn members(marked: &[bool]) -> Vec<usize> {
    (0..marked.len()).filter(|&node| marked[node]).collect()
}
