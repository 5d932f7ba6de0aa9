//! The normal law, cut at 0 and renormalised.

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;
use rand::{Rng, RngCore};
use rand_distr::StandardNormal;

use super::error::{require, require_scale};
use super::{Distribution, Error, Family};
use crate::numeric::special::{normal_density, normal_tails, scaled_erfc};

#[derive(Debug)]
struct CutNormal {
    mu: f64,
    sigma: f64,
    /// The share of the uncut law above 0.
    kept: f64,
}

impl Distribution {
    /// The normal law cut at 0 and renormalised. `mu` and `sigma` are those before the cut.
    pub fn truncated_normal(mu: f64, sigma: f64) -> Result<Self, Error> {
        require_scale("sigma", sigma)?;
        require("mu", mu, (-2.0..=1e9).contains(&(mu / sigma)), "between -2 and 1e9 times sigma")?;
        Ok(Self::of(CutNormal { mu, sigma, kept: normal_tails(mu / sigma)[0] }))
    }
}

impl CutNormal {
    /// The partial moments of the uncut law on both sides of `x`.
    fn uncut(&self, order: u32, x: f64) -> [f64; 2] {
        let Self { mu, sigma, .. } = *self;
        let z = (x - mu) / sigma;
        let [below, above] = normal_tails(z);
        let (whole, edge) = match order {
            0 => (1.0, 0.0),
            1 => (mu, sigma * normal_density(z)),
            _ => (mu * mu + sigma * sigma, sigma * normal_density(z) * (x + mu)),
        };
        [whole * below - edge, whole * above + edge]
    }

    /// The partial moment from 0 to a small `x` by Taylor's series, where a difference would cancel.
    fn near_zero(&self, order: u32, x: f64) -> f64 {
        let (centre, width) = (self.mu / self.sigma, x / self.sigma);
        let (mut previous, mut term, mut sum) = (0.0, 1.0, 0.0);
        for power in (1..30).map(f64::from) {
            sum += term / (power + f64::from(order));
            (previous, term) = (term, width * (centre * term - width * previous) / power);
        }
        normal_density(centre) * width * x.powi(order as i32) * sum
    }

    /// The density at 0 of the standardised law.
    fn edge(&self) -> f64 {
        normal_density(self.mu / self.sigma) / self.kept
    }
}

impl Family for CutNormal {
    fn split_moment(&self, order: u32, x: f64) -> [f64; 2] {
        let [below, above] = self.uncut(order, x);
        let small = x / self.sigma * (1.0 + (self.mu / self.sigma).abs()) < 0.5;
        let below = if small { self.near_zero(order, x) } else { (below - self.uncut(order, 0.0)[0]).max(0.0) };
        let most = if order == 0 { 1.0 } else { f64::INFINITY };
        [below, above].map(|part| (part / self.kept).min(most))
    }

    fn density(&self, x: f64) -> f64 {
        normal_density((x - self.mu) / self.sigma) / (self.sigma * self.kept)
    }

    fn moment(&self, order: u32) -> f64 {
        let next = |(lower, upper), step: u32| (upper, self.mu * upper + f64::from(step) * self.sigma.powi(2) * lower);
        (1..order).fold((1.0, self.mu + self.sigma * self.edge()), next).1
    }

    fn variance(&self) -> f64 {
        self.sigma.powi(2) * (1.0 - self.edge() * (self.edge() + self.mu / self.sigma))
    }

    fn transform(&self, s: Complex64) -> Complex64 {
        let centre = self.mu / self.sigma;
        let z = (s * self.sigma - centre) * FRAC_1_SQRT_2;
        let cut = |z| 0.5 * (-0.5 * centre * centre).exp() * scaled_erfc(z);
        let uncut = || (s * (0.5 * s * self.sigma.powi(2) - self.mu)).exp();
        (if z.re >= 0.0 { cut(z) } else { uncut() - cut(-z) }) / self.kept
    }

    fn sample(&self, random: &mut dyn RngCore) -> f64 {
        loop {
            let value = self.mu + self.sigma * random.sample::<f64, _>(StandardNormal);
            if value >= 0.0 {
                return value;
            }
        }
    }
}
