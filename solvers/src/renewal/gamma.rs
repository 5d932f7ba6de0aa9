//! Sums of gamma steps, which are gamma themselves.

use super::Place;
use super::mixture::Node;
use crate::distribution::Gamma;
use crate::numeric::quadrature::tanh_sinh;
use crate::numeric::special::{gamma_density, gamma_tails};

/// A panel spans this many standard deviations of the sums that lie in it.
const PANEL: f64 = 4.0;

pub(super) fn places(Gamma { shape, scale, .. }: Gamma, x: f64, steps: usize) -> Vec<Place> {
    let place = |count: usize| {
        let [below, above] = gamma_tails(count as f64 * shape, x / scale);
        Place { below, above, density: gamma_density(count as f64 * shape, x / scale) / scale }
    };
    std::iter::once(Place::BELOW).chain((1..=steps).map(place)).collect()
}

/// A quadrature rule on `(0, limit)` for the weighted sum of the densities of `S_1`, `S_2` and so on.
pub(super) fn nodes(Gamma { shape, scale, .. }: Gamma, weights: &[f64], limit: f64, level: usize) -> Vec<Node> {
    let Some(mixture) = Densities::new(shape, weights) else { return Vec::new() };
    let rule = tanh_sinh(level, shape);
    let last_mean = mixture.last as f64 * shape;
    let (limit, reach) = (limit / scale, last_mean + 40.0 * last_mean.sqrt() + 750.0);
    let finest = PANEL * shape.max(1.0).sqrt();
    let (mut nodes, mut start) = (Vec::new(), 0.0);
    while start < limit.min(reach) {
        // Near the limit, integrands change as quickly as the law of one step.
        let room = limit - start;
        let width = (PANEL * start.sqrt()).min(0.5 * (room - shape)).max(finest);
        let (width, end) = if room < 1.25 * width { (room, limit) } else { (width, start + width) };
        for abscissa in &rule {
            let (at, short) = (start + width * abscissa.from_left, limit - end + width * abscissa.from_right);
            let mass = width * abscissa.weight * mixture.at(at);
            if mass > 0.0 && mass.is_finite() {
                nodes.push(Node { at: at * scale, short: short * scale, mass, width: 0.0 });
            }
        }
        start = end;
    }
    nodes
}

/// The weighted sum of the densities of the sums, for steps of scale 1.
struct Densities<'a> {
    shape: f64,
    weights: &'a [f64],
    /// The range of the counts above 0 that have weight.
    first: usize,
    last: usize,
    heaviest: f64,
}

impl<'a> Densities<'a> {
    fn new(shape: f64, weights: &'a [f64]) -> Option<Self> {
        let first = 1 + weights.iter().skip(1).position(|&weight| weight > 0.0)?;
        let last = weights.iter().rposition(|&weight| weight > 0.0)?;
        Some(Self { shape, weights, first, last, heaviest: weights.iter().copied().fold(0.0, f64::max) })
    }

    /// Sums outward from the likeliest count, as far as terms can matter.
    fn at(&self, x: f64) -> f64 {
        let likeliest = (((x + 0.5) / self.shape) as usize).clamp(self.first, self.last);
        let mut sum = 0.0;
        let mut add = |count: usize| {
            let density = gamma_density(count as f64 * self.shape, x);
            sum += self.weights[count] * density;
            density * self.heaviest > 1e-18 * sum
        };
        (self.first..=likeliest).rev().all(&mut add);
        (likeliest + 1..=self.last).all(&mut add);
        sum
    }
}
