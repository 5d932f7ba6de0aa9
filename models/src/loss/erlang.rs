//! Erlang's loss formula.

use std::f64::consts::TAU;

/// Below this many servers, summing every term is quicker than a logarithm and an exponential.
const FEW_SERVERS: u32 = 32;
/// A falling series ends at a term this small beside its sum.
const NEGLIGIBLE: f64 = 1e-21;

/// The share of Poisson calls that `servers` servers lose when offered `load` erlangs, which the
/// caller has checked to be finite and not negative. With no servers it is 1.
///
/// It takes at most about `10 √servers` steps, and keeps its relative accuracy down to 1e-300.
pub(crate) fn erlang_b(servers: u32, load: f64) -> f64 {
    if servers == 0 {
        1.0
    } else if load == 0.0 {
        0.0
    } else if servers < FEW_SERVERS || load >= f64::from(servers) {
        1.0 / (1.0 + odds_of_service(servers, load))
    } else {
        let full = ln_poisson(f64::from(servers), load).exp();
        // A Poisson count above its mean is rarer than one half, so nothing cancels.
        full / (1.0 - full * poisson_tail_ratio(servers, load))
    }
}

/// `(1 - B) / B`, as the sum of `P(X = n) / P(X = servers)` over `n < servers` for a Poisson `X`.
fn odds_of_service(servers: u32, load: f64) -> f64 {
    let (mut term, mut sum) = (1.0, 0.0);
    for busy in (1..=servers).rev() {
        term *= f64::from(busy) / load;
        sum += term;
        if term <= NEGLIGIBLE * sum {
            break;
        }
    }
    sum
}

/// `P(X > servers) / P(X = servers)` for a Poisson `X` whose mean `load` is below `servers`.
fn poisson_tail_ratio(servers: u32, load: f64) -> f64 {
    let (mut count, mut term, mut sum) = (f64::from(servers), 1.0, 0.0);
    while term > NEGLIGIBLE * sum {
        count += 1.0;
        term *= load / count;
        sum += term;
    }
    sum
}

/// `ln P(X = count)` for a Poisson `X`, with `count` at least [`FEW_SERVERS`]. Stirling's series
/// takes out the large parts, which would cancel.
fn ln_poisson(count: f64, mean: f64) -> f64 {
    let square = count * count;
    let stirling = (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - 1.0 / (1680.0 * square)) / square) / square) / count;
    -deviance(count, mean) - stirling - 0.5 * (TAU * count).ln()
}

/// `count ln(count / mean) + mean - count`, by a series where the two are close.
fn deviance(count: f64, mean: f64) -> f64 {
    let gap = (count - mean) / (count + mean);
    if gap.abs() > 0.3 {
        return count * (count / mean).ln() + mean - count;
    }
    let series = (1..=16).rev().fold(0.0, |sum, power| (sum + 1.0 / f64::from(2 * power + 1)) * gap * gap);
    gap * (count - mean + 2.0 * count * series)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_recursion_on_servers() {
        for load in [1e-3, 0.7, 5.0, 31.5, 32.0, 58.6, 400.0, 2500.0, 1e6] {
            let mut expected = 1.0;
            for servers in 1..3000 {
                expected = load * expected / (f64::from(servers) + load * expected);
                approx::assert_relative_eq!(erlang_b(servers, load), expected, max_relative = 1e-12, epsilon = 1e-300);
            }
        }
    }
}
