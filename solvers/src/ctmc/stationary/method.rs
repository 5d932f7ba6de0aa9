//! Ways to find the fixed point of a step, and the plainest of them: repeating it.

use super::FLOOR;
use super::bicgstab::BiCgStab;
use super::gmres::Gmres;
use crate::ctmc::{Solver, vector};

/// Applies the step M: `apply(x, y)` writes Mx to y.
pub(super) type Apply<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

/// An iteration for x = Mx. All norms and inner products divide entry i by `scale[i]`, a rough
/// value of the solution, so that unlikely states count as much as likely ones.
///
/// Both functions return the residual: the largest scaled entry of Mx − x.
pub(super) trait Method {
    /// Starts afresh from `x`.
    fn restart(&mut self, apply: Apply, x: &[f64], scale: &[f64]) -> f64;

    /// Improves `x` by one step. If the recurrence breaks down it returns nothing, and `x` stays finite.
    fn advance(&mut self, apply: Apply, x: &mut Vec<f64>, scale: &[f64]) -> Option<f64>;

    /// Whether it builds up a subspace that a restart throws away.
    fn is_krylov(&self) -> bool {
        true
    }
}

pub(super) fn new(solver: Solver, states: usize) -> Box<dyn Method> {
    match solver {
        Solver::BiCgStab(_) => Box::new(BiCgStab::new(states)),
        Solver::Gmres { restart, .. } => Box::new(Gmres::new(states, restart)),
        _ => Box::new(Repetition { next: vec![0.0; states] }),
    }
}

/// The vectors that the method of `solver` holds.
pub(super) fn vectors(solver: Solver) -> usize {
    match solver {
        Solver::BiCgStab(_) => BiCgStab::VECTORS,
        Solver::Gmres { restart, .. } => Gmres::vectors(restart),
        _ => 1,
    }
}

/// The reciprocal of a scale, kept finite where the probability has underflowed.
#[inline(always)]
pub(super) fn weight(scale: f64) -> f64 {
    1.0 / (scale + FLOOR)
}

struct Repetition {
    next: Vec<f64>,
}

impl Method for Repetition {
    fn restart(&mut self, apply: Apply, x: &[f64], scale: &[f64]) -> f64 {
        apply(x, &mut self.next);
        vector::largest([&self.next, x, scale], |[next, x, scale]| (next - x) * weight(scale))
    }

    fn advance(&mut self, apply: Apply, x: &mut Vec<f64>, scale: &[f64]) -> Option<f64> {
        std::mem::swap(x, &mut self.next);
        Some(self.restart(apply, x, scale))
    }

    fn is_krylov(&self) -> bool {
        false
    }
}
