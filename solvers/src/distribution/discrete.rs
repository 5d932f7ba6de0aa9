//! Laws made of atoms: the deterministic and the empirical one.

use num_complex::Complex64;
use rand::{Rng, RngCore};

use super::error::{require, require_scale, require_within};
use super::{Distribution, Error, Family, Form};

#[derive(Debug)]
pub(crate) struct Discrete {
    /// Distinct and rising.
    pub values: Vec<f64>,
    pub shares: Vec<f64>,
    /// Moments 0 to 2 of the atoms before each place.
    before: Vec<[f64; 3]>,
    /// Those of the atoms from each place on.
    onward: Vec<[f64; 3]>,
}

impl Distribution {
    /// The law that always gives `value`.
    pub fn deterministic(value: f64) -> Result<Self, Error> {
        require_scale("value", value)?;
        Self::empirical(&[value])
    }

    /// The law that gives each of the measured `values` with equal probability.
    pub fn empirical(values: &[f64]) -> Result<Self, Error> {
        Discrete::new(values.iter().map(|&value| (value, 1.0)).collect()).map(Self::of)
    }

    /// The law that gives each of the `values` in proportion to its weight.
    pub fn weighted(values: &[f64], weights: &[f64]) -> Result<Self, Error> {
        require("the number of weights", weights.len(), weights.len() == values.len(), &values.len().to_string())?;
        Discrete::new(values.iter().copied().zip(weights.iter().copied()).collect()).map(Self::of)
    }
}

impl Discrete {
    fn new(mut atoms: Vec<(f64, f64)>) -> Result<Self, Error> {
        let in_range = |number: &f64| (0.0..=1e100).contains(number);
        if let Some(&(value, weight)) = atoms.iter().find(|(value, weight)| !in_range(value) || !in_range(weight)) {
            require_within("a value", value, 0.0, 1e100)?;
            require_within("a weight", weight, 0.0, 1e100)?;
        }
        atoms.retain(|atom| atom.1 > 0.0);
        atoms.sort_unstable_by(|first, second| first.0.total_cmp(&second.0));
        require("the number of values", 0, !atoms.is_empty(), "at least 1")?;
        require_scale("the largest value", atoms[atoms.len() - 1].0)?;
        let merged = |same: &[(f64, f64)]| (same[0].0.abs(), same.iter().map(|atom| atom.1).sum::<f64>());
        let (values, weights): (Vec<_>, Vec<_>) =
            atoms.chunk_by(|first, second| first.0 == second.0).map(merged).unzip();

        let before = running_moments(values.iter().zip(&weights));
        let mut onward = running_moments(values.iter().zip(&weights).rev());
        onward.reverse();
        let total: f64 = weights.iter().sum();
        Ok(Self { shares: weights.iter().map(|weight| weight / total).collect(), values, before, onward })
    }

    fn expect<T: std::iter::Sum + std::ops::Mul<f64, Output = T>>(&self, function: impl Fn(f64) -> T) -> T {
        self.values.iter().zip(&self.shares).map(|(&value, &share)| function(value) * share).sum()
    }

    /// The largest step of which all values are whole multiples, if they are decimals of a few
    /// digits, or such multiples of the least of them.
    pub fn lattice_step(&self) -> Option<f64> {
        let least = self.values.iter().copied().find(|&value| value > 0.0)?;
        let decade = 10f64.powf(least.log10().floor());
        let units = (0..10).flat_map(|digits| [decade, least].map(|unit| unit / 10f64.powi(digits)));
        let common_divisor = |unit: f64| {
            self.values.iter().try_fold(0, |divisor, value| {
                let multiple = value / unit;
                let whole = multiple < 1e12 && (multiple - multiple.round()).abs() <= 2e-15 * multiple;
                whole.then(|| greatest_common_divisor(multiple.round() as u64, divisor))
            })
        };
        units.filter_map(|unit| Some(least / (least / unit / common_divisor(unit)? as f64).round())).next()
    }
}

/// Moments 0 to 2 of the first none, one, two and so on of the atoms, as shares of all the weight.
fn running_moments<'a>(atoms: impl Iterator<Item = (&'a f64, &'a f64)>) -> Vec<[f64; 3]> {
    let mut sum = [0.0; 3];
    let mut sums = vec![sum];
    for (value, weight) in atoms {
        sum = [sum[0] + weight, sum[1] + weight * value, sum[2] + weight * value * value];
        sums.push(sum);
    }
    sums.iter_mut().flatten().for_each(|moment| *moment /= sum[0]);
    sums
}

fn greatest_common_divisor(first: u64, second: u64) -> u64 {
    if second == 0 { first } else { greatest_common_divisor(second, first % second) }
}

impl Family for Discrete {
    fn split_moment(&self, order: u32, x: f64) -> [f64; 2] {
        let place = self.values.partition_point(|&value| value <= x);
        [self.before[place][order as usize], self.onward[place][order as usize]]
    }

    fn density(&self, _: f64) -> f64 {
        0.0
    }

    fn moment(&self, order: u32) -> f64 {
        self.onward[0].get(order as usize).copied().unwrap_or_else(|| self.expect(|value| value.powf(order.into())))
    }

    fn variance(&self) -> f64 {
        let mean = self.moment(1);
        self.expect(|value| (value - mean).powi(2))
    }

    fn transform(&self, s: Complex64) -> Complex64 {
        self.expect(|value| (-s * value).exp())
    }

    fn sample(&self, random: &mut dyn RngCore) -> f64 {
        let point: f64 = random.random();
        self.values[self.before[1..].partition_point(|moments| moments[0] <= point)]
    }

    fn support(&self) -> [f64; 2] {
        [self.values[0], self.values[self.values.len() - 1]]
    }

    fn form(&self) -> Form<'_> {
        Form::Discrete(self)
    }
}
