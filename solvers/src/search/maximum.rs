//! A local maximum of a smooth function under smooth constraints.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Scale};

const MOST_STEPS: usize = 500;
const MOST_HALVINGS: usize = 16;
/// The step of a finite difference.
const NUDGE: f64 = 1e-7;
/// A step must gain this share of what its slope promises.
const LEAST_GAIN: f64 = 1e-4;
/// Constraints that contradict each other give way, at a price of the inverse of this.
const GIVE: f64 = 1e-12;

/// The function and the constraints at a point.
#[derive(Clone)]
struct Sample {
    point: Col<f64>,
    value: f64,
    constraints: Col<f64>,
}

/// Their derivatives: the gradient, and a row for each constraint.
struct Slopes {
    gradient: Col<f64>,
    normals: Mat<f64>,
}

/// A local maximum, from `start` and within `bounds`, of the value that `function` gives. It also
/// gives a list of constraints, each to be at most 0. Variables should be scaled to move by about 1.
///
/// The method is sequential quadratic programming, with Powell's damped BFGS update and penalty.
/// It ends when no step gains more than `tolerance`. Where the constraints cannot be met, it ends
/// at a point that breaks them, so check the result.
pub fn maximum<E>(
    mut function: impl FnMut(&[f64]) -> Result<(f64, Vec<f64>), E>,
    start: &[f64],
    bounds: &[[f64; 2]],
    tolerance: f64,
) -> Result<Option<Vec<f64>>, E> {
    let size = start.len();
    let mut sample_at = |point: &Col<f64>| {
        let point: Vec<f64> = point.iter().zip(bounds).map(|(x, [low, high])| x.max(*low).min(*high)).collect();
        let (value, mut constraints) = function(&point)?;
        constraints.extend(point.iter().zip(bounds).flat_map(|(x, [low, high])| [low - x, x - high]));
        Ok(Sample { point: point.into_iter().collect(), value, constraints: constraints.into_iter().collect() })
    };
    let mut sample = sample_at(&start.iter().copied().collect())?;
    let mut slopes = Slopes::measure(&sample, bounds, &mut sample_at)?;
    let mut penalties = Col::<f64>::zeros(sample.constraints.nrows());
    let (mut curvature, mut is_fresh) = (Mat::<f64>::identity(size, size), true);
    for _ in 0..MOST_STEPS {
        let (step, prices) = slopes.best_step(&curvature, &sample.constraints);
        penalties.iter_mut().zip(prices.iter()).for_each(|(old, price)| *old = (1.5 * price).max((*old + price) / 2.0));
        let fine = |constraints: &Col<f64>| -> f64 {
            constraints.iter().zip(penalties.iter()).map(|(excess, penalty)| penalty * excess.max(0.0)).sum()
        };
        let merit = |sample: &Sample| sample.value - fine(&sample.constraints);
        let promised = slopes.gradient.transpose() * &step + fine(&sample.constraints)
            - fine(&(&sample.constraints + &slopes.normals * &step));

        let mut share = step.norm_max().max(1.0).recip();
        let mut accepted = None;
        for _ in (0..MOST_HALVINGS).filter(|_| promised > tolerance) {
            let next = sample_at(&(&sample.point + &step * Scale(share)))?;
            if merit(&next) - merit(&sample) > (LEAST_GAIN * share * promised).max(tolerance * share) {
                accepted = Some(next);
                break;
            }
            share /= 2.0;
        }
        match accepted {
            Some(next) => {
                let next_slopes = Slopes::measure(&next, bounds, &mut sample_at)?;
                let change = slopes.of_lagrangian(&prices) - next_slopes.of_lagrangian(&prices);
                update(&mut curvature, &(&next.point - &sample.point), change);
                (sample, slopes, is_fresh) = (next, next_slopes, false);
            }
            None if is_fresh => return Ok(promised.is_finite().then(|| sample.point.iter().copied().collect())),
            // What was learnt of the curvature may be what stops the search.
            None => (curvature, is_fresh) = (Mat::identity(size, size), true),
        }
    }
    Ok(None)
}

impl Slopes {
    fn measure<E>(
        sample: &Sample,
        bounds: &[[f64; 2]],
        sample_at: &mut impl FnMut(&Col<f64>) -> Result<Sample, E>,
    ) -> Result<Self, E> {
        let mut slopes =
            Self { gradient: Col::zeros(bounds.len()), normals: Mat::zeros(sample.constraints.nrows(), bounds.len()) };
        for (axis, [low, high]) in bounds.iter().enumerate() {
            let mut point = sample.point.clone();
            point[axis] += NUDGE.copysign((high - point[axis]) - (point[axis] - low));
            let nudged = sample_at(&point)?;
            let moved = nudged.point[axis] - sample.point[axis];
            if moved != 0.0 {
                slopes.gradient[axis] = (nudged.value - sample.value) / moved;
                slopes.normals.col_mut(axis).copy_from((nudged.constraints - &sample.constraints) * Scale(1.0 / moved));
            }
        }
        Ok(slopes)
    }

    fn of_lagrangian(&self, prices: &Col<f64>) -> Col<f64> {
        &self.gradient - self.normals.transpose() * prices
    }

    /// The best step in the quadratic model under the linearised constraints, and their prices.
    fn best_step(&self, curvature: &Mat<f64>, constraints: &Col<f64>) -> (Col<f64>, Col<f64>) {
        let factors = curvature.partial_piv_lu();
        let mut coupling = &self.normals * factors.solve(self.normals.transpose());
        coupling.diagonal_mut().column_vector_mut().iter_mut().for_each(|own| *own += GIVE * (1.0 + *own));
        let prices = prices(&coupling, &(constraints + &self.normals * factors.solve(&self.gradient)));
        (factors.solve(self.of_lagrangian(&prices)), prices)
    }
}

/// The prices `p ≥ 0` that minimise `p·coupling·p / 2 - p·excess`, by the active-set method of
/// Lawson and Hanson.
fn prices(coupling: &Mat<f64>, excess: &Col<f64>) -> Col<f64> {
    let count = excess.nrows();
    let (mut prices, mut active) = (Col::<f64>::zeros(count), Vec::new());
    for _ in 0..3 * count {
        let left = excess - coupling * &prices;
        let broken = (0..count).filter(|index| left[*index] > 0.0 && !active.contains(index));
        let Some(worst) = broken.max_by(|&first, &second| left[first].total_cmp(&left[second])) else { break };
        active.push(worst);
        while !active.is_empty() {
            let size = active.len();
            let block = Mat::from_fn(size, size, |row, column| coupling[(active[row], active[column])]);
            let aim = block.partial_piv_lu().solve(Col::from_fn(size, |row| excess[active[row]]));
            // Go towards the aim until a price reaches 0, and release that constraint.
            let reach = |row: usize| (prices[active[row]] / (prices[active[row]] - aim[row]), row);
            let blocking = (0..size).filter(|&row| aim[row] < 0.0).map(reach).min_by(|a, b| a.0.total_cmp(&b.0));
            let share = blocking.map_or(1.0, |(share, _)| share);
            active.iter().zip(aim.iter()).for_each(|(&index, aim)| prices[index] += share * (aim - prices[index]));
            let Some((_, row)) = blocking else { break };
            prices[active.swap_remove(row)] = 0.0;
        }
    }
    prices
}

/// The BFGS update for a `change` of the slope over a `step`, damped to keep `curvature` positive.
fn update(curvature: &mut Mat<f64>, step: &Col<f64>, mut change: Col<f64>) {
    let expected = &*curvature * step;
    let (modelled, seen) = (step.transpose() * &expected, step.transpose() * &change);
    if seen < 0.2 * modelled {
        let share = 0.8 * modelled / (modelled - seen);
        change = change * Scale(share) + &expected * Scale(1.0 - share);
    }
    let gained = &change * change.transpose() * Scale(1.0 / (step.transpose() * &change));
    *curvature += gained - &expected * expected.transpose() * Scale(1.0 / modelled);
}
