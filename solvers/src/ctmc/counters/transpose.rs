//! The tables of a counter model with every transition reversed. Exit rates stay as they are.

use std::sync::Arc;

use foldhash::HashMap;

use super::blocks::{Block, Entry, Inflow, Interior, Pattern};

pub(super) fn transposed(blocks: &[Block]) -> Vec<Block> {
    let mut inflows = vec![Vec::new(); blocks.len()];
    let mut patterns = HashMap::default();
    for block in blocks {
        for flow in &block.inflows {
            let reverse = || Arc::new(reversed(flow.pattern.entries(), block.len()));
            let pattern = patterns.entry((Arc::as_ptr(&flow.pattern), block.len())).or_insert_with(reverse).clone();
            let source = blocks.partition_point(|other| other.start < flow.source_start);
            inflows[source].push(Inflow { source_start: block.start, rate: flow.rate, pattern });
        }
    }
    let mut interiors = HashMap::default();
    let rebuilt = |(block, inflows): (&Block, Vec<Inflow>)| {
        let reverse = || Arc::new(reversed_interior(&block.interior));
        let interior = interiors.entry(Arc::as_ptr(&block.interior)).or_insert_with(reverse).clone();
        Block { interior, inflows: inflows.into(), ..block.clone() }
    };
    blocks.iter().zip(inflows).map(rebuilt).collect()
}

fn reversed(entries: impl Iterator<Item = Entry>, targets: usize) -> Pattern {
    let mut entries: Vec<_> =
        entries.map(|entry| Entry { source: entry.target, target: entry.source, ..entry }).collect();
    entries.sort_unstable_by_key(|entry| entry.source);
    Pattern::new(&entries, targets)
}

fn reversed_interior(interior: &Interior) -> Interior {
    let jump = |column: usize| {
        let entries = interior.targets.iter().enumerate().map(move |(row, &target)| {
            let slot = row * interior.width + column;
            Entry { source: interior.sources[slot], target, weight: interior.rates.double[slot] }
        });
        (1.0, Arc::new(reversed(entries.filter(|entry| entry.weight > 0.0), interior.exit.len())))
    };
    Interior::new(&(0..interior.width).map(jump).collect::<Vec<_>>(), interior.exit.clone())
}
