//! Fused passes over long vectors: parallel, vectorised, and the same for any number of threads.

use std::array::from_fn;

use pulp::Arch;
use rayon::prelude::*;

/// Partial results are formed over chunks of this length and then added in order.
pub(crate) const CHUNK: usize = 8192;
const LANES: usize = 4;

/// Sums and maxima gathered during a pass. A NaN shows in a sum, never in a maximum.
pub(crate) type Totals<const SUMS: usize, const MAXIMA: usize> = ([f64; SUMS], [f64; MAXIMA]);

/// Calls `element` on each position of the vectors, with the position's offset in its chunk, and
/// gathers what it returns.
#[inline]
pub(crate) fn pass<const W: usize, const R: usize, const S: usize, const M: usize>(
    written: [&mut [f64]; W],
    read: [&[f64]; R],
    element: impl Fn(&mut [f64; W], [f64; R], usize) -> Totals<S, M> + Sync,
) -> Totals<S, M> {
    let len = written.first().map_or_else(|| read[0].len(), |vector| vector.len());
    let mut cutters = written.map(|vector| vector.chunks_mut(CHUNK));
    let chunks: Vec<_> = (0..len)
        .step_by(CHUNK)
        .map(|start| {
            let written: [&mut [f64]; W] = from_fn(|vector| cutters[vector].next().unwrap_or_default());
            (written, read.map(|vector| &vector[start..len.min(start + CHUNK)]))
        })
        .collect();
    let arch = Arch::new();
    let partial: Vec<_> = chunks
        .into_par_iter()
        .with_min_len(2)
        .map(|(written, read)| {
            arch.dispatch(
                #[inline(always)]
                || pass_chunk(written, read, &element),
            )
        })
        .collect();
    partial.into_iter().fold(([0.0; S], [f64::NEG_INFINITY; M]), merge)
}

#[inline(always)]
fn pass_chunk<const W: usize, const R: usize, const S: usize, const M: usize>(
    mut written: [&mut [f64]; W],
    read: [&[f64]; R],
    element: &impl Fn(&mut [f64; W], [f64; R], usize) -> Totals<S, M>,
) -> Totals<S, M> {
    let len = written.first().map_or_else(|| read[0].len(), |vector| vector.len());
    // One accumulator for each lane lets the compiler vectorise without reordering any sum.
    let mut sums = [[0.0; LANES]; S];
    let mut maxima = [[f64::NEG_INFINITY; LANES]; M];
    let whole = len - len % LANES;
    for start in (0..whole).step_by(LANES) {
        let lanes = |vector: &[f64]| -> [f64; LANES] {
            let group = &vector[start..start + LANES];
            from_fn(|lane| group[lane])
        };
        let mut outputs: [[f64; LANES]; W] = from_fn(|vector| lanes(written[vector]));
        let inputs: [[f64; LANES]; R] = from_fn(|vector| lanes(read[vector]));
        for lane in 0..LANES {
            let mut output = from_fn(|vector| outputs[vector][lane]);
            let (terms, candidates) = element(&mut output, from_fn(|vector| inputs[vector][lane]), start + lane);
            for vector in 0..W {
                outputs[vector][lane] = output[vector];
            }
            for sum in 0..S {
                sums[sum][lane] += terms[sum];
            }
            for maximum in 0..M {
                maxima[maximum][lane] = larger(maxima[maximum][lane], candidates[maximum]);
            }
        }
        for (vector, output) in written.iter_mut().zip(&outputs) {
            vector[start..start + LANES].copy_from_slice(output);
        }
    }
    let mut totals =
        (sums.map(|lanes| lanes.iter().sum()), maxima.map(|lanes| lanes.into_iter().fold(lanes[0], larger)));
    for index in whole..len {
        let mut output = from_fn(|vector| written[vector][index]);
        totals = merge(totals, element(&mut output, read.map(|vector| vector[index]), index));
        for (vector, value) in written.iter_mut().zip(output) {
            vector[index] = value;
        }
    }
    totals
}

/// A maximum that is one instruction; unlike `f64::max` it may only be given a NaN as `candidate`.
#[inline(always)]
pub(crate) fn larger(best: f64, candidate: f64) -> f64 {
    if candidate > best { candidate } else { best }
}

#[inline(always)]
fn merge<const S: usize, const M: usize>(left: Totals<S, M>, right: Totals<S, M>) -> Totals<S, M> {
    (from_fn(|sum| left.0[sum] + right.0[sum]), from_fn(|maximum| larger(left.1[maximum], right.1[maximum])))
}

/// A pass that only writes.
#[inline]
pub(crate) fn update<const R: usize>(
    target: &mut [f64],
    read: [&[f64]; R],
    value: impl Fn(f64, [f64; R]) -> f64 + Sync,
) {
    pass([target], read, |[target], inputs, _| {
        *target = value(*target, inputs);
        ([], [])
    });
}

/// The sum of `term` over all positions.
#[inline]
pub(crate) fn sum<const R: usize>(read: [&[f64]; R], term: impl Fn([f64; R]) -> f64 + Sync) -> f64 {
    pass([], read, |[], inputs, _| ([term(inputs)], [])).0[0]
}

/// The largest size of `term` over all positions; NaN if any is.
#[inline]
pub(crate) fn largest<const R: usize>(read: [&[f64]; R], term: impl Fn([f64; R]) -> f64 + Sync) -> f64 {
    let ([total], [largest]) = pass([], read, |[], inputs, _| {
        let size = term(inputs).abs();
        ([size], [size])
    });
    if total.is_nan() { total } else { largest }
}

pub(crate) fn copy(target: &mut [f64], source: &[f64]) {
    update(target, [source], |_, [source]| source);
}

pub(crate) fn position_of_largest(values: &[f64]) -> usize {
    let largest = largest([values], |[value]| value);
    values.iter().position(|&value| value == largest).unwrap_or(0)
}
