//! Where a chain is after an exponential time: p ↦ p σ(σI − Q)⁻¹, without subtraction.
//!
//! The time is a jump to one more state, the clock. With that state last, elimination tells from
//! which state the jump is made.

use super::factor::{Elimination, Factor, Part};
use super::order::{Ordering, Tree};
use crate::ctmc::Error;
use crate::ctmc::job::Job;
use crate::ctmc::operator::Operator;
use crate::ctmc::sparse::Generator;

/// An order of elimination that serves every rate σ.
pub(crate) struct Resolvents<'a> {
    generator: &'a Generator,
    tree: Tree,
    /// Floating-point operations to factorise, and to apply the factors once.
    pub operations: f64,
    pub operations_to_apply: f64,
}

pub(crate) struct Resolvent<'a> {
    tree: &'a Tree,
    parts: Vec<Part>,
    /// By position, the chance that the clock ends a visit.
    stopping: Vec<f64>,
}

impl<'a> Resolvents<'a> {
    pub fn new(generator: &'a Generator, job: Job) -> Result<Self, Error> {
        let states = generator.states();
        let transitions = (generator.transitions() + states) as f64;
        let held =
            2.0 * Generator::bytes_for(states as f64, transitions) + Ordering::bytes_for(states as f64, transitions);
        job.require(states, held)?;
        let clocked = generator.with_clock(1.0);
        let mut ordering = Ordering::new(&clocked, &clocked.reversed())?;
        job.require(states, held + 16.0 * ordering.entries)?;
        ordering.move_last(states);
        let tree = ordering.tree()?;
        job.require(states, held + 2.0 * tree.peak_bytes())?;
        Ok(Self { generator, tree, operations: ordering.operations, operations_to_apply: 4.0 * ordering.entries })
    }

    pub fn at_rate(&self, rate: f64, job: Job) -> Result<Resolvent<'_>, Error> {
        let (generator, tree) = (&self.generator.with_clock(rate), &self.tree);
        let reversed = &generator.reversed();
        let elimination = Elimination { generator, reversed, tree, operations: self.operations, keeps_rows: true };
        let Factor::Complete(parts) = elimination.run(job)? else { return Err(Error::Underflow) };
        let exit = generator.exit_rates();
        let stopping = (0..tree.states() - 1).map(|position| rate / exit[tree.state_at(position)]).collect();
        Ok(Resolvent { tree, parts, stopping })
    }
}

impl Resolvent<'_> {
    pub fn apply(&self, distribution: &mut [f64]) {
        let (tree, clock) = (self.tree, distribution.len());
        let mut mass: Vec<f64> =
            (0..clock).map(|position| distribution[tree.state_at(position)]).chain([0.0]).collect();
        let mut local = Vec::new();
        let mut in_front = |front: usize, mass: &mut [f64], work: &dyn Fn(&mut [f64], usize)| {
            local.clear();
            local.extend(tree.members(front).map(|position| mass[position]));
            let pivots = tree.pivots(front);
            work(&mut local, pivots.end.min(clock) - pivots.start);
            tree.members(front).zip(&local).for_each(|(position, &value)| mass[position] = value);
        };
        for (front, part) in self.parts.iter().enumerate() {
            in_front(front, &mut mass, &|local, pivots| {
                for (place, row) in part.rows.chunks_exact(local.len()).take(pivots).enumerate() {
                    let entering = local[place];
                    local.iter_mut().zip(row).skip(place + 1).for_each(|(later, chance)| *later += entering * chance);
                }
            });
        }
        // From here on `mass` holds visits. The clock leads nowhere, so its entry adds to none.
        for (front, part) in self.parts.iter().enumerate().rev() {
            in_front(front, &mut mass, &|local, pivots| {
                for (place, column) in part.columns.chunks_exact(local.len()).take(pivots).enumerate().rev() {
                    let later = local[place + 1..].iter().zip(&column[place + 1..]);
                    local[place] =
                        (local[place] + later.map(|(visits, flow)| visits * flow).sum::<f64>()) / column[place];
                }
            });
        }
        for (position, (visits, stopping)) in mass.iter().zip(&self.stopping).enumerate() {
            distribution[tree.state_at(position)] = visits * stopping;
        }
    }
}
