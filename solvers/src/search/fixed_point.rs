//! The fixed point of a smooth map, where plain iteration may crawl or swing.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Scale};

const MOST_STEPS: usize = 100;
/// The relative step of a finite difference.
const NUDGE: f64 = 1e-7;
/// A step with a fresh Jacobian is halved at most this often.
const MOST_HALVINGS: usize = 10;
/// A continuation gives up when its stride falls below this.
const SHORTEST_STRIDE: f64 = 1.0 / 4096.0;
/// The points on the way only have to lead to the next.
const ROUGH_TOLERANCE: f64 = 1e-4;

/// The [`fixed_point`] of `map(1, ·)`. If it is not found from `start`, it is followed from that of
/// `map(0, ·)`, which should be easy, as the first argument grows.
pub fn continued_fixed_point<E>(
    mut map: impl FnMut(f64, &[f64]) -> Result<Vec<f64>, E>,
    start: &[f64],
    tolerance: f64,
) -> Result<Option<Vec<f64>>, E> {
    let mut solve = |progress: f64, start: &[f64]| {
        let tolerance = if progress < 1.0 { ROUGH_TOLERANCE.max(tolerance) } else { tolerance };
        fixed_point(|point| map(progress, point), start, tolerance)
    };
    if let Some(point) = solve(1.0, start)? {
        return Ok(Some(point));
    }
    let Some(mut point) = solve(0.0, start)? else { return Ok(None) };
    let (mut progress, mut stride) = (0.0, 0.25_f64);
    while progress < 1.0 && stride >= SHORTEST_STRIDE {
        stride = stride.min(1.0 - progress);
        match solve(progress + stride, &point)? {
            Some(next) => (point, progress, stride) = (next, progress + stride, 2.0 * stride),
            None => stride /= 4.0,
        }
    }
    Ok((progress >= 1.0).then_some(point))
}

/// A point that `map` leaves in place, found from `start`.
///
/// The method is Broyden's, whose first step is one of plain iteration. Whenever a step fails, the
/// Jacobian is measured afresh by differences and the step is shortened until it helps. The search
/// ends when neither the map nor the next step would move any coordinate `x` by more than
/// `tolerance · (1 + |x|)`.
pub fn fixed_point<E>(
    mut map: impl FnMut(&[f64]) -> Result<Vec<f64>, E>,
    start: &[f64],
    tolerance: f64,
) -> Result<Option<Vec<f64>>, E> {
    let size = start.len();
    let listed = |point: &Col<f64>| point.iter().copied().collect::<Vec<_>>();
    let mut residual_at = |point: &Col<f64>| -> Result<Col<f64>, E> {
        let image = map(&listed(point))?;
        Ok(Col::from_fn(size, |index| point[index] - image[index]))
    };
    let mut point = Col::from_fn(size, |index| start[index]);
    let mut residual = residual_at(&point)?;
    let (mut jacobian, mut is_fresh) = (Mat::<f64>::identity(size, size), false);
    for _ in 0..MOST_STEPS {
        let factors = jacobian.partial_piv_lu();
        let mut step = -factors.solve(&residual);
        let is_small = |moves: &Col<f64>| (0..size).all(|at| moves[at].abs() <= tolerance * (1.0 + point[at].abs()));
        if is_small(&residual) && is_small(&step) {
            return Ok(Some(listed(&point)));
        }
        let (length, mut accepted) = (step.norm_l2(), None);
        let tries = if is_fresh { MOST_HALVINGS } else { 1 };
        for _ in (0..tries).filter(|_| length.is_finite()) {
            let next = residual_at(&(&point + &step))?;
            // The length of the step that would follow measures progress however the equations are scaled.
            if factors.solve(&next).norm_l2() < length {
                accepted = Some(next);
                break;
            }
            step *= Scale(0.5);
        }
        if let Some(next) = accepted {
            let surprise = &next - &residual - &jacobian * &step;
            jacobian += surprise * step.transpose() * Scale(1.0 / step.squared_norm_l2());
            (point, residual, is_fresh) = (point + step, next, false);
        } else if is_fresh {
            break;
        } else {
            for index in 0..size {
                let mut nudged = point.clone();
                nudged[index] += NUDGE * (1.0 + point[index].abs());
                let slope = (residual_at(&nudged)? - &residual) * Scale(1.0 / (nudged[index] - point[index]));
                jacobian.col_mut(index).copy_from(slope);
            }
            is_fresh = true;
        }
    }
    Ok(None)
}
