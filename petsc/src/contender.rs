//! PETSc's solvers in a comparison with the built-in ones.

use erlangen_solvers::ctmc::bench::{self, Problem};
use erlangen_solvers::ctmc::rows::{StoredRows, share};

use crate::World;

/// One of PETSc's solvers, for a [`Bench`](bench::Bench).
///
/// Every rank runs the same comparison and holds the whole chain, as the built-in solvers need
/// it. The ranks share this solver's work.
#[derive(Clone, Debug)]
pub struct Contender<'a> {
    world: &'a World,
    options: String,
}

impl<'a> Contender<'a> {
    /// `petsc_options` are as for [`World::stationary`].
    pub fn new(world: &'a World, petsc_options: impl Into<String>) -> Self {
        Self { world, options: petsc_options.into() }
    }
}

impl bench::Contender for Contender<'_> {
    fn name(&self) -> String {
        format!("petsc {}", self.options).trim_end().to_owned()
    }

    fn solve(&self, problem: &Problem<'_>) -> Result<Vec<f64>, bench::Failure> {
        let rows = self.world.agree(problem.generator().and_then(|generator| {
            let (states, world) = (generator.rows(), self.world);
            let entries: Vec<_> = generator.iter().map(|(&rate, (source, target))| (source, target, rate)).collect();
            StoredRows::new(states, share(states, world.rank(), world.ranks()), entries.iter().copied())
        }))?;
        let solution = self.world.stationary(rows, &problem.options, &self.options)?;
        if let Some(option) = solution.evidence.unused_options.first() {
            return Err(format!("PETSc did not use the option {option}").into());
        }
        let mut whole = Vec::new();
        self.world.for_each_piece(&solution, |_, piece| whole.extend_from_slice(piece))?;
        Ok(whole)
    }
}
