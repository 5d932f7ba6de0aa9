//! Taylor coefficients by the trapezoidal rule on a circle.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;

use super::{Complex64, Error, Method, Transform};
use crate::numeric::Approximation;

const MOST_INDEX: usize = 1_000_000;
/// The circle has at least this many points for each coefficient.
const OVERSAMPLING: usize = 8;
/// The radius to the power of the number of points is `exp(-DAMPING)`.
const DAMPING: f64 = 40.0;

/// The coefficients of a real function on a circle around 0, each times its power of the radius.
pub(super) struct Circle {
    pub scaled: Vec<f64>,
    /// Their error, as the coefficients of the negative powers show it. Those are 0 for a function
    /// that is analytic in the disc, and otherwise hold the residues, aliasing and rounding.
    pub noise: f64,
}

impl Circle {
    /// `points` is even, and at least 16.
    pub fn new(function: Transform, radius: f64, points: usize) -> Result<Self, Error> {
        let value = |index: usize| {
            let at = Complex64::from_polar(radius, -TAU * index as f64 / points as f64);
            Some(function(at) / points as f64).filter(|value| value.is_finite()).ok_or(Error::NotFinite { at })
        };
        let mut values = (0..=points / 2).map(value).collect::<Result<Vec<_>, _>>()?;
        let size = 2.0 * values.iter().map(|value| value.l1_norm()).sum::<f64>();
        // On a branch cut, this takes the mean of both sides.
        (values[0].im, values[points / 2].im) = (0.0, 0.0);
        let mut scaled = vec![0.0; points];
        let plan = RealFftPlanner::new().plan_fft_inverse(points);
        plan.process(&mut values, &mut scaled).expect("the lengths fit, and both ends are real");
        let negative = scaled[points - points / 8..].iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        Ok(Self { scaled, noise: 4.0 * (negative + f64::EPSILON * size) })
    }
}

/// The coefficients of `z^index` in a probability generating function, for `indices` up to 10^6.
///
/// Any function with real coefficients will do if it is analytic in the unit disc. Errors are
/// absolute, about 1e-13, and a coefficient that cannot be told from 0 is given as 0.
///
/// ```
/// use erlangen_solvers::laplace::{Complex64, invert_generating_function};
///
/// let poisson = invert_generating_function(|z: Complex64| (2.0 * (z - 1.0)).exp(), &[3])?;
/// assert!((poisson[0].value - 8.0 / 6.0 * (-2f64).exp()).abs() < 1e-14);
/// # Ok::<(), erlangen_solvers::laplace::Error>(())
/// ```
///
/// # Errors
/// If an index is too large, or the function is not real or not analytic in the unit disc.
pub fn invert_generating_function(
    function: impl Fn(Complex64) -> Complex64 + Sync,
    indices: &[usize],
) -> Result<Vec<Approximation>, Error> {
    let highest = indices.iter().copied().max().unwrap_or(0);
    if highest > MOST_INDEX {
        return Err(Error::invalid("an index", highest, "at most 1000000"));
    }
    let points = (OVERSAMPLING * highest.max(32)).next_power_of_two();
    let radius = (-DAMPING / points as f64).exp();
    super::survey::require_real_at(&function, Complex64::from_polar(radius, 1.0 / points as f64))?;
    let circle = Circle::new(&function, radius, points)?;
    let largest = circle.scaled[..points / 2].iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let coefficient = |&index: &usize| {
        let growth = radius.powi(-(index as i32));
        let value = circle.scaled[index] * growth;
        let error_estimate = circle.noise * growth + value.abs() * f64::EPSILON * index as f64;
        if circle.noise > 1e-8 * largest.max(1.0) {
            return Err(Error::NotConverged { method: Method::Auto, at: index as f64, error_estimate });
        }
        Ok(super::zero_if_unclear(value, error_estimate))
    };
    indices.iter().map(coefficient).collect()
}
