//! Newton's method, kept safe far from the answer by pseudo-transient continuation.

use super::gmres::{self, norm};
use super::{Convergence, Error};

const FIRST_SHIFT: f64 = 0.25;
/// A step is taken back if its linear model is off by more than this share of the residual.
const WORST_MISFIT: f64 = 1.0;
/// The shift falls after a step whose model is off by less than this share.
const GOOD_MISFIT: f64 = 0.5;
/// Each linear system is solved until this share of its residual is left.
const LINEAR_GAIN: f64 = 0.01;

/// A smooth map F from vectors to vectors of the same length.
pub trait Map {
    /// Writes F(`point`) to `image`.
    fn apply(&mut self, point: &[f64], image: &mut [f64]);

    /// Makes [`Self::derivative`] that of the point that was applied last.
    fn linearize(&mut self);

    /// Writes the Jacobian of F times `direction` to `change`.
    fn derivative(&self, direction: &[f64], change: &mut [f64]);
}

/// Moves `point` to a fixed point of `map`: until no entry of F(x) − x exceeds `tolerance`, times
/// the largest entry of x if that is above 1. On success `point` is F(x), for the x applied last.
///
/// Each step solves ((1 + s) I − F′) d = F(x) − x by GMRES. That is an implicit Euler step of length
/// 1/s along dx/dt = F(x) − x. The shift s rises where the linear model fails and falls where it
/// holds, so the last steps are Newton's.
///
/// # Errors
/// If `max_iterations` steps do not suffice, or the map is not finite at the start.
pub fn newton(
    map: &mut impl Map,
    point: &mut [f64],
    tolerance: f64,
    max_iterations: usize,
) -> Result<Convergence, Error> {
    let mut current = Trial::at(map, point.to_vec());
    if !norm(&current.gap).is_finite() {
        return Err(Error::Undefined);
    }
    let (mut shift, mut moved, mut iterations) = (FIRST_SHIFT, true, 0);
    loop {
        let residual = largest(&current.gap) / largest(&current.point).max(1.0);
        if residual <= tolerance {
            point.copy_from_slice(&current.image);
            return Ok(Convergence { iterations, residual });
        }
        if iterations == max_iterations {
            return Err(Error::IterationLimit { iterations, residual });
        }
        iterations += 1;
        if moved {
            map.linearize();
        }
        let shifted = |direction: &[f64], product: &mut [f64]| {
            map.derivative(direction, product);
            product.iter_mut().zip(direction).for_each(|(product, entry)| *product = (1.0 + shift) * entry - *product);
        };
        let step = gmres::solve(shifted, &current.gap, LINEAR_GAIN);
        let trial = Trial::at(map, combined(&current.point, 1.0, &step));
        // By the linear model, the new gap is the shift times the step.
        let misfit = norm(&combined(&trial.gap, -shift, &step)) / norm(&current.gap);
        moved = misfit < WORST_MISFIT;
        if moved {
            shift *= (misfit / GOOD_MISFIT).max(0.01);
            current = trial;
        } else {
            // A shift far below the slope along the step would not shorten it.
            shift = (4.0 * shift).max((0.5 * norm(&current.gap) / norm(&step)).min(1.0));
        }
    }
}

struct Trial {
    point: Vec<f64>,
    image: Vec<f64>,
    /// The image less the point.
    gap: Vec<f64>,
}

impl Trial {
    fn at(map: &mut impl Map, point: Vec<f64>) -> Self {
        let mut image = vec![0.0; point.len()];
        map.apply(&point, &mut image);
        Self { gap: combined(&image, -1.0, &point), point, image }
    }
}

fn combined(base: &[f64], factor: f64, other: &[f64]) -> Vec<f64> {
    base.iter().zip(other).map(|(base, other)| base + factor * other).collect()
}

fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |largest, entry| entry.abs().max(largest))
}
