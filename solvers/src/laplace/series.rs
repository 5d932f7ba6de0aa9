//! The Fourier series of the inversion integral along a vertical line, summed through a window.
//!
//! Euler summation averages partial sums with binomial weights. Here the weights are a bump that
//! spans all terms, `exp(β √(1 - x²))`. That converges geometrically wherever the function is
//! smooth, even beside a jump, and each order reuses the terms of the one before.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::survey::Demand;
use super::{Complex64, Error, Options, Transform};

/// The window's ends are `exp(-SHARPNESS)` of its middle.
const SHARPNESS: f64 = 36.0;
const ORDERS: usize = 16;
/// The first order beside a jump or a corner, and the last that is tried unless oscillation demands more.
const RAGGED_ORDER: usize = 5;
pub(super) const USUAL_LAST_ORDER: usize = 13;

/// The distance of the line from the abscissa, times the time. It trades aliasing for rounding.
const CLEARANCE: f64 = 7.5;

/// The two series that check each other. Wherever the singularities lie, the second has far less
/// aliasing, so their difference bounds it.
pub(super) static SERIES: [Series; 2] = [Series::new(2), Series::new(3)];

pub(super) struct Series {
    /// Terms to each half turn of their phase. The period of the series is twice this times the time.
    stride: usize,
    windows: [OnceLock<Vec<f64>>; ORDERS],
}

/// One time and one abscissa at which to invert.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub transform: Transform<'a>,
    pub options: &'a Options,
    pub time: f64,
    pub abscissa: f64,
    pub demand: Demand,
    pub last_order: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub value: f64,
    /// From truncation and rounding. Aliasing only shows beside another sum.
    pub error: f64,
    pub order: usize,
    /// Whether more terms would not help.
    pub is_settled: bool,
}

impl Series {
    const fn new(stride: usize) -> Self {
        Self { stride, windows: [const { OnceLock::new() }; ORDERS] }
    }

    /// The weight of each term: the share of the bump that lies beyond it.
    fn window(&self, order: usize) -> &[f64] {
        self.windows[order].get_or_init(|| {
            let count = self.stride * half_turns(order);
            let mut total = 0.0;
            let add = |index: usize| {
                let place = (2 * index + 1) as f64 / count as f64 - 1.0;
                total += (-SHARPNESS * place * place / (1.0 + (1.0 - place * place).sqrt())).exp();
                total
            };
            let mut weights: Vec<f64> = (0..count).map(add).collect();
            weights.reverse();
            weights.iter_mut().for_each(|weight| *weight /= total);
            weights[0] *= 0.5;
            weights
        })
    }

    /// Raises the order until the sum settles.
    pub fn sum(&self, task: &Task) -> Result<Sum, Error> {
        let Task { time, demand, .. } = *task;
        // The window halves a term in its middle, so the second order sees all that is demanded.
        let covers = |&order: &usize| half_turns(order) as f64 >= 1.5 * demand.frequency * time / PI;
        let first = (if demand.is_ragged { RAGGED_ORDER } else { 0 }..ORDERS - 2).find(covers);
        let first = first.ok_or(Error::Oscillates { time, frequency: demand.frequency })?;
        let mut terms = Terms::new(self, task);
        let (mut value, mut change) = (terms.sum(first)?, f64::INFINITY);
        let mut order = first;
        loop {
            order += 1;
            let (previous, previous_change) = (value, change);
            value = terms.sum(order)?;
            change = (value - previous).abs();
            let rounding = terms.rounding(value);
            // Beside a corner the error falls like 1/terms and unevenly, so one small change proves little.
            let slow = demand.is_ragged || order > first + 3;
            let truncation = match change > rounding {
                false => change,
                true if slow && change > previous_change => f64::INFINITY,
                true if slow => (3.0 * change).max(0.5 * previous_change),
                true => 3.0 * change,
            };
            let is_settled = change <= rounding || truncation <= 0.25 * task.options.goal(value);
            if is_settled || order >= task.last_order.max(first + 2).min(ORDERS - 1) {
                return Ok(Sum { value, error: truncation + rounding, order, is_settled });
            }
        }
    }
}

fn half_turns(order: usize) -> usize {
    if order == 0 { 40 } else { 24 << order }
}

/// The rounding error of the transform near `centre`, where it changes over a distance of `scale`.
/// A fourth divided difference leaves only that. Its nodes are uneven, or it would often round to 0.
fn noise_near(transform: Transform, centre: Complex64, scale: f64) -> f64 {
    const NODES: [f64; 5] = [-2.03, -1.17, 0.0, 0.83, 1.91];
    let weights =
        NODES.map(|node| 1.0 / NODES.iter().filter(|&&other| other != node).map(|other| node - other).product::<f64>());
    let middle = transform(centre);
    let difference = |direction: Complex64| {
        let change =
            |(&node, weight): (&f64, f64)| weight * (transform(centre + 1e-5 * scale * node * direction) - middle);
        NODES.iter().zip(weights).filter(|(node, _)| **node != 0.0).map(change).sum::<Complex64>().l1_norm()
    };
    2.0 * difference(Complex64::new(1.0, 0.6)).max(difference(Complex64::new(-0.7, 1.0)))
}

/// The terms of one series so far.
struct Terms<'a> {
    series: &'a Series,
    transform: Transform<'a>,
    real_part: f64,
    spacing: f64,
    /// The logarithm of the factor in front of the sum.
    exponent: f64,
    phases: [Complex64; 6],
    values: Vec<f64>,
    /// The sum of the terms' sizes, the largest, and the root of the sum of their squares, each times its phase.
    size: f64,
    largest: f64,
    phase_noise: f64,
    evaluation_noise: f64,
}

impl<'a> Terms<'a> {
    fn new(series: &'a Series, task: &Task<'a>) -> Self {
        let (real_part, stride) = (task.abscissa + CLEARANCE / task.time, series.stride as f64);
        let spacing = PI / (stride * task.time);
        Self {
            series,
            transform: task.transform,
            real_part,
            spacing,
            exponent: real_part * task.time - (stride * task.time).ln(),
            phases: std::array::from_fn(|index| Complex64::cis(PI * index as f64 / stride)),
            values: Vec::with_capacity(series.stride * half_turns(1)),
            size: 0.0,
            largest: 0.0,
            phase_noise: 0.0,
            evaluation_noise: noise_near(task.transform, Complex64::new(real_part, spacing), spacing),
        }
    }

    fn sum(&mut self, order: usize) -> Result<f64, Error> {
        let window = self.series.window(order);
        let (start, mut phase_noise) = (self.values.len(), 0.0);
        let unit = self.largest.max(1e-150);
        for (index, phase) in (start..window.len()).zip(self.phases[..2 * self.series.stride].iter().cycle()) {
            let at = Complex64::new(self.real_part, index as f64 * self.spacing);
            let value = (self.transform)(at);
            let size = value.l1_norm();
            if !size.is_finite() {
                return Err(Error::NotFinite { at });
            }
            self.values.push((value * phase).re);
            self.size += size * window[index];
            self.largest = self.largest.max(size);
            if start > 0 {
                phase_noise += (size / unit * window[index] * index as f64).powi(2);
            }
        }
        self.phase_noise = self.phase_noise.hypot(unit * phase_noise.sqrt());
        let sum: f64 = self.values.iter().zip(window).rev().map(|(value, weight)| value * weight).sum();
        Ok(self.scaled(sum))
    }

    /// Multiplies in two halves, because the factor alone may overflow.
    fn scaled(&self, sum: f64) -> f64 {
        let root = (0.5 * self.exponent).exp();
        sum * root * root
    }

    fn rounding(&self, value: f64) -> f64 {
        let noise = (self.evaluation_noise / self.largest).max(f64::EPSILON);
        // The noise of a formula that cancels does not shrink with its value, so it piles up over the terms.
        let piled =
            if noise > 1e3 * f64::EPSILON { self.evaluation_noise * (self.values.len() as f64).sqrt() } else { 0.0 };
        let of_terms = 2.0 * (noise * self.size + piled + f64::EPSILON * self.phase_noise) + f64::MIN_POSITIVE;
        self.scaled(of_terms) + value.abs() * f64::EPSILON * (4.0 + self.exponent.abs())
    }
}
