//! A local maximum of a function that may have kinks.

/// The most steps for each variable.
const MOST_STEPS: usize = 1000;

/// A local maximum of `function` near `start`, by the simplex method of Nelder and Mead.
///
/// The first simplex reaches `reach` along each axis. The search ends when the values at all
/// corners are within `tolerance` of the best, relative to it, and the simplex has shrunk by the
/// square root of `tolerance`. It is repeated from there until that gains nothing, since a simplex
/// can collapse on a ridge.
pub fn maximum<E>(
    mut function: impl FnMut(&[f64]) -> Result<f64, E>,
    start: &[f64],
    reach: f64,
    tolerance: f64,
) -> Result<Option<Vec<f64>>, E> {
    let mut corner_at = |point: Vec<f64>| Ok((function(&point)?, point));
    let mut simplex: Vec<Corner> = vec![corner_at(start.to_vec())?];
    let mut record = f64::NEG_INFINITY;
    for _ in 0..=MOST_STEPS * start.len() {
        simplex.sort_by(|first, second| second.0.total_cmp(&first.0));
        let (best, centre) = simplex[0].clone();
        let is_settled = |(value, point): &Corner| {
            let is_near = point.iter().zip(&centre).all(|(own, best)| (own - best).abs() <= reach * tolerance.sqrt());
            is_near && best - value <= tolerance * best.abs()
        };
        if !simplex.iter().all(is_settled) {
            improve(&mut simplex, &mut corner_at)?;
            continue;
        }
        // A line has no ridges.
        if best - record <= tolerance * best.abs() || (start.len() == 1 && simplex.len() > 1) || start.is_empty() {
            return Ok(Some(centre));
        }
        record = if simplex.len() > 1 { best } else { f64::NEG_INFINITY };
        simplex.truncate(1);
        for axis in 0..start.len() {
            let mut point = centre.clone();
            point[axis] += reach;
            simplex.push(corner_at(point)?);
        }
    }
    Ok(None)
}

/// A value and where it is taken.
type Corner = (f64, Vec<f64>);

/// Replaces the worst corner, which is the last, or else shrinks the simplex towards the first.
fn improve<E>(simplex: &mut [Corner], corner_at: &mut impl FnMut(Vec<f64>) -> Result<Corner, E>) -> Result<(), E> {
    let size = simplex.len() - 1;
    let (others, worst) = (&simplex[..size], &simplex[size]);
    let centre: Vec<f64> =
        (0..size).map(|axis| others.iter().map(|corner| corner.1[axis]).sum::<f64>() / size as f64).collect();
    let mut towards_worst = |share: f64| corner_at(between(&centre, &worst.1, share));

    let reflected = towards_worst(-1.0)?;
    let replacement = if reflected.0 > others[0].0 {
        Some(towards_worst(-2.0)?).filter(|expanded| expanded.0 > reflected.0).or(Some(reflected))
    } else if reflected.0 > others[size - 1].0 {
        Some(reflected)
    } else {
        let contracted = towards_worst(if reflected.0 > worst.0 { -0.5 } else { 0.5 })?;
        (contracted.0 > reflected.0.max(worst.0)).then_some(contracted)
    };
    match replacement {
        Some(corner) => simplex[size] = corner,
        None => {
            for index in 1..=size {
                simplex[index] = corner_at(between(&simplex[0].1, &simplex[index].1, 0.5))?;
            }
        }
    }
    Ok(())
}

fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}
