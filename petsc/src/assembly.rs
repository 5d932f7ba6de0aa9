//! Turning a rank's rows of a chain into its part of PETSc's matrix.

use std::ops::Range;

use erlangen_solvers::ctmc::rows::{Row, Rows};
use erlangen_solvers::ctmc::{Options, Progress, Stage};

use crate::Error;
use crate::native::{Mpi, System};

/// Vectors of the driver, of the sweeps and of BiCGStab.
const VECTORS: f64 = 16.0;
/// Indices that PETSc keeps for each row.
const ROW_INDICES: f64 = 4.0;
/// The rows are generated in this many batches, with a roll call after each.
const BATCHES: usize = 64;

/// The balance equations A x = 0, each divided by its state's exit rate.
///
/// So (A x) / x is the relative residual. A state that is never left has the equation x = 0.
pub(crate) struct Balance<'a> {
    pub mpi: &'a Mpi,
    pub system: System<'a>,
    pub solver: String,
    pub states: usize,
    pub initial_state: Option<usize>,
    /// This rank's states, and their exit rates.
    pub own: Range<usize>,
    pub exit_rates: Vec<f64>,
    pub transitions: usize,
    pub halo: usize,
}

impl<'a> Balance<'a> {
    /// Generates the rows twice, first to count them, so that they are only ever stored once.
    pub fn new(
        mpi: &'a Mpi,
        mut system: System<'a>,
        chain: Box<dyn Rows + '_>,
        options: &Options,
    ) -> Result<Self, Error> {
        let (states, initial_state) = (chain.states(), chain.initial_state());
        let own = mpi.share(states);
        mpi.agree(require_room(mpi, states, own.len(), options))?;

        let (mut near, mut far) = (Vec::with_capacity(own.len()), Vec::with_capacity(own.len()));
        let mut entries = 0;
        for (batch, rows) in batches(&own).enumerate() {
            let counted = chain.for_each_row(rows, &mut |row| {
                let inside = row.inflows.iter().filter(|(source, _)| own.contains(source)).count();
                near.push(1 + inside as i32);
                far.push((row.inflows.len() - inside) as i32);
                entries += 1 + row.inflows.len();
            });
            mpi.agree(counted.and_then(|()| options.report(progress(states, batch))).map_err(Error::from))?;
        }
        mpi.agree(require_room(mpi, states, entries, options))?;
        system.allocate(states, &near, &far)?;
        drop((near, far));

        let mut exit_rates = Vec::with_capacity(own.len());
        let (mut columns, mut values) = (Vec::new(), Vec::new());
        for (batch, rows) in batches(&own).enumerate() {
            let mut stored = Ok(());
            let generated = chain.for_each_row(rows, &mut |row| {
                exit_rates.push(row.exit_rate);
                write_equation(row, &mut columns, &mut values);
                if stored.is_ok() {
                    stored = system.set_row(row.state, &columns, &values);
                }
            });
            let reported = generated.and_then(|()| options.report(progress(states, BATCHES + batch)));
            mpi.agree(stored.and(reported.map_err(Error::from)))?;
        }
        drop(chain);

        let halo = mpi.largest([system.assemble()? as f64]) as usize;
        let transitions = mpi.total([(entries - own.len()) as f64].into_iter()) as usize;
        let solver = format!("petsc:{}", system.names()?.join("+"));
        Ok(Self { mpi, system, solver, states, initial_state, own, exit_rates, transitions, halo })
    }

    /// Where `state` is among this rank's, if it is one of them.
    pub fn place(&self, state: usize) -> Option<usize> {
        self.own.contains(&state).then(|| state - self.own.start)
    }
}

fn batches(own: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let bound = move |batch: usize| own.start + own.len() * batch / BATCHES;
    (0..BATCHES).map(move |batch| bound(batch)..bound(batch + 1))
}

fn progress(states: usize, batch: usize) -> Progress {
    Progress::new(Stage::Building, states, batch as f64 / (2 * BATCHES) as f64)
}

fn write_equation(Row { state, inflows, exit_rate, .. }: Row, columns: &mut Vec<i64>, values: &mut Vec<f64>) {
    let divisor = if exit_rate > 0.0 { -exit_rate } else { -1.0 };
    let (before, after) = inflows.split_at(inflows.partition_point(|&(source, _)| source < state));
    let entry = |&(source, rate): &(usize, f64)| (source, rate / divisor);
    columns.clear();
    values.clear();
    for (column, value) in before.iter().map(entry).chain([(state, 1.0)]).chain(after.iter().map(entry)) {
        columns.push(column as i64);
        values.push(value);
    }
}

/// Whether this rank's rows, with so many `entries`, fit PETSc's indices and the memory.
fn require_room(mpi: &Mpi, states: usize, entries: usize, options: &Options) -> Result<(), Error> {
    let index_bits = mpi.layout.index_bits;
    for (what, count) in [("states", states), ("matrix entries on one rank", entries)] {
        if index_bits == 32 && count >= i32::MAX as usize {
            return Err(Error::NarrowIndices { what, count });
        }
    }
    let (rows, index) = (mpi.share(states).len() as f64, f64::from(index_bits / 8));
    let needed = rows * (8.0 * VECTORS + index * ROW_INDICES) + entries as f64 * (8.0 + index);
    // What a machine has free is shared by its ranks.
    let sharers = if options.max_memory.is_some() { 1 } else { mpi.layout.ranks_on_machine };
    if options.has_memory_for(needed * f64::from(sharers)) {
        Ok(())
    } else {
        Err(Error::TooLarge { states, ranks: mpi.ranks(), needed })
    }
}
