//! A stored generator, kept by the transitions into each state because sweeps gather flows.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;
use sprs::CsMat;

use crate::ctmc::Error;
use crate::ctmc::error::checked_rate;
use crate::ctmc::operator::{Operator, Order, SHORTEST_SHARE};
use crate::memory::Budget;
use crate::parallel::{shares, split_lengths};

/// Stored chains number their states with 32 bits.
pub(crate) const MAX_STORED_STATES: usize = i32::MAX as usize;

/// Rows of `(state, rate)` entries.
#[derive(Clone, Debug)]
struct Rows {
    starts: Vec<usize>,
    states: Vec<u32>,
    rates: Vec<f64>,
}

impl Default for Rows {
    fn default() -> Self {
        Self { starts: vec![0], states: Vec::new(), rates: Vec::new() }
    }
}

impl Rows {
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + use<'_> {
        let span = self.span(row);
        self.states[span.clone()].iter().zip(&self.rates[span]).map(|(&state, &rate)| (state as usize, rate))
    }

    /// Appends a row in order of state, with repeats added up, and without zeros or its diagonal.
    fn push(&mut self, entries: &mut [(usize, f64)]) {
        let row = self.len();
        entries.sort_by_key(|&(state, _)| state);
        for repeats in entries.chunk_by(|left, right| left.0 == right.0) {
            let (state, rate) = (repeats[0].0, repeats.iter().map(|&(_, rate)| rate).sum());
            if state != row && rate > 0.0 {
                self.states.push(state as u32);
                self.rates.push(rate);
            }
        }
        self.starts.push(self.states.len());
    }

    fn transposed(&self) -> Self {
        let mut starts = vec![0; self.len() + 1];
        for &state in &self.states {
            starts[state as usize + 1] += 1;
        }
        for row in 0..self.len() {
            starts[row + 1] += starts[row];
        }
        let (mut states, mut rates) = (vec![0; self.states.len()], vec![0.0; self.states.len()]);
        let mut next = starts.clone();
        for row in 0..self.len() {
            for (state, rate) in self.row(row) {
                (states[next[state]], rates[next[state]]) = (row as u32, rate);
                next[state] += 1;
            }
        }
        Self { starts, states, rates }
    }
}

/// A generator being written one source state after another.
#[derive(Debug, Default)]
pub(crate) struct Outgoing {
    rows: Rows,
    scratch: Vec<(usize, f64)>,
}

impl Outgoing {
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn transitions(&self) -> usize {
        self.rows.states.len()
    }

    /// Adds the next state, with its `(target, rate)` transitions.
    pub fn push_row(&mut self, transitions: impl IntoIterator<Item = (usize, f64)>) {
        self.scratch.clear();
        self.scratch.extend(transitions);
        self.rows.push(&mut self.scratch);
    }

    pub fn into_generator(self) -> Result<Generator, Error> {
        let exit_rate = |state: usize| {
            let total = self.rows.row(state).fold(0.0, |total, (_, rate)| total + rate);
            checked_rate(total, || format!("all transitions out of state {state} together"))
        };
        let exit = (0..self.rows()).map(exit_rate).collect::<Result<_, _>>()?;
        Ok(Generator { incoming: self.rows.transposed(), exit })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Generator {
    /// For each state, its sources in increasing order.
    incoming: Rows,
    exit: Vec<f64>,
}

impl Generator {
    /// The stored form of `operator`, made only if it has none and `budget` allows.
    pub fn of(operator: &dyn Operator, budget: Budget) -> Result<Cow<'_, Self>, Error> {
        if let Some(stored) = operator.as_stored() {
            return Ok(Cow::Borrowed(stored));
        }
        let states = operator.states();
        budget
            .require(Self::bytes_for(states as f64, operator.transitions() as f64))
            .map_err(|shortfall| Error::too_large(states as f64, shortfall))?;
        if states > MAX_STORED_STATES {
            return Err(Error::invalid(
                "the number of states",
                states,
                format!("at most {MAX_STORED_STATES} to be stored"),
            ));
        }
        let mut incoming = Rows::default();
        incoming.starts.reserve_exact(states);
        incoming.states.reserve_exact(operator.transitions());
        incoming.rates.reserve_exact(operator.transitions());
        let mut rows = vec![Vec::new(); states.min(SHORTEST_SHARE)];
        for first in (0..states).step_by(SHORTEST_SHARE) {
            let targets = first..states.min(first + SHORTEST_SHARE);
            operator
                .visit_incoming(targets.clone(), &mut |source, target, rate| rows[target - first].push((source, rate)));
            for row in &mut rows[..targets.len()] {
                incoming.push(row);
                row.clear();
            }
        }
        Ok(Cow::Owned(Self { incoming, exit: operator.exit_rates().into_owned() }))
    }

    pub fn bytes_for(states: f64, transitions: f64) -> f64 {
        16.0 * states + 12.0 * transitions
    }

    pub fn bytes(&self) -> f64 {
        Self::bytes_for(self.states() as f64, self.transitions() as f64)
    }

    /// The `(source, rate)` transitions into `target`, by increasing source.
    #[inline(always)]
    pub fn incoming(&self, target: usize) -> impl Iterator<Item = (usize, f64)> + use<'_> {
        self.incoming.row(target)
    }

    pub fn sources(&self, target: usize) -> &[u32] {
        &self.incoming.states[self.incoming.span(target)]
    }

    /// The generator with every transition reversed, whose incoming rows are this one's outgoing.
    /// Exit rates stay those of the original.
    pub fn reversed(&self) -> Self {
        Self { incoming: self.incoming.transposed(), exit: self.exit.clone() }
    }

    /// The chain on one closed class. `position` maps each of `members`, which increase, to its place.
    pub fn restricted(&self, members: &[usize], position: impl Fn(usize) -> Option<usize>) -> Self {
        let (mut incoming, mut row) = (Rows::default(), Vec::new());
        for &member in members {
            row.clear();
            row.extend(self.incoming(member).filter_map(|(source, rate)| Some((position(source)?, rate))));
            incoming.push(&mut row);
        }
        Self { incoming, exit: members.iter().map(|&member| self.exit[member]).collect() }
    }

    pub fn to_matrix(&self) -> CsMat<f64> {
        let outgoing = self.incoming.transposed();
        let (mut starts, mut columns, mut entries) = (vec![0], Vec::new(), Vec::new());
        for (state, &exit) in self.exit.iter().enumerate() {
            let earlier = outgoing.row(state).filter(|&(target, _)| target < state);
            let later = outgoing.row(state).filter(|&(target, _)| target > state);
            for (column, entry) in earlier.chain((exit > 0.0).then_some((state, -exit))).chain(later) {
                columns.push(column);
                entries.push(entry);
            }
            starts.push(columns.len());
        }
        CsMat::new((self.states(), self.states()), starts, columns, entries)
    }

    fn relax_share(&self, order: Order, omega: f64, first: usize, old: &[f64], new: &mut [f64]) {
        let states = first..first + new.len();
        let relaxed = |state: usize, inflow: f64| (1.0 - omega) * old[state] + inflow * (omega / self.exit[state]);
        if order == Order::Simultaneous {
            for (state, value) in states.zip(new) {
                *value = relaxed(state, self.incoming(state).map(|(source, rate)| rate * old[source]).sum());
            }
            return;
        }
        // Working in place leaves one test for each entry, which nearly always goes the same way.
        new.copy_from_slice(&old[states.clone()]);
        let visit = |state: usize| {
            let value = |source: usize| new.get(source.wrapping_sub(first)).copied().unwrap_or_else(|| old[source]);
            new[state - first] = relaxed(state, self.incoming(state).map(|(source, rate)| rate * value(source)).sum());
        };
        if order == Order::Forward { states.for_each(visit) } else { states.rev().for_each(visit) }
    }
}

impl Operator for Generator {
    fn states(&self) -> usize {
        self.exit.len()
    }

    fn transitions(&self) -> usize {
        self.incoming.states.len()
    }

    fn relax(&self, order: Order, omega: f64, old: &[f64], new: &mut [f64]) {
        let shares = shares(self.states(), SHORTEST_SHARE);
        split_lengths(new, shares.iter().map(Range::len))
            .into_par_iter()
            .zip(&shares)
            .for_each(|(new, share)| self.relax_share(order, omega, share.start, old, new));
    }

    fn visit_incoming(&self, targets: Range<usize>, visit: &mut dyn FnMut(usize, usize, f64)) {
        for target in targets {
            self.incoming(target).for_each(|(source, rate)| visit(source, target, rate));
        }
    }

    fn exit_rates(&self) -> Cow<'_, [f64]> {
        Cow::Borrowed(&self.exit)
    }

    fn as_stored(&self) -> Option<&Generator> {
        Some(self)
    }
}
