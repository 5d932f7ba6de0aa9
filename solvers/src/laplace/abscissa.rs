//! Finding singularities in the right half-plane. Any method that passes to the left of one
//! converges nicely, to the wrong value.
//!
//! Inverting along a line with no singularity to its right gives 0 at negative times. So a Gaussian
//! window's worth of the inversion integral, at a slightly negative time, is a detector.

use std::sync::LazyLock;

use super::{Complex64, Transform};

/// The negative time, and the end of the window, in its standard deviations.
const LEAD: f64 = 7.5;
const REACH: f64 = 8.0;
/// A signal above this share of the terms' size is not rounding.
const SIGNAL: f64 = 1e-8;
/// Samples for each standard deviation in the search over scales.
const COARSE: usize = 16;
/// The line lies this many samples from the axis, which damps what wraps around by `exp(-12π)`.
const CLEARANCE: f64 = 6.0;
const MOST_DENSITY: f64 = 5e5;

static COARSE_WINDOW: LazyLock<Vec<Complex64>> = LazyLock::new(|| window(COARSE).collect());

/// A line `Re s = line`, seen through a window of standard deviation `width` around the real axis.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub transform: Transform<'a>,
    pub line: f64,
    pub width: f64,
}

fn window(density: usize) -> impl Iterator<Item = Complex64> {
    (0..=REACH as usize * density).map(move |index| {
        let place = index as f64 / density as f64;
        Complex64::new(-0.5 * place * place, -LEAD * place).exp() * if index == 0 { 0.5 } else { 1.0 }
    })
}

/// The rightmost singularity beyond `Re s = nearest` that lies within about 70° of the real axis.
pub(super) fn search(transform: Transform, nearest: f64, furthest: f64) -> Option<f64> {
    let scales = (furthest / nearest).log(4.0).ceil() as i32;
    (0..=scales).rev().find_map(|scale| {
        let line = nearest * 4f64.powi(scale);
        View { transform, line, width: line * COARSE as f64 / CLEARANCE }.locate(line, nearest)
    })
}

impl View<'_> {
    /// An upper bound, to about `precision`, on the real part of the singularities in view to the
    /// right of the line, if there are any. To its left there are none within `clear`.
    pub fn locate(self, clear: f64, precision: f64) -> Option<f64> {
        let density = (CLEARANCE * self.width / clear).round();
        if density > MOST_DENSITY {
            return None;
        }
        let density = density as usize;
        let seen = self.signal(density)?;
        // What wraps around from late times, and noise, change with the sampling. A singularity stays.
        let confirmed = self.signal(density * 8 / 3 + 1)?;
        if (seen - confirmed).abs() > 0.5 * confirmed.abs() {
            return None;
        }
        let density = (CLEARANCE * self.width / precision).clamp(64.0, 4096.0).max(density as f64) as usize;
        let (mut low, mut high) = (self.line, self.line + 2.0 * self.width);
        while high - low > self.width / density as f64 {
            let line = 0.5 * (low + high);
            *if (Self { line, ..self }).signal(density).is_some() { &mut low } else { &mut high } = line;
        }
        Some(high)
    }

    /// The inverse at a negative time, unless it is lost in rounding or the transform is not finite.
    fn signal(self, density: usize) -> Option<f64> {
        let (mut sum, mut size, step) = (0.0, 0.0, self.width / density as f64);
        let add = |(index, weight): (usize, Complex64)| {
            let term = (self.transform)(Complex64::new(self.line, index as f64 * step)) * weight;
            sum += term.re;
            size += term.l1_norm();
        };
        if density == COARSE {
            COARSE_WINDOW.iter().copied().enumerate().for_each(add);
        } else {
            window(density).enumerate().for_each(add);
        }
        (sum.abs() > SIGNAL * size && size > 1e-280).then_some(sum * step)
    }
}
