//! Sums of independent steps below a threshold: how many fit, where they lie, and how far the next
//! one overshoots.
//!
//! Sums of gamma steps are gamma, and sums of steps on a lattice are found by convolution; both are
//! exact. Any other law is spread over ever finer grids, and the results are extrapolated. A caller
//! states its figures as a function of the [`Level`], and [`Walk`] refines them.
//!
//! ```
//! use erlangen_solvers::distribution::Distribution;
//! use erlangen_solvers::renewal::Walk;
//!
//! // Three uniform steps stay below 1 with probability 1/3!.
//! let walk = Walk::new(Distribution::uniform(0.0, 1.0)?, 3);
//! let (place, error) = walk.settled_places(1.0)[3];
//! assert!((place.below - 1.0 / 6.0).abs() <= error && error < 1e-8);
//! # Ok::<(), erlangen_solvers::distribution::Error>(())
//! ```

mod gamma;
mod lattice;
mod mixture;
mod refine;
mod spectrum;

pub use mixture::Mixture;
pub use refine::Level;

use crate::distribution::{Distribution, Form, Gamma};
use lattice::Lattice;
use spectrum::Planner;

/// The shapes for which the quadrature of gamma sums has a bounded number of nodes.
const GAMMA_SHAPES: std::ops::RangeInclusive<f64> = 0.1..=1e6;
/// The most points of a lattice that is used as it is.
const MOST_LATTICE_POINTS: f64 = 2_100_000.0;

/// The sums `S_0 = 0, S_1, ..., S_steps` of independent steps with a finite mean.
///
/// With a discrete law, no argument may equal a possible sum: the caller decides ties by moving its
/// argument a little.
#[derive(Debug)]
pub struct Walk {
    law: Distribution,
    steps: usize,
    gamma: Option<Gamma>,
    lattice_step: Option<f64>,
    /// The width over which the law changes.
    detail: f64,
    planner: Planner,
}

/// Where one sum lies relative to a point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The probability that the sum is at most the point.
    pub below: f64,
    /// The probability that it is larger.
    pub above: f64,
    /// Its density at the point.
    pub density: f64,
}

/// How sums up to some point are computed.
#[derive(Clone, Copy)]
enum Route {
    Gamma(Gamma),
    Lattice(f64),
    Grid,
}

impl Place {
    const BELOW: Self = Self { below: 1.0, above: 0.0, density: 0.0 };
    const ABOVE: Self = Self { below: 0.0, above: 1.0, density: 0.0 };

    /// `self.below - other.below`, taken from whichever side loses fewer digits.
    pub fn minus(self, other: Self) -> f64 {
        if self.below < 0.5 { self.below - other.below } else { other.above - self.above }
    }
}

impl Walk {
    /// The walk of up to `steps` steps with this `law`.
    pub fn new(law: Distribution, steps: usize) -> Self {
        let (gamma, lattice_step) = match law.form() {
            Form::Gamma(gamma) if GAMMA_SHAPES.contains(&gamma.shape) => (Some(*gamma), None),
            Form::Discrete(discrete) => (None, discrete.lattice_step()),
            _ => (None, None),
        };
        let [lower, upper] = [0.25, 0.75].map(|share| law.quantile(share).unwrap_or(0.0));
        let widths = [upper - lower, law.variance().sqrt(), law.mean()];
        let detail = widths.into_iter().filter(|&width| width > 0.0).fold(f64::INFINITY, f64::min);
        Self { law, steps, gamma, lattice_step, detail, planner: Planner::default() }
    }

    /// A number of steps whose sum is below `limit` with a probability under `negligible`, by
    /// Chernoff's bound. It is infinite if `limit` is.
    pub fn steps_to_pass(law: &Distribution, limit: f64, negligible: f64) -> f64 {
        let noise = if matches!(law.form(), Form::Gamma(_) | Form::Discrete(_)) { 1e-300 } else { 1e-13 };
        let bound = |power: i32| {
            let rate = 2f64.powi(power) / law.mean();
            let decay = -(law.transform(rate.into()).re + noise).ln();
            if decay > 0.0 { (rate * limit - negligible.ln()) / decay } else { f64::INFINITY }
        };
        (-12..=20).map(bound).fold(limit / law.support()[0], f64::min).floor() + 1.0
    }

    /// The law of a step.
    pub fn law(&self) -> &Distribution {
        &self.law
    }

    /// Whether a discrete law has to be spread over a grid for sums up to `x`, because its values
    /// lie on no lattice that is coarse enough.
    pub fn blurs_atoms(&self, x: f64) -> bool {
        self.law.is_discrete() && matches!(self.route(x), Route::Grid)
    }

    /// The place of each sum, from `S_0` on, relative to `x`, which may be infinite.
    pub fn places(&self, x: f64, level: Level) -> Vec<Place> {
        let mut places = match self.route(x) {
            _ if x < 0.0 => return vec![Place::ABOVE; self.steps + 1],
            _ if x.is_infinite() => return vec![Place::BELOW; self.steps + 1],
            Route::Gamma(gamma) => return gamma::places(gamma, x, self.steps),
            Route::Lattice(step) => return Lattice::exact(self, step, x).places(),
            Route::Grid if x == 0.0 => vec![Place::ABOVE; self.steps + 1],
            // Between two points of a lattice nothing changes, and a grid is truest in the middle.
            Route::Grid => {
                let middle = self.lattice_step.map_or(x, |step| ((x / step).floor() + 0.5) * step);
                Lattice::grid(self, middle, level).places()
            }
        };
        let [least, most] = self.law.support();
        for (count, place) in places.iter_mut().enumerate() {
            let sum_of = |step: f64| count as f64 * step;
            if count == 1 {
                let [below, above] = self.law.split_moment(0, x);
                *place = Place { below, above, density: self.law.density(x) };
            } else if count == 0 || sum_of(most) <= x {
                *place = Place::BELOW;
            } else if sum_of(least) >= x {
                *place = Place::ABOVE;
            }
        }
        places
    }

    /// The measure that gives `S_n` the weight `weights[n]`, cut off at `limit`.
    pub fn mixture<'a>(&'a self, weights: &'a [f64], limit: f64) -> Mixture<'a> {
        Mixture::new(self, weights, limit)
    }

    fn route(&self, x: f64) -> Route {
        match (self.gamma, self.lattice_step) {
            (Some(gamma), _) => Route::Gamma(gamma),
            (_, Some(step)) if x / step <= MOST_LATTICE_POINTS => Route::Lattice(step),
            _ => Route::Grid,
        }
    }
}
