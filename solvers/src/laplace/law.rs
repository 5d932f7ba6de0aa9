//! A distribution that is known only by its transform.

use super::generating::Circle;
use super::{Complex64, Error, Options, TIMES, invert};
use crate::numeric::Approximation;

const MOST_MOMENTS: usize = 20;
/// Points on each circle that moments are read from, and the number of circles.
const POINTS: usize = 256;
const RADII: i32 = 60;
/// The relative width to which a quantile is bracketed.
const BRACKET: f64 = 1e-12;

/// The law of a variable `X >= 0` with the transform `E[exp(-sX)]`.
///
/// ```
/// use erlangen_solvers::laplace::{Complex64, Options, TransformedLaw};
///
/// // The wait in an M/M/1 queue at load 1/2, whose tail is exp(-t/2)/2.
/// let wait = TransformedLaw::new(|s: Complex64| (s + 1.0) / (2.0 * s + 1.0), Options::default())?;
/// let tail = wait.survival(&[140.0])?[0].value;
/// assert!((tail / (0.5 * (-70f64).exp()) - 1.0).abs() < 1e-9);
/// assert!((wait.quantile(0.99)?.value - 2.0 * 50f64.ln()).abs() < 1e-9);
/// assert!((wait.moments(1)?[0].value - 1.0).abs() < 1e-12);
/// # Ok::<(), erlangen_solvers::laplace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct TransformedLaw<F> {
    transform: F,
    options: Options,
    /// A typical size of the values that are not 0.
    scale: f64,
}

impl<F: Fn(Complex64) -> Complex64 + Sync> TransformedLaw<F> {
    /// The law with this `transform`, to be inverted with these `options`.
    ///
    /// # Errors
    /// If an option is out of range, or the transform does not tend to 1 at 0.
    pub fn new(transform: F, options: Options) -> Result<Self, Error> {
        options.validate()?;
        let real = |s: f64| transform(s.into()).re;
        // A formula may be 0/0 at 0 itself, and noise just beside it.
        let approach: Vec<f64> =
            (-100..=100).map(|decade| real(10f64.powi(decade))).filter(|value| value.is_finite()).collect();
        let at_zero = real(0.0);
        let nears_one = approach.windows(2).any(|pair| pair.iter().all(|value| (value - 1.0).abs() < 1e-4));
        if !(if at_zero.is_finite() { (at_zero - 1.0).abs() < 1e-9 } else { nears_one }) {
            return Err(Error::invalid("the transform at 0", at_zero, "1 for a distribution"));
        }
        let halfway = 0.5 * (1.0 + approach.last().map_or(0.0, |atom| atom.clamp(0.0, 1.0)));
        let rate = (-330..330).rev().map(|power| 2f64.powi(power)).find(|&rate| real(rate) > halfway);
        Ok(Self { transform, options, scale: rate.map_or(1.0, f64::recip) })
    }

    /// The density at each of the `times`. An atom at 0 does no harm.
    pub fn density(&self, times: &[f64]) -> Result<Vec<Approximation>, Error> {
        self.invert(&self.transform, times, f64::INFINITY)
    }

    /// `P(X <= t)` at each of the `times`. At an atom, half of it counts.
    pub fn cdf(&self, times: &[f64]) -> Result<Vec<Approximation>, Error> {
        self.invert(|s| (self.transform)(s).fdiv(s), times, 1.0)
    }

    /// `P(X > t)` at each of the `times`. At an atom, half of it counts.
    pub fn survival(&self, times: &[f64]) -> Result<Vec<Approximation>, Error> {
        self.invert(|s| (1.0 - (self.transform)(s)).fdiv(s), times, 1.0)
    }

    /// The least `t` with `P(X <= t) >= share`, for a `share` strictly between 0 and 1.
    pub fn quantile(&self, share: f64) -> Result<Approximation, Error> {
        if !(share > 0.0 && share < 1.0) {
            return Err(Error::invalid("the share of a quantile", share, "above 0 and below 1"));
        }
        // By how much the distribution function exceeds the share.
        let excess = |time: f64| {
            let tail = if share < 0.5 { self.cdf(&[time]) } else { self.survival(&[time]) }?[0];
            let value = if share < 0.5 { tail.value - share } else { 1.0 - share - tail.value };
            Ok::<_, Error>(Approximation { value, ..tail })
        };
        let is_past = |time: f64| excess(time).map(|excess| excess.value > excess.error_estimate);
        let is_short = |time: f64| excess(time).map(|excess| excess.value < -excess.error_estimate);
        let unclear = Error::NotConverged { method: self.options.method, at: share, error_estimate: f64::INFINITY };

        // An odd factor keeps the search off the round numbers where atoms lie.
        let (mut low, mut high) = (0.937 * self.scale, 0.937 * self.scale);
        while !is_past(high)? {
            high = Some(4.0 * high).filter(|high| TIMES.contains(high)).ok_or_else(|| unclear.clone())?;
        }
        while !is_short(low)? {
            if is_past(low)? {
                high = low;
            }
            low /= 16.0;
            if !TIMES.contains(&low) {
                return Ok(Approximation::new(0.0, high));
            }
        }
        // Close in from both sides. Very near an atom the inversion fails, which ends that side.
        let narrow = |mut sure: f64, mut other: f64, holds: &dyn Fn(f64) -> Result<bool, Error>| {
            while (sure / other - 1.0).abs() > BRACKET {
                let middle = sure.sqrt() * other.sqrt();
                match holds(middle) {
                    Ok(true) => sure = middle,
                    Ok(false) => other = middle,
                    Err(_) if (sure / middle - 1.0).abs() < 1e-3 => break,
                    Err(_) => other = middle,
                }
            }
            sure
        };
        let low = narrow(low, high, &is_short);
        let high = narrow(high, low, &is_past);
        Ok(Approximation::new(0.5 * (low + high), 0.5 * (high - low).abs() + f64::EPSILON * high))
    }

    /// `E[X]`, `E[X²]` and so on, `count` of them, at most 20. They are the transform's Taylor
    /// coefficients, each read from the circle around 0 that gives it best.
    ///
    /// # Errors
    /// If a moment cannot be found to three digits, as is usual with a heavy tail.
    pub fn moments(&self, count: usize) -> Result<Vec<Approximation>, Error> {
        if count > MOST_MOMENTS {
            return Err(Error::invalid("the number of moments", count, "at most 20"));
        }
        let radii = (0..RADII).map(|step| 15.0 / self.scale * 0.6f64.powi(step));
        let circles: Vec<_> =
            radii.filter_map(|radius| Some((radius, Circle::new(&self.transform, radius, POINTS).ok()?))).collect();
        let moment = |order: usize| {
            let read = |(radius, circle): &(f64, Circle)| {
                let factor: f64 = (1..=order).map(|step| -(step as f64) / radius).product();
                // A circle around a pole can miss the value at the centre altogether.
                let noise = 4.0 * circle.noise + (circle.scaled[0] - 1.0).abs();
                Approximation::new(circle.scaled[order] * factor, noise * factor.abs())
            };
            let candidates = circles.iter().map(read).filter(|moment| moment.error_estimate <= 1e-3 * moment.value);
            candidates
                .min_by(|first, second| first.error_estimate.total_cmp(&second.error_estimate))
                .ok_or(Error::NoMoment { order })
        };
        (1..=count).map(moment).collect()
    }

    /// Inverts a function whose values must lie between 0 and `most`.
    fn invert(
        &self,
        transform: impl Fn(Complex64) -> Complex64 + Sync,
        times: &[f64],
        most: f64,
    ) -> Result<Vec<Approximation>, Error> {
        let options = Options { abscissa: self.options.abscissa.or(Some(0.0)), ..self.options.clone() };
        let in_range = |point: Approximation| {
            let value = point.value.clamp(0.0, most);
            if (value - point.value).abs() <= 10.0 * point.error_estimate {
                Ok(Approximation { value, ..point })
            } else {
                Err(Error::invalid(
                    "a density or probability",
                    point.value,
                    "in range: this is no distribution's transform",
                ))
            }
        };
        invert(transform, times, &options)?.into_iter().map(in_range).collect()
    }
}
