//! Integrals over a weighted mixture of the sums, below a limit.

use std::sync::OnceLock;

use super::lattice::Lattice;
use super::refine::LEVELS;
use super::{Level, Route, Walk, gamma};

/// The measure `Σ weights[n] P(S_n ∈ dy)` on `y <= limit`. It keeps its nodes for each level.
#[derive(Debug)]
pub struct Mixture<'a> {
    walk: &'a Walk,
    weights: &'a [f64],
    limit: f64,
    rules: [OnceLock<Rule>; LEVELS],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub at: f64,
    /// The distance to the limit, which may be far below the rounding of `at`.
    pub short: f64,
    pub mass: f64,
    /// The width of the cell over which the mass is spread.
    pub width: f64,
}

/// The mixture without `S_0`.
#[derive(Debug)]
enum Rule {
    Nodes(Vec<Node>),
    Lattice { step: f64, masses: Vec<f64>, is_grid: bool, is_plain: bool },
}

impl<'a> Mixture<'a> {
    pub(super) fn new(walk: &'a Walk, weights: &'a [f64], limit: f64) -> Self {
        Self { walk, weights: &weights[..weights.len().min(walk.steps + 1)], limit, rules: Default::default() }
    }

    /// The integral of a continuous `function` of `y` and `limit - y`. If the limit is infinite, the
    /// function must be linear in `y`.
    pub fn integrate<const N: usize>(&self, level: Level, function: impl Fn(f64, f64) -> [f64; N]) -> [f64; N] {
        let mut sums = [0.0; N];
        self.nodes(level).for_each(|node| add(&mut sums, node.mass, function(node.at, node.short)));
        sums
    }

    /// The mass with which one more step ends beyond `limit + extra`, and its density there.
    pub fn overshoot(&self, level: Level, extra: f64) -> [f64; 2] {
        let (mut sums, total) = ([0.0; 2], self.weights.iter().sum::<f64>());
        for node in self.nodes(level).rev() {
            let tail = self.tail(node.short + extra, node.width);
            add(&mut sums, node.mass, tail);
            // Further from the limit the tail is smaller still.
            if total * tail[0] <= 1e-18 * sums[0] {
                break;
            }
        }
        sums
    }

    /// The integral of `next.overshoot(level, x - y)` over `y <= x`. Both mixtures belong to the
    /// same walk and have the same finite limit.
    pub fn then_overshoot(&self, level: Level, next: &Self, x: f64) -> [f64; 2] {
        let mut sums = [0.0; 2];
        let Rule::Lattice { step, ref masses, is_grid, is_plain } = *self.rule(level) else {
            let cut = (x < self.limit).then(|| Self::new(self.walk, self.weights, x));
            for node in cut.as_ref().unwrap_or(self).nodes(level) {
                add(&mut sums, node.mass, next.overshoot(level, node.short + (x - self.limit).max(0.0)));
            }
            return sums;
        };
        add(&mut sums, self.origin().mass, next.overshoot(level, x));

        let reach = x / step + if is_grid { 0.5 } else { 0.0 };
        let mut first = masses[..masses.len().min((reach as usize).saturating_add(1))].to_vec();
        if let (true, Some(last)) = (is_grid && x < self.limit, first.last_mut()) {
            // The cells at both ends are half as wide as the others.
            let (from, to) = (reach.floor().max(0.5), reach.floor().min(masses.len() as f64 - 1.5) + 1.0);
            *last *= (reach - from) / (to - from);
        }
        let Rule::Lattice { masses: second, .. } = next.rule(level) else { return sums };
        let mut second = second.clone();
        second[0] += next.origin().mass;
        let both = if is_plain { convolve_atoms(&first, &second) } else { None };
        let both = both.unwrap_or_else(|| self.walk.planner.convolve(&first, &second));
        for (point, &mass) in both.iter().enumerate().rev().filter(|(_, mass)| **mass != 0.0) {
            let tail = self.tail(self.limit + x - point as f64 * step, if is_grid { step } else { 0.0 });
            add(&mut sums, mass, tail);
            if tail[0] == 0.0 {
                break;
            }
        }
        sums
    }

    /// The survival function and the density of one step, averaged over `width` around `x`.
    fn tail(&self, x: f64, width: f64) -> [f64; 2] {
        let law = &self.walk.law;
        // So narrow a cell would leave only rounding in the differences.
        if width <= 1e-7 * x {
            return [law.survival(x), law.density(x)];
        }
        let [left, right] = [x - 0.5 * width, x + 0.5 * width].map(|x| {
            let above = law.survival(x);
            [law.split_moment(1, x)[1] - x * above, above]
        });
        let mean_above = if left[0] > 1e6 * width { law.survival(x) } else { (left[0] - right[0]) / width };
        [mean_above, (left[1] - right[1]) / width]
    }

    fn origin(&self) -> Node {
        Node { at: 0.0, short: self.limit, mass: self.weights.first().copied().unwrap_or(0.0), width: 0.0 }
    }

    /// The nodes with mass, from the origin to the limit.
    fn nodes(&self, level: Level) -> impl DoubleEndedIterator<Item = Node> {
        let rule = self.rule(level);
        let count = match rule {
            Rule::Nodes(nodes) => nodes.len(),
            Rule::Lattice { masses, .. } => masses.len(),
        };
        let node = move |index: usize| match *rule {
            Rule::Nodes(ref nodes) => nodes[index],
            Rule::Lattice { step, ref masses, is_grid, .. } => {
                let (at, mass) = (index as f64 * step, masses[index]);
                if is_grid && index + 1 == count {
                    Node { at: at - 0.25 * step, short: 0.25 * step, mass, width: 0.5 * step }
                } else {
                    Node { at, short: self.limit - at, mass, width: if is_grid && index > 0 { step } else { 0.0 } }
                }
            }
        };
        std::iter::once(self.origin()).chain((0..count).map(node)).filter(|node| node.mass != 0.0)
    }

    fn rule(&self, level: Level) -> &Rule {
        let Self { walk, weights, limit, .. } = *self;
        let on = |lattice: Lattice| {
            let Lattice { step, is_grid, .. } = lattice;
            Rule::Lattice { step, masses: lattice.mix(weights, limit), is_grid, is_plain: lattice.is_plain() }
        };
        self.rules[level.0].get_or_init(|| match walk.route(limit) {
            _ if limit.is_infinite() => {
                let at_mean =
                    |(count, &mass)| Node { at: count as f64 * walk.law.mean(), short: limit, mass, width: 0.0 };
                Rule::Nodes(weights.iter().enumerate().skip(1).map(at_mean).collect())
            }
            Route::Gamma(law) => Rule::Nodes(gamma::nodes(law, weights, limit, level.0)),
            Route::Lattice(step) => on(Lattice::exact(walk, step, limit)),
            Route::Grid if limit == 0.0 => Rule::Nodes(Vec::new()),
            Route::Grid => on(Lattice::grid(walk, limit, level)),
        })
    }
}

fn add<const N: usize>(sums: &mut [f64; N], mass: f64, values: [f64; N]) {
    if mass != 0.0 {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += mass * value);
    }
}

/// The convolution by its definition, which keeps tiny masses, unless that is too much work.
fn convolve_atoms(first: &[f64], second: &[f64]) -> Option<Vec<f64>> {
    let atoms = || first.iter().enumerate().filter(|(_, mass)| **mass != 0.0);
    (atoms().count() * second.len() <= 1_000_000_000).then(|| {
        let mut both = vec![0.0; first.len() + second.len() - 1];
        for (point, mass) in atoms() {
            both[point..].iter_mut().zip(second).for_each(|(sum, other)| *sum += mass * other);
        }
        both
    })
}
