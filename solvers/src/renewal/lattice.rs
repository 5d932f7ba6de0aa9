//! Steps on the points `0, h, 2h, ...` up to a limit: either the law's own lattice, or a grid.

use super::spectrum::Spectrum;
use super::{Level, Place, Walk};
use crate::distribution::Form;

/// The multiplications that plain convolution may take. It keeps tiny probabilities, which the
/// Fourier transform does not.
const MOST_PLAIN_WORK: f64 = 3e8;

pub(super) struct Lattice<'a> {
    walk: &'a Walk,
    pub step: f64,
    /// The probability of each point for one step.
    masses: Vec<f64>,
    /// On a grid, each point stands for a cell around it. The last lies on the limit, and counts half.
    pub is_grid: bool,
}

impl<'a> Lattice<'a> {
    pub fn exact(walk: &'a Walk, step: f64, limit: f64) -> Self {
        let mut masses = vec![0.0; (limit / step) as usize + 1];
        if let Form::Discrete(law) = walk.law.form() {
            for (value, share) in law.values.iter().zip(&law.shares) {
                if let Some(mass) = masses.get_mut((value / step).round() as usize) {
                    *mass += share;
                }
            }
        }
        Self { walk, step, masses, is_grid: false }
    }

    /// Splits the mass between each two neighbouring points so that its mean stays. The error of
    /// any smooth figure is then a series in the square of the step.
    pub fn grid(walk: &'a Walk, limit: f64, level: Level) -> Self {
        let cells = walk.cells(limit, level);
        let (step, mean) = (limit / cells as f64, walk.law.mean());
        // One point more than is kept, since the last kept one has a neighbour.
        let mut masses = vec![0.0; cells + 2];
        let (mut left, mut before) = (walk.law.areas(0.0), [0.0, 1.0]);
        for (point, mass) in masses.iter_mut().enumerate() {
            let end = (point + 1) as f64 * step;
            let right = walk.law.areas(end);
            // The mean of the distribution function over the cell, and of its complement.
            let (below, above) = ((right[0] - left[0]) / step, (left[1] - right[1]) / step);
            let now = if end <= mean { [below, 1.0 - below] } else { [1.0 - above, above] };
            *mass = if end <= mean { now[0] - before[0] } else { before[1] - now[1] };
            (left, before) = (right, now);
            if end > mean && above < 1e-19 {
                break;
            }
        }
        if walk.keeps_variance(limit) {
            let end = (cells + 2) as f64 * step;
            let exact = (walk.law.split_moment(2, end)[0] + end * end * walk.law.survival(end)) / (step * step);
            let squares = masses.iter().enumerate().rev().map(|(point, mass)| mass * (point as f64).powi(2));
            let on_grid = squares.sum::<f64>() + before[1] * (end / step).powi(2);
            // Splitting adds at most a quarter; anything else is rounding.
            sharpen(&mut masses, (on_grid - exact).clamp(0.0, 0.25));
        }
        masses.pop();
        Self { walk, step, masses, is_grid: true }
    }

    /// Whether sums are found by plain convolution, with relative accuracy.
    pub fn is_plain(&self) -> bool {
        let first = self.masses.iter().position(|&mass| mass != 0.0).unwrap_or(0);
        let span = self.masses.iter().rposition(|&mass| mass != 0.0).unwrap_or(0) - first;
        let steps = self.walk.steps.min(self.masses.len().checked_div(first).unwrap_or(usize::MAX)) as f64;
        let window = (steps * span as f64 + 1.0).min(self.masses.len() as f64);
        !self.is_grid && self.atoms().count() as f64 * steps * window <= MOST_PLAIN_WORK
    }

    pub fn places(&self) -> Vec<Place> {
        if self.is_plain() {
            let mut places = Vec::new();
            self.convolve(|_, masses, above| places.push(Place { below: masses.iter().sum(), above, density: 0.0 }));
            return places;
        }
        let noise = self.walk.noise();
        let place = |[up_to_last, last]: [f64; 2]| {
            let (below, density) =
                if self.is_grid { (up_to_last - 0.5 * last, last / self.step) } else { (up_to_last, 0.0) };
            match below {
                _ if below < 0.25 * noise => Place::ABOVE,
                _ if below > 1.0 - 0.25 * noise => Place::BELOW,
                _ => Place { below, above: 1.0 - below, density },
            }
        };
        Spectrum::new(&self.walk.planner, &self.masses, self.walk.steps).ends().into_iter().map(place).collect()
    }

    /// The mass at each point of the weighted sums `S_1`, `S_2` and so on.
    pub fn mix(&self, weights: &[f64], limit: f64) -> Vec<f64> {
        let weights: Vec<f64> = std::iter::once(0.0).chain(weights.iter().copied().skip(1)).collect();
        if self.is_plain() {
            let (mut mixed, mut weights) = (vec![0.0; self.masses.len()], weights.iter());
            self.convolve(|first, masses, _| {
                let weight = weights.next().unwrap_or(&0.0);
                mixed.iter_mut().skip(first).zip(masses).for_each(|(sum, mass)| *sum += weight * mass);
            });
            return mixed;
        }
        let mut mixed = Spectrum::new(&self.walk.planner, &self.masses, weights.len() - 1).mix(&weights);
        if let (true, Some(last), Some(weight)) = (self.is_grid, mixed.last_mut(), weights.get(1)) {
            // A single step may have a jump in its density just here, so give it its exact mass.
            let on_grid = self.masses.iter().sum::<f64>() - 0.5 * self.masses[self.masses.len() - 1];
            *last = 0.5 * *last + weight * (self.walk.law.cdf(limit) - on_grid);
        }
        mixed
    }

    fn atoms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.masses.iter().copied().enumerate().filter(|atom| atom.1 != 0.0)
    }

    /// Shows `visit` each sum in turn: its first point, its masses from there, and the mass beyond the limit.
    fn convolve(&self, mut visit: impl FnMut(usize, &[f64], f64)) {
        let (atoms, points): (Vec<_>, _) = (self.atoms().collect(), self.masses.len());
        let (least, most) = (atoms.first().map_or(points, |atom| atom.0), atoms.last().map_or(points, |atom| atom.0));
        let too_long = self.walk.law.survival((points as f64 - 0.5) * self.step);
        let (mut first, mut masses, mut above) = (0, vec![1.0], 0.0);
        for _ in 0..=self.walk.steps {
            visit(first, &masses, above);
            if masses.is_empty() {
                continue;
            }
            let mut next = vec![0.0; masses.len() + most - least];
            for &(point, share) in &atoms {
                next[point - least..].iter_mut().zip(&masses).for_each(|(sum, mass)| *sum += share * mass);
            }
            first += least;
            let kept = points.saturating_sub(first).min(next.len());
            above += too_long * masses.iter().sum::<f64>() + next.drain(kept..).sum::<f64>();
            // Subnormal numbers are slow.
            next.iter_mut().filter(|mass| **mass < 1e-295).for_each(|mass| *mass = 0.0);
            masses = next;
        }
    }
}

/// Takes `variance`, in squared steps, out of `masses` and leaves their sum and mean. Some may turn negative.
fn sharpen(masses: &mut [f64], variance: f64) {
    let original = masses.to_vec();
    for (point, mass) in original.iter().enumerate() {
        let stencil = masses.iter_mut().skip(point.saturating_sub(1)).zip([-0.5, 1.0, -0.5]);
        stencil.for_each(|(neighbour, share)| *neighbour += share * variance * mass);
    }
}
