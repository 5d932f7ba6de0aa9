//! The uniform law.

use num_complex::Complex64;
use rand::{Rng, RngCore};

use super::error::{require, require_scale};
use super::{Distribution, Error, Family};

#[derive(Debug)]
struct Uniform {
    min: f64,
    max: f64,
}

impl Distribution {
    /// The uniform law between `min` and `max`.
    pub fn uniform(min: f64, max: f64) -> Result<Self, Error> {
        require_scale("max", max)?;
        require("min", min, (0.0..max).contains(&min), "at least 0 and below max")?;
        Ok(Self::of(Uniform { min, max }))
    }
}

impl Uniform {
    /// `E[X^order; from < X < to]`, with the difference of powers factored so that nothing cancels.
    fn between(&self, order: u32, from: f64, to: f64) -> f64 {
        let powers = (1..=order).fold(1.0, |sum, power| sum * to + from.powf(power.into()));
        (to - from) / (self.max - self.min) * powers / (f64::from(order) + 1.0)
    }
}

impl Family for Uniform {
    fn split_moment(&self, order: u32, x: f64) -> [f64; 2] {
        let x = x.clamp(self.min, self.max);
        [self.between(order, self.min, x), self.between(order, x, self.max)]
    }

    fn density(&self, x: f64) -> f64 {
        if (self.min..self.max).contains(&x) { 1.0 / (self.max - self.min) } else { 0.0 }
    }

    fn moment(&self, order: u32) -> f64 {
        self.between(order, self.min, self.max)
    }

    fn variance(&self) -> f64 {
        (self.max - self.min).powi(2) / 12.0
    }

    fn transform(&self, s: Complex64) -> Complex64 {
        let half = s * (self.max - self.min) / 2.0;
        if half.re.abs() < 1.0 {
            (-s * self.moment(1)).exp() * half.sinh().fdiv(half)
        } else {
            ((-s * self.min).exp() - (-s * self.max).exp()).fdiv(2.0 * half)
        }
    }

    fn sample(&self, random: &mut dyn RngCore) -> f64 {
        self.min + (self.max - self.min) * random.random::<f64>()
    }

    fn support(&self) -> [f64; 2] {
        [self.min, self.max]
    }
}
