//! The length of a burst.
//!
//! The timer closes a burst of `n` packets at the sum of `n` lengths, below the threshold. The
//! threshold closes one with the packet that follows a sum of `n` lengths, if `n` gaps fit.

use erlangen_solvers::numeric::Approximation;
use erlangen_solvers::renewal::Mixture;
use rayon::prelude::*;

use super::counts::{Counts, Side, Tail, if_finite, plus, rounded};
use super::{Overshoot, Point, Variable};

struct Length<'a> {
    counts: &'a Counts,
    side: &'a Side,
    /// The lengths that a burst has as a further packet joins it.
    growing: Mixture<'a>,
    /// The lengths at which the timer closes it.
    timed_out: Mixture<'a>,
}

pub(super) fn burst_length(counts: &Counts, overshoot: Overshoot, points: &[f64]) -> Variable<Approximation> {
    let side = &counts.lengths;
    let mixture = |weights| side.walk.mixture(weights, side.edge);
    let length = Length { counts, side, growing: mixture(&counts.gaps.fits), timed_out: mixture(&counts.gaps.reaches) };
    let overshoot = if counts.by_length > 0.0 { overshoot } else { Overshoot::Exact };
    let moments = || match overshoot {
        Overshoot::Exact => (counts.mean_of_sum(side), length.variance()),
        Overshoot::ResidualLife => length.residual_life_moments(),
    };
    let point = |&x: &f64| match overshoot {
        Overshoot::ResidualLife if x >= side.threshold => length.residual_life_point(x),
        _ => side.point(x, 0.0, |x| length.tail(x, overshoot)),
    };
    let ((mean, variance), points) = rayon::join(moments, || points.par_iter().map(point).collect());
    Variable { mean, variance: if_finite(variance), points, end_atoms: None }
}

impl Length<'_> {
    fn tail(&self, x: f64, overshoot: Overshoot) -> Tail {
        let Self { counts, side, .. } = *self;
        counts.tail(if x < side.edge {
            side.walk.settle_tail(x, |level| {
                plus([counts.by_length, 0.0], 1.0, side.between(&counts.gaps.reaches, x, level))
            })
        } else if overshoot == Overshoot::Exact {
            side.walk.settle_tail(side.edge, |level| self.growing.overshoot(level, x - side.edge))
        } else {
            [rounded(counts.by_length), Approximation::default()]
        })
    }

    fn variance(&self) -> Approximation {
        let Self { counts, side, .. } = *self;
        let (law, mean) = (side.law(), counts.mean_of_sum(side));
        if counts.is_periodic() || law.variance().is_infinite() {
            return rounded(law.variance());
        }
        if side.threshold.is_infinite() {
            return counts.variance_of_free_sum(side, 0.0);
        }
        let variance = if counts.is_remote(side) {
            // Each packet adds 2 y L + L² to the square of the length y, which is linear in y.
            let growth = |y: f64, _| [2.0 * y * law.mean() + law.moment(2)];
            let [square] = side.walk.settle(side.edge, |level| self.growing.integrate(level, growth));
            square + Approximation::new(-mean.value.powi(2), 2.0 * mean.value * mean.error_estimate)
        } else {
            let closing = |y: f64, room: f64| {
                let ([share, first, second], offset) = (law.moments_above(room), y - mean.value);
                [offset * (offset * share + 2.0 * first) + second]
            };
            let spread = |level| {
                [self.growing.integrate(level, closing)[0]
                    + self.timed_out.integrate(level, |y, _| [(y - mean.value).powi(2)])[0]]
            };
            side.walk.settle(side.edge, spread)[0] + Approximation::new(0.0, 1e-14 * law.moment(2) * counts.by_length)
        };
        counts.variance_of(variance, law.mean())
    }

    fn residual_life_point(&self, x: f64) -> Point<Approximation> {
        let (residual, excess) = (self.side.residual_life(), x - self.side.threshold);
        let tail =
            [residual.survival(excess), residual.density(excess)].map(|value| rounded(self.counts.by_length * value));
        let [survival, density] = self.counts.tail(tail);
        Point { survival, atom: Approximation::default(), density: Some(density) }
    }

    fn residual_life_moments(&self) -> (Approximation, Approximation) {
        let Self { counts, side, .. } = *self;
        let [excess, excess_variance] = side.residual_moments();
        if excess.is_infinite() {
            return (rounded(excess), rounded(excess));
        }
        let closed = side.threshold + excess;
        let mean = |level| [self.timed_out.integrate(level, |y, _| [y])[0] + counts.by_length * closed];
        let [mean] = side.walk.settle(side.edge, mean);
        let spread = |level| self.timed_out.integrate(level, |y, _| [(y - mean.value).powi(2)]);
        let variance = side.walk.settle(side.edge, spread)[0]
            + rounded(counts.by_length * ((closed - mean.value).powi(2) + excess_variance));
        (counts.mean_of(mean, side.law().mean()), counts.variance_of(variance, side.law().mean()))
    }
}
