//! The inner loops of a stored generator: gathering the flows into each state, on all threads.

use std::ops::Range;

use rayon::prelude::*;

use super::rows::{Rates, Rows};
use crate::ctmc::operator::{Order, SHORTEST_SHARE};
use crate::parallel::{shares, split_lengths};

impl Rows {
    /// Sets `new[row]` to `value(row, Σ rate · x[state])`, where `order` says which entries of x
    /// are taken from `new` and which from `old`.
    pub(super) fn gather(&self, order: Order, old: &[f64], new: &mut [f64], value: impl Fn(usize, f64) -> f64 + Sync) {
        let shares = shares(self.len(), SHORTEST_SHARE);
        let in_share = |(new, share): (&mut [f64], &Range<usize>)| {
            let share = Share { rows: self, order, first: share.start, old, new };
            match &self.rates {
                Rates::Coded { codes, table } => share.gather(codes, |code| table[usize::from(code)], &value),
                Rates::Plain(rates) => share.gather(rates, |rate| rate, &value),
            }
        };
        match shares.as_slice() {
            [all] => in_share((new, all)),
            _ => split_lengths(new, shares.iter().map(Range::len)).into_par_iter().zip(&shares).for_each(in_share),
        }
    }
}

struct Share<'a> {
    rows: &'a Rows,
    order: Order,
    first: usize,
    old: &'a [f64],
    new: &'a mut [f64],
}

impl Share<'_> {
    fn gather<T: Copy>(self, rates: &[T], decode: impl Fn(T) -> f64, value: impl Fn(usize, f64) -> f64) {
        let Self { rows, order, first, old, new } = self;
        let share = first..first + new.len();
        let entries = |row: usize| {
            let span = rows.span(row);
            rows.states[span.clone()].iter().zip(&rates[span]).map(|(&state, &rate)| (state as usize, decode(rate)))
        };
        if order == Order::Simultaneous {
            for (row, new) in share.zip(new) {
                *new = value(row, entries(row).fold(0.0, |sum, (state, rate)| sum + rate * old[state]));
            }
            return;
        }
        // Working in place leaves one test for each entry, which nearly always goes the same way.
        new.copy_from_slice(&old[share.clone()]);
        let latest =
            |new: &[f64], state: usize| new.get(state.wrapping_sub(first)).copied().unwrap_or_else(|| old[state]);
        let visit = |row: usize| {
            new[row - first] = value(row, entries(row).fold(0.0, |sum, (state, rate)| sum + rate * latest(new, state)));
        };
        if order == Order::Forward { share.for_each(visit) } else { share.rev().for_each(visit) }
    }
}
