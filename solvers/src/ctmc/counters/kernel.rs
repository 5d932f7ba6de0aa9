//! One thread's part of a relaxation sweep: the inner loops of the tuned path.

use std::array::from_fn;

use super::blocks::{Block, Inflow, Interior};
use super::schedule::{Batch, LANES};
use crate::ctmc::operator::Order;

pub(super) struct Sweep<'a> {
    pub blocks: &'a [Block],
    pub batches: &'a [Batch],
    pub order: Order,
    pub omega: f64,
    /// All states.
    pub old: &'a [f64],
    /// The states of `blocks`.
    pub new: &'a mut [f64],
}

/// For each position of `N` blocks: `value = outside + gain · (inflow from within the block)`.
struct Rows<const N: usize> {
    outside: Vec<[f64; N]>,
    gain: Vec<[f64; N]>,
}

impl<const N: usize> Rows<N> {
    fn new(len: usize) -> Self {
        Self { outside: vec![[0.0; N]; len], gain: vec![[0.0; N]; len] }
    }
}

impl pulp::WithSimd for Sweep<'_> {
    type Output = ();

    /// Everything below is inlined here, to be compiled for each instruction set.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, _: S) {
        let longest = |lanes: usize| {
            let wide_enough = self.batches.iter().filter(|batch| batch.blocks().len() >= lanes);
            wide_enough.map(|batch| self.blocks[batch.blocks()[0] as usize].len()).max().unwrap_or(0)
        };
        let mut alone: [Rows<1>; LANES] = from_fn(|lane| Rows::new(longest(if lane == 0 { 1 } else { 2 })));
        let (mut together, mut values) = (Rows::<LANES>::new(longest(2)), vec![[0.0; LANES]; longest(2)]);
        for step in 0..self.batches.len() {
            let batch = self.batches[if self.order == Order::Backward { self.batches.len() - 1 - step } else { step }];
            for (&block, rows) in batch.blocks().iter().zip(&mut alone) {
                self.prepare(&self.blocks[block as usize], rows);
            }
            if let &[block] = batch.blocks() {
                self.relax_alone(&self.blocks[block as usize], &alone[0]);
            } else {
                self.relax_together(batch.blocks(), &alone, &mut together, &mut values);
            }
        }
    }
}

impl Sweep<'_> {
    /// Fills `rows` with all that does not depend on the block's own new values.
    #[inline(always)]
    fn prepare(&self, block: &Block, rows: &mut Rows<1>) {
        let len = block.len();
        let (inflow, gain) = (rows.outside[..len].as_flattened_mut(), rows.gain[..len].as_flattened_mut());
        let first = self.blocks[0].start;
        let done = match self.order {
            Order::Forward => first..block.start,
            Order::Backward => block.states().end..first + self.new.len(),
            Order::Simultaneous => 0..0,
        };
        inflow.fill(0.0);
        // Reading several whole blocks in one loop overlaps their waits for memory.
        let (mut whole, mut held) = ([(0.0, &self.old[..0]); 4], 0);
        for flow in &block.inflows {
            let start = flow.source_start;
            let source = if done.contains(&start) { &self.new[start - first..] } else { &self.old[start..] };
            match flow.pattern.runs.as_slice() {
                [run] if run.len == len => {
                    whole[held] = (flow.rate * run.first.weight, &source[run.first.source as usize..]);
                    held += 1;
                    if held == whole.len() {
                        add_streams(whole, inflow);
                        held = 0;
                    }
                }
                _ => add_inflow(flow, source, inflow),
            }
        }
        match whole[..held] {
            [a] => add_streams([a], inflow),
            [a, b] => add_streams([a, b], inflow),
            [a, b, c] => add_streams([a, b, c], inflow),
            _ => {}
        }
        block.write_exit_rates(gain);
        let omega = self.omega;
        for ((inflow, gain), old) in inflow.iter_mut().zip(gain).zip(&self.old[block.states()]) {
            *gain = omega / *gain;
            *inflow = (1.0 - omega) * old + *gain * *inflow;
        }
    }

    #[inline(always)]
    fn new_values(&mut self, block: &Block) -> &mut [f64] {
        &mut self.new[block.start - self.blocks[0].start..][..block.len()]
    }

    #[inline(always)]
    fn relax_alone(&mut self, block: &Block, rows: &Rows<1>) {
        let (old, order) = (&self.old[block.states()], self.order);
        let new = self.new_values(block);
        new.copy_from_slice(old);
        let before = (order == Order::Simultaneous).then_some(old.as_chunks().0);
        relax_interior(&block.interior, order, rows, before, new.as_chunks_mut().0);
    }

    #[inline(always)]
    fn relax_together(
        &mut self,
        batch: &[u32],
        alone: &[Rows<1>; LANES],
        rows: &mut Rows<LANES>,
        values: &mut [[f64; LANES]],
    ) {
        // Spare lanes repeat the last block.
        let lanes: [usize; LANES] = from_fn(|lane| lane.min(batch.len() - 1));
        let all = self.blocks;
        let blocks = lanes.map(|lane| &all[batch[lane] as usize]);
        let len = blocks[0].len();
        let values = &mut values[..len];
        interleave(lanes.map(|lane| alone[lane].outside.as_flattened()), &mut rows.outside[..len]);
        interleave(lanes.map(|lane| alone[lane].gain.as_flattened()), &mut rows.gain[..len]);
        interleave(blocks.map(|block| &self.old[block.states()]), values);
        let before = (self.order == Order::Simultaneous).then(|| values.to_vec());
        relax_interior(&blocks[0].interior, self.order, rows, before.as_deref(), values);
        for (lane, block) in blocks.iter().enumerate().take(batch.len()) {
            self.new_values(block).iter_mut().zip(&*values).for_each(|(new, values)| *new = values[lane]);
        }
    }
}

#[inline(always)]
fn interleave([a, b, c, d]: [&[f64]; LANES], rows: &mut [[f64; LANES]]) {
    for ((((row, a), b), c), d) in rows.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *row = [*a, *b, *c, *d];
    }
}

#[inline(always)]
fn add_streams<const N: usize>(mut streams: [(f64, &[f64]); N], inflow: &mut [f64]) {
    for (_, source) in &mut streams {
        *source = &source[..inflow.len()];
    }
    for (position, inflow) in inflow.iter_mut().enumerate() {
        for (rate, source) in streams {
            *inflow += rate * source[position];
        }
    }
}

#[inline(always)]
fn add_inflow(Inflow { rate, pattern, .. }: &Inflow, source: &[f64], inflow: &mut [f64]) {
    for run in &pattern.runs {
        let stream = (rate * run.first.weight, &source[run.first.source as usize..]);
        add_streams([stream], &mut inflow[run.first.target as usize..][..run.len]);
    }
    for entry in &pattern.singles {
        inflow[entry.target as usize] += rate * entry.weight * source[entry.source as usize];
    }
}

/// Updates `values` in place, reading them as they change, or else as they were `before`.
#[inline(always)]
fn relax_interior<const N: usize>(
    interior: &Interior,
    order: Order,
    rows: &Rows<N>,
    before: Option<&[[f64; N]]>,
    values: &mut [[f64; N]],
) {
    let (outside, gain) = (&rows.outside[..values.len()], &rows.gain[..values.len()]);
    if interior.width == 0 {
        return values.copy_from_slice(outside);
    }
    let entries = interior.sources.chunks_exact(interior.width).zip(interior.rates.chunks_exact(interior.width));
    let table = interior.targets.iter().map(|&target| target as usize).zip(entries);
    match (before, order) {
        (Some(before), _) => {
            for (target, row) in table {
                values[target] = relaxed(row, before, outside[target], gain[target]);
            }
        }
        (None, Order::Backward) => {
            for (target, row) in table.rev() {
                values[target] = relaxed(row, values, outside[target], gain[target]);
            }
        }
        (None, _) => {
            for (target, row) in table {
                values[target] = relaxed(row, values, outside[target], gain[target]);
            }
        }
    }
}

#[inline(always)]
fn relaxed<const N: usize>(
    (sources, rates): (&[u32], &[f64]),
    values: &[[f64; N]],
    outside: [f64; N],
    gain: [f64; N],
) -> [f64; N] {
    let mut inflow = [0.0; N];
    for (&source, rate) in sources.iter().zip(rates) {
        let value = values[source as usize];
        for lane in 0..N {
            inflow[lane] += rate * value[lane];
        }
    }
    for lane in 0..N {
        inflow[lane] = outside[lane] + gain[lane] * inflow[lane];
    }
    inflow
}
