//! GTH elimination (Grassmann, Taksar and Heyman, 1985) on a sparse chain.
//!
//! Removing a state sends each flow into it on to where that state leads. Its pivot is the sum of
//! its remaining transitions rather than one minus a loop, so nothing is ever subtracted and every
//! probability keeps its relative accuracy. States go in approximate-minimum-degree order, in dense
//! fronts (the multifrontal method), so nearly all the work is matrix products.

mod factor;
mod front;
mod order;
mod potentials;
mod resolvent;
mod small;
mod wide;

use std::borrow::Cow;

use factor::{Elimination, Factor, Part};
use order::{Ordering, Tree};
pub(crate) use potentials::Potentials;
pub(crate) use resolvent::Resolvents;
pub(crate) use small::solve_small;
use wide::Wide;

use super::{Answer, FLOOR, Job};
use crate::ctmc::operator::Operator;
use crate::ctmc::sparse::Generator;
use crate::ctmc::{Error, Failure, Progress, Solver, Stage};

/// Below this a pivot may have lost digits to underflow.
const SMALLEST_PIVOT: f64 = 1e-250;
/// More than underflow can have taken from any one entry of the factor.
const UNDERFLOW_LOSS: f64 = 1e-305;
const MOST_REORDERINGS: usize = 8;

/// An elimination whose cost is known but not yet paid.
pub(super) struct Plan<'a> {
    generator: Cow<'a, Generator>,
    reversed: Generator,
    ordering: Ordering,
    held: f64,
}

impl<'a> Plan<'a> {
    pub fn new(operator: &'a dyn Operator, job: Job) -> Result<Self, Error> {
        let (states, transitions) = (operator.states() as f64, operator.transitions() as f64);
        let copies = if operator.as_stored().is_some() { 1.0 } else { 2.0 };
        let held = copies * Generator::bytes_for(states, transitions) + Ordering::bytes_for(states, transitions);
        job.require(operator.states(), held)?;
        job.options.report(Progress::new(Stage::Eliminating, operator.states(), 0.0))?;
        let generator = Generator::of(operator, job.budget)?;
        let reversed = generator.reversed();
        let ordering = Ordering::new(&generator, &reversed)?;
        job.require(operator.states(), held + 8.0 * ordering.entries)?;
        Ok(Self { generator, reversed, ordering, held })
    }

    /// Floating-point operations that [`Self::solve`] will take.
    pub fn operations(&self) -> f64 {
        self.ordering.operations
    }

    pub fn solve(mut self, job: Job) -> Result<Answer, Error> {
        for _ in 0..MOST_REORDERINGS {
            let tree = self.ordering.tree()?;
            job.require(tree.states(), self.held + tree.peak_bytes())?;
            // Rounding errors add up along the longest route between two states, and in the sums of a front.
            let error_estimate = f64::EPSILON * (4 + self.ordering.diameter() + tree.widest_front()) as f64;
            if error_estimate > job.tolerance {
                let failure = Failure::Rounding { attainable: error_estimate };
                return Err(Error::NotConverged { solver: Solver::Gth, failure, iterations: 0, residual: 0.0 });
            }
            let (generator, reversed, operations) = (&*self.generator, &self.reversed, self.operations());
            match (Elimination { generator, reversed, tree: &tree, operations, keeps_rows: false }).run(job)? {
                Factor::Complete(factor) => {
                    let distribution = self.substitute(&tree, &factor)?;
                    return Ok(Answer { distribution, solver: Solver::Gth, error_estimate });
                }
                Factor::Outweighed(state) => self.ordering.move_last(state),
            }
        }
        Err(Error::Underflow)
    }

    /// The distribution, unless underflow in the factor may have spoilt it.
    fn substitute(&self, tree: &Tree, factor: &[Part]) -> Result<Vec<f64>, Error> {
        let visits = visits(tree, factor, Wide::from(1.0), Wide::ZERO);
        // What underflow takes from an entry is like a tiny transition from any state to any other.
        let busiest = visits.iter().copied().fold(Wide::ZERO, Wide::max);
        let doubt = self::visits(tree, factor, Wide::ZERO, busiest * UNDERFLOW_LOSS);

        let exit = self.generator.exit_rates();
        let time = |values: &[Wide], state: usize| values[tree.position_of(state)] / Wide::from(exit[state]);
        let states = 0..tree.states();
        let largest = states.clone().map(|state| time(&visits, state)).fold(Wide::ZERO, Wide::max);
        let relative = |values: &[Wide], state: usize| f64::from(time(values, state) / largest);
        let mut distribution: Vec<f64> = states.clone().map(|state| relative(&visits, state)).collect();
        if states.clone().any(|state| relative(&doubt, state) > f64::EPSILON * distribution[state] + FLOOR) {
            return Err(Error::Underflow);
        }
        let total = crate::ctmc::vector::sum([&distribution], |[share]| share);
        distribution.iter_mut().for_each(|share| *share /= total);
        Ok(distribution)
    }
}

/// The visits to each state, from those to later ones: the last has `last`, and each other state
/// is also entered `extra` times from outside.
fn visits(tree: &Tree, factor: &[Part], last: Wide, extra: Wide) -> Vec<Wide> {
    let mut visits = vec![Wide::ZERO; tree.states()];
    visits[tree.states() - 1] = last;
    for (index, Part { columns, .. }) in factor.iter().enumerate().rev() {
        let members: Vec<usize> = tree.members(index).collect();
        for (place, column) in columns.chunks_exact(members.len()).enumerate().rev() {
            if members[place] + 1 < tree.states() {
                let later = members.iter().zip(column).skip(place + 1);
                let inflow = later.fold(extra, |total, (&member, &entry)| total + visits[member] * entry);
                visits[members[place]] = inflow * (1.0 / column[place]);
            }
        }
    }
    visits
}
