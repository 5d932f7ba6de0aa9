//! The loop around PETSc's solver: scaling, limits, and when to stop.
//!
//! Each round has PETSc solve for a correction, in a norm that divides every entry by the current
//! iterate, so that the rarest state counts as much as the likeliest. The residual is then
//! recomputed from the matrix, whatever PETSc said.
//!
//! The error can exceed the residual by the *condition*, about the number of jumps that the chain
//! takes to mix. The check measures it with one rough solve: probability is fed into the busiest
//! state and drained from every state in proportion to the answer. The shortfall that builds up in
//! a state, over its probability, is how many jumps later than on average it is supplied. A region
//! that is nearly cut off is supplied very late, and one that is cut off leaves no solution. None
//! of this depends on the preconditioner, so it holds for whichever the user chooses.

use std::ops::ControlFlow;

use erlangen_solvers::ctmc::{Options, Progress, SMALLEST_PROBABILITY, Stage};

use crate::assembly::Balance;
use crate::{Error, Failure};

/// Added to a probability before dividing by it.
pub(crate) const FLOOR: f64 = 1e-10 * SMALLEST_PROBABILITY;
/// The iterate serves as a scale once no entry changes by more than this share.
pub(crate) const SETTLED: f64 = 0.3;
/// The measured condition is a lower bound; the error estimate takes this multiple of it.
const SAFETY: f64 = 4.0;
/// The condition that the first rounds prepare for.
const USUAL_CONDITION: f64 = 300.0;
/// What rounding may hide of a residual.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// The check ends when every state is drained at its rate to within this share.
const AGREEMENT: f64 = 0.25;
/// A Krylov recurrence drifts from the true residual once it has gained this much.
const MOST_GAIN: f64 = 1e-13;
/// PETSc watches the 2-norm, and the largest entry may fall more slowly.
const MARGIN: f64 = 0.25;
const MOST_IDLE_ROUNDS: usize = 3;
/// A round may go on for this many products without progress, or for as many as came before.
const PATIENCE: usize = 400;

pub(crate) struct Answer {
    pub distribution: Vec<f64>,
    pub iterations: usize,
    pub residual: f64,
    pub error_estimate: f64,
}

pub(crate) struct Driver<'a> {
    pub balance: &'a Balance<'a>,
    pub iterate: Vec<f64>,
    /// The last correction.
    pub step: Vec<f64>,
    /// Relative to the iterate.
    residuals: Vec<f64>,
    options: &'a Options,
    stage: Stage,
    iterations: usize,
    /// The last finite residual of the iterate.
    residual: f64,
}

pub(crate) fn solve(balance: &Balance, options: &Options) -> Result<Answer, Error> {
    let rows = balance.own.len();
    let mut driver = Driver {
        balance,
        iterate: vec![1.0; rows],
        step: vec![0.0; rows],
        residuals: vec![0.0; rows],
        options,
        stage: Stage::Iterating,
        iterations: 0,
        residual: 1.0,
    };
    let (error_estimate, residual) =
        if driver.mark_reachable()? == 1 { (0.0, 0.0) } else { (driver.run()?, driver.residual) };
    Ok(Answer { distribution: driver.iterate, iterations: driver.iterations, residual, error_estimate })
}

impl Driver<'_> {
    /// Returns the error estimate of the answer, which is left in `iterate`.
    fn run(&mut self) -> Result<f64, Error> {
        let (mpi, tolerance) = (self.balance.mpi, self.options.tolerance);
        let (mut condition, mut patience, mut ending) = (None, Patience::default(), None);
        self.shape()?;
        self.settle()?;
        loop {
            self.normalise()?;
            self.balance.system.multiply(&self.iterate, &mut self.residuals)?;
            let residual = self.make_relative(|_, product| -product)?;
            self.residual = residual;
            self.spend(1)?;

            let needed = |condition: f64| tolerance / (SAFETY * condition) - ROUNDING;
            let is_stuck = patience.is_spent(residual);
            // A residual that falls no further may be enough for a chain that mixes quickly.
            let hoped = if is_stuck { needed(1.0) } else { needed(USUAL_CONDITION).max(8.0 * ROUNDING) };
            if condition.is_none() && residual <= hoped {
                condition = Some(self.check()?);
                continue;
            }
            if let Some(condition) = condition.filter(|&condition| residual <= needed(condition)) {
                return Ok(SAFETY * condition * (residual + ROUNDING));
            } else if is_stuck {
                return Err(self.failure(ending.map_or(Failure::Stagnation, Failure::Reason)));
            }

            ending = self.round(residual, condition.map_or(hoped, needed))?;
            let change = mpi.largest(self.step.iter().zip(&self.iterate).map(|(step, x)| step.abs() / (x + FLOOR)));
            if !change.is_finite() {
                continue;
            }
            // An entry that is negative is noise around a much smaller value, so its size serves as well.
            self.iterate.iter_mut().zip(&self.step).for_each(|(x, step)| *x = (*x + step).abs());
            if change > SETTLED {
                self.settle()?;
                condition = None;
                if ending.is_none() {
                    // Each such round moves the tail by many powers of ten, whatever the residual says.
                    patience = Patience::default();
                }
            }
        }
    }

    /// Measures the condition, as the module describes.
    fn check(&mut self) -> Result<f64, Error> {
        let (balance, mpi) = (self.balance, self.balance.mpi);
        let flows = || self.iterate.iter().zip(&balance.exit_rates).map(|(share, exit)| share * exit);
        let total_flow = mpi.total(flows());
        let fed = mpi.summit(&balance.own, flows()).and_then(|state| balance.place(state));
        let feed = |place: usize| if fed == Some(place) { total_flow / balance.exit_rates[place] } else { 0.0 };

        self.stage = Stage::Checking;
        let (mut surplus, mut patience) = (vec![0.0; self.iterate.len()], Patience::default());
        loop {
            balance.system.multiply(&surplus, &mut self.residuals)?;
            self.residuals.iter_mut().zip(&self.iterate).for_each(|(product, drained)| *product += drained);
            let residual = self.make_relative(|place, lost| feed(place) - lost);
            self.spend(1)?;
            match residual {
                Ok(residual) if residual <= AGREEMENT => break,
                Ok(residual) if !patience.is_spent(residual) => self.round(residual, AGREEMENT).map(drop)?,
                _ => return Err(self.failure(Failure::Unchecked)),
            }
            surplus.iter_mut().zip(&self.step).for_each(|(surplus, step)| *surplus += step);
        }
        self.stage = Stage::Iterating;

        let mean =
            mpi.total(surplus.iter().zip(&balance.exit_rates).map(|(surplus, exit)| surplus * exit)) / total_flow;
        let counted = surplus.iter().zip(&self.iterate).filter(|&(_, &share)| share >= SMALLEST_PROBABILITY);
        let condition = mpi.largest(counted.map(|(surplus, share)| mean - surplus / share)).max(1.0);
        let attainable = 2.0 * SAFETY * condition * ROUNDING;
        if attainable > self.options.tolerance {
            return Err(self.failure(Failure::Rounding { attainable }));
        }
        Ok(condition)
    }

    /// Has PETSc find the `step` that takes the largest of the `residuals` from `first` to `goal`.
    /// Returns its reason if it gave up.
    fn round(&mut self, first: f64, goal: f64) -> Result<Option<String>, Error> {
        // PETSc squares the entries.
        self.residuals.iter_mut().for_each(|residual| *residual /= first);
        let (mut residuals, mut step) = (std::mem::take(&mut self.residuals), std::mem::take(&mut self.step));
        let (mut best, mut products_at_best, mut stop) = (f64::INFINITY, 0, None);
        let mut watch = |products: usize, left: f64| {
            if left < 0.9 * best {
                (best, products_at_best) = (left, products);
            }
            let has_stalled = products - products_at_best > PATIENCE.max(products_at_best);
            let outcome = self.account(self.iterations + products, first * left);
            if !has_stalled && outcome.is_ok() {
                return ControlFlow::Continue(());
            }
            stop = Some(outcome);
            ControlFlow::Break(())
        };
        let gain = (MARGIN * goal / first).clamp(MOST_GAIN, MARGIN);
        let ending = self.balance.system.solve((&self.iterate, FLOOR), &mut residuals, gain, &mut step, &mut watch)?;
        step.iter_mut().for_each(|step| *step *= first);
        (self.residuals, self.step) = (residuals, step);
        self.iterations += ending.products;
        match stop {
            Some(outcome) => outcome.map(|()| Some("a residual that no longer fell".to_owned())),
            None => Ok(ending.failure),
        }
    }

    /// Replaces each of the `residuals` by `absolute(place, entry)` over the iterate, and returns the largest.
    fn make_relative(&mut self, absolute: impl Fn(usize, f64) -> f64) -> Result<f64, Error> {
        for (place, (entry, share)) in self.residuals.iter_mut().zip(&self.iterate).enumerate() {
            *entry = absolute(place, *entry) / (share + FLOOR);
        }
        let largest = self.balance.mpi.largest(self.residuals.iter().map(|residual| residual.abs()));
        if largest.is_finite() { Ok(largest) } else { Err(self.failure(Failure::Divergence)) }
    }

    pub(crate) fn normalise(&mut self) -> Result<(), Error> {
        let total = self.balance.mpi.total(self.iterate.iter().copied());
        if !total.is_normal() {
            return Err(self.failure(Failure::Divergence));
        }
        self.iterate.iter_mut().for_each(|x| *x /= total);
        Ok(())
    }

    pub(crate) fn spend(&mut self, iterations: usize) -> Result<(), Error> {
        self.iterations += iterations;
        self.account(self.iterations, self.residual)
    }

    /// Applies the limit and reports progress.
    fn account(&self, iterations: usize, residual: f64) -> Result<(), Error> {
        if iterations > self.options.max_iterations {
            return Err(self.failure_after(iterations, Failure::IterationLimit));
        }
        let fraction = (residual.ln() / self.options.tolerance.ln()).clamp(0.0, 1.0);
        let mut progress = Progress::new(self.stage, self.balance.states, fraction);
        (progress.iterations, progress.residual) = (iterations, Some(residual));
        self.balance.mpi.agree(self.options.report(progress).map_err(Error::from))
    }

    fn failure(&self, failure: Failure) -> Error {
        self.failure_after(self.iterations, failure)
    }

    fn failure_after(&self, iterations: usize, failure: Failure) -> Error {
        Error::NotConverged { solver: self.balance.solver.clone(), failure, iterations, residual: self.residual }
    }
}

/// Counts the rounds in a row that have not halved the residual.
#[derive(Default)]
struct Patience {
    best: Option<f64>,
    idle_rounds: usize,
}

impl Patience {
    fn is_spent(&mut self, residual: f64) -> bool {
        if self.best.is_none_or(|best| residual < 0.5 * best) {
            (self.best, self.idle_rounds) = (Some(residual), 0);
        } else {
            self.idle_rounds += 1;
        }
        self.idle_rounds > MOST_IDLE_ROUNDS
    }
}
