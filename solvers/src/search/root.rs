//! The root of a function of one variable.

/// Enough to halve any interval down to the smallest double.
const MOST_STEPS: usize = 2200;
/// The first step of a search outwards multiplies by this, and each further one by the square of the last.
const FIRST_FACTOR: f64 = 1.02;

/// The greatest point of the positive `range` at which the increasing `function` is at most 0, to a
/// relative `tolerance`; or the lower end if there is none. The search works outwards from `guess`.
/// There is no result if a value is NaN.
pub fn greatest_allowed<E>(
    mut function: impl FnMut(f64) -> Result<f64, E>,
    guess: f64,
    range: [f64; 2],
    tolerance: f64,
) -> Result<Option<f64>, E> {
    let mut last = (guess, function(guess)?);
    let is_allowed = last.1 <= 0.0;
    let mut factor = if is_allowed { FIRST_FACTOR } else { FIRST_FACTOR.recip() };
    while !last.1.is_nan() {
        let at = (last.0 * factor).max(range[0]).min(range[1]);
        if at == last.0 {
            return Ok(Some(at));
        }
        let next = (at, function(at)?);
        if (next.1 <= 0.0) != is_allowed {
            let ends = if is_allowed { [last, next] } else { [next, last] };
            return Ok(narrow(function, ends, tolerance)?.map(|[allowed, _]| allowed));
        }
        (last, factor) = (next, factor * factor);
    }
    Ok(None)
}

/// Narrows `ends`, at the first of which `function` is at most 0 and at the second at least 0,
/// until they are within `tolerance` relative to their size. The same then holds of the result.
///
/// The method is Chandrupatla's: inverse quadratic interpolation where the last three values
/// allow it, and bisection otherwise. Values may be infinite. There is no result if the signs at
/// the ends are wrong, or a value is NaN.
pub fn root<E>(
    mut function: impl FnMut(f64) -> Result<f64, E>,
    ends: [f64; 2],
    tolerance: f64,
) -> Result<Option<[f64; 2]>, E> {
    let ends = [(ends[0], function(ends[0])?), (ends[1], function(ends[1])?)];
    narrow(function, ends, tolerance)
}

/// [`root`], from two points with their values.
fn narrow<E>(
    mut function: impl FnMut(f64) -> Result<f64, E>,
    [mut newest, mut opposite]: [(f64, f64); 2],
    tolerance: f64,
) -> Result<Option<[f64; 2]>, E> {
    if !(newest.1 <= 0.0 && opposite.1 >= 0.0) {
        return Ok(None);
    }
    let secant = newest.1 / (newest.1 - opposite.1);
    let mut share = if secant > 0.0 && secant < 1.0 { secant } else { 0.5 };
    for _ in 0..MOST_STEPS {
        if let Some((exact, _)) = [newest, opposite].into_iter().find(|point| point.1 == 0.0) {
            return Ok(Some([exact; 2]));
        }
        let span = opposite.0 - newest.0;
        let allowed = tolerance.max(4.0 * f64::EPSILON) * newest.0.abs().max(opposite.0.abs()) + f64::MIN_POSITIVE;
        if span.abs() <= allowed {
            return Ok(Some(if newest.1 < 0.0 { [newest.0, opposite.0] } else { [opposite.0, newest.0] }));
        }
        let margin = 0.5 * allowed / span.abs();
        let at = newest.0 + share.clamp(margin, 1.0 - margin) * span;
        let next = (at, function(at)?);
        if next.1.is_nan() {
            break;
        }
        let dropped =
            if (next.1 < 0.0) == (newest.1 < 0.0) { newest } else { std::mem::replace(&mut opposite, newest) };
        newest = next;
        share = interpolate(newest, opposite, dropped).unwrap_or(0.5);
    }
    Ok(None)
}

/// How far from `a` to `b` the inverse parabola through the points has its root, if it is monotone.
fn interpolate((a, fa): (f64, f64), (b, fb): (f64, f64), (c, fc): (f64, f64)) -> Option<f64> {
    let (along, up) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
    let share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb);
    (up * up < along && (1.0 - up).powi(2) < 1.0 - along && share.is_finite()).then_some(share)
}
