//! Relaxation sweeps over the blocks of a counter model.

use std::borrow::Cow;
use std::ops::Range;

use pulp::Arch;
use rayon::prelude::*;

use super::blocks::{Block, Inflow, Interior};
use crate::ctmc::operator::{Operator, Order, SHORTEST_SHARE};
use crate::parallel::{shares, split_lengths};

/// The generator of a counter model: all its blocks, in order.
#[derive(Clone, Debug)]
pub(super) struct BlockGenerator {
    pub blocks: Vec<Block>,
}

impl BlockGenerator {
    /// The blocks that start within `states`.
    fn starting_in(&self, states: &Range<usize>) -> &[Block] {
        let first_from = |state: usize| self.blocks.partition_point(|block| block.start < state);
        &self.blocks[first_from(states.start)..first_from(states.end)]
    }
}

impl Operator for BlockGenerator {
    fn states(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.states().end)
    }

    fn transitions(&self) -> usize {
        let into = |block: &Block| {
            block.interior.rates.len() + block.inflows.iter().map(|inflow| inflow.pattern.len()).sum::<usize>()
        };
        self.blocks.iter().map(into).sum()
    }

    fn relax(&self, order: Order, omega: f64, old: &[f64], new: &mut [f64]) {
        let shares = shares(self.states(), SHORTEST_SHARE);
        let shares: Vec<_> =
            shares.iter().map(|share| self.starting_in(share)).filter(|blocks| !blocks.is_empty()).collect();
        let lengths = shares.iter().map(|blocks| blocks[blocks.len() - 1].states().end - blocks[0].start);
        let arch = Arch::new();
        split_lengths(new, lengths).into_par_iter().zip(&shares).for_each(|(new, blocks)| {
            arch.dispatch(
                #[inline(always)]
                || relax_share(blocks, order, omega, old, new),
            );
        });
    }

    fn visit_incoming(&self, targets: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        let first = self.blocks.partition_point(|block| block.states().end <= targets.start);
        for block in self.blocks[first..].iter().take_while(|block| block.start < targets.end) {
            let inner = block.interior.entries().map(|entry| (block.start, 1.0, entry));
            let outer = block
                .inflows
                .iter()
                .flat_map(|inflow| inflow.pattern.entries().map(|entry| (inflow.source_start, inflow.rate, entry)));
            inner.chain(outer).for_each(|(source_start, rate, entry)| {
                let target = block.start + entry.target as usize;
                if targets.contains(&target) {
                    visit(source_start + entry.source as usize, target, rate * entry.weight);
                }
            });
        }
    }

    fn exit_rates(&self) -> Cow<'_, [f64]> {
        let mut exit = vec![0.0; self.states()];
        self.blocks.iter().for_each(|block| block.write_exit_rates(&mut exit[block.states()]));
        Cow::Owned(exit)
    }
}

#[inline(always)]
fn relax_share(blocks: &[Block], order: Order, omega: f64, old: &[f64], new: &mut [f64]) {
    let first = blocks[0].start;
    let longest = blocks.iter().map(Block::len).max().unwrap_or(0);
    let (mut inflow, mut gain) = (vec![0.0; longest], vec![0.0; longest]);
    for step in 0..blocks.len() {
        let block = &blocks[if order == Order::Backward { blocks.len() - 1 - step } else { step }];
        let (inflow, gain) = (&mut inflow[..block.len()], &mut gain[..block.len()]);
        let done = match order {
            Order::Forward => first..block.start,
            Order::Backward => block.states().end..first + new.len(),
            Order::Simultaneous => 0..0,
        };
        inflow.fill(0.0);
        for source in &block.inflows {
            let start = source.source_start;
            add_inflow(source, if done.contains(&start) { &new[start - first..] } else { &old[start..] }, inflow);
        }
        block.write_exit_rates(gain);
        let (old, new) = (&old[block.states()], &mut new[block.start - first..][..block.len()]);
        for position in 0..block.len() {
            gain[position] = omega / gain[position];
            inflow[position] = (1.0 - omega) * old[position] + gain[position] * inflow[position];
            new[position] = old[position];
        }
        relax_interior(&block.interior, order, Rows { outside: inflow, gain, old }, new);
    }
}

#[inline(always)]
fn add_inflow(Inflow { rate, pattern, .. }: &Inflow, source: &[f64], inflow: &mut [f64]) {
    for run in &pattern.runs {
        let rate = rate * run.first.weight;
        let sources = &source[run.first.source as usize..][..run.len];
        let targets = &mut inflow[run.first.target as usize..][..run.len];
        targets.iter_mut().zip(sources).for_each(|(inflow, share)| *inflow += rate * share);
    }
    for entry in &pattern.singles {
        inflow[entry.target as usize] += rate * entry.weight * source[entry.source as usize];
    }
}

/// For each position in a block: `new = outside + gain · (inflow from within the block)`.
#[derive(Clone, Copy)]
struct Rows<'a> {
    outside: &'a [f64],
    gain: &'a [f64],
    old: &'a [f64],
}

#[inline(always)]
fn relax_interior(interior: &Interior, order: Order, rows: Rows, new: &mut [f64]) {
    // A constant width unrolls the loop over a row.
    match interior.width {
        0 => new.copy_from_slice(rows.outside),
        2 => relax_rows(interior, 2, order, rows, new),
        3 => relax_rows(interior, 3, order, rows, new),
        4 => relax_rows(interior, 4, order, rows, new),
        5 => relax_rows(interior, 5, order, rows, new),
        6 => relax_rows(interior, 6, order, rows, new),
        7 => relax_rows(interior, 7, order, rows, new),
        8 => relax_rows(interior, 8, order, rows, new),
        width => relax_rows(interior, width, order, rows, new),
    }
}

#[inline(always)]
fn relax_rows(interior: &Interior, width: usize, order: Order, rows: Rows, new: &mut [f64]) {
    let (outside, gain) = (&rows.outside[..new.len()], &rows.gain[..new.len()]);
    let table =
        interior.targets.iter().zip(interior.sources.chunks_exact(width).zip(interior.rates.chunks_exact(width)));
    let relaxed = |target: usize, (sources, rates): (&[u32], &[f64]), values: &[f64]| {
        let inflow: f64 = sources.iter().zip(rates).map(|(&source, rate)| rate * values[source as usize]).sum();
        outside[target] + gain[target] * inflow
    };
    match order {
        Order::Forward => {
            for (&target, row) in table {
                new[target as usize] = relaxed(target as usize, row, new);
            }
        }
        Order::Backward => {
            for (&target, row) in table.rev() {
                new[target as usize] = relaxed(target as usize, row, new);
            }
        }
        Order::Simultaneous => {
            for (&target, row) in table {
                new[target as usize] = relaxed(target as usize, row, rows.old);
            }
        }
    }
}
