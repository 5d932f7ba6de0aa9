//! Queues with every kind of threshold, against values from two other methods in 100-digit arithmetic.

use erlangen_solvers::fluid::{Dynamics, FluidQueue, Options};

use crate::{INFINITY, assert_close};

/// `tails` holds levels with the probability of exceeding them.
#[track_caller]
fn check(queue: FluidQueue, boundaries: &[Dynamics], mean: f64, masses: &[f64], tails: &[(f64, f64)]) {
    let solution = queue.with_boundaries(boundaries).unwrap().solve(&Options::default()).unwrap();
    let level = solution.level();
    assert_close(level.mean(), mean, 1e-12);
    assert_eq!(level.masses().len(), masses.len());
    level.masses().into_iter().zip(masses).for_each(|(got, &expected)| assert_close(got, expected, 1e-12));
    tails.iter().for_each(|&(x, expected)| assert_close(level.at(x).survival, expected, 1e-12));
}

#[test]
fn zero_drift_states() {
    let rates = [
        [1.0, 0.5, 0.25, 1.0],
        [2.0, 1.0, 0.5, 0.5],
        [0.5, 3.0, 1.0, 0.25],
        [1.0, 0.25, 2.0, 1.0],
        [2.0, 0.5, 0.25, 1.0],
    ];
    let regimes = [Dynamics::new(rates, [-2.0, 0.0, 1.0, 0.0, 1.5]), Dynamics::new(rates, [-2.0, -1.0, 0.0, 0.0, 1.0])];
    let boundaries =
        [Dynamics::new(rates, [0.0, 0.0, 1.0, 0.0, 1.5]), Dynamics::new(rates, [-2.0, 0.0, 0.0, 0.0, 1.5])];
    let queue = FluidQueue::new([0.0, 2.0, INFINITY], regimes).unwrap();
    let tails = [(0.5, 0.465899569346512), (2.0, 0.0432839071650179), (10.0, 7.11907377744073e-12)];
    check(queue, &boundaries, 0.65341259015725, &[0.229061218711359, 0.0212198748417476], &tails);
}

#[test]
fn zero_mean_drift() {
    let rates = [[1.0, 2.0, 0.5], [0.5, 1.0, 2.0], [2.0, 0.5, 1.0], [1.0, 2.0, 0.5]];
    let regimes = [Dynamics::new(rates, [-3.0, -1.0, 1.5, 2.5]), Dynamics::new(rates, [-4.0, -2.0, 0.5, 1.5])];
    let boundaries = [Dynamics::new(rates, [0.0, 0.0, 1.5, 2.5]), Dynamics::new(rates, [-3.0, -1.0, 1.5, 2.5])];
    let queue = FluidQueue::new([0.0, 10.0, INFINITY], regimes).unwrap();
    let tails = [(1.0, 0.873178855333123), (9.0, 0.173756494708566), (15.0, 6.72021012158873e-05)];
    check(queue, &boundaries, 5.28745787837302, &[0.0351273032018312, 0.0], &tails);
}

#[test]
fn absorbing_threshold() {
    let rates = [[1.0, 0.5], [2.0, 1.0], [0.5, 3.0]];
    let regimes = [Dynamics::new(rates, [-1.0, 1.0, 2.0]), Dynamics::new(rates, [-2.0, -1.0, 1.0])];
    let boundaries = [Dynamics::new(rates, [0.0, 1.0, 2.0]), Dynamics::new(rates, [-1.0, 0.0, 2.0])];
    let queue = FluidQueue::new([0.0, 2.0, INFINITY], regimes).unwrap();
    let tails = [(0.5, 0.770334258587477), (2.0, 0.134582798737274), (8.0, 5.49375091005344e-09)];
    check(queue, &boundaries, 1.24450792181245, &[0.0952708332000237, 0.085497592700645], &tails);
}

#[test]
fn repulsive_threshold() {
    let rates = [
        [1.0, 0.5, 0.25, 1.0],
        [2.0, 1.0, 0.5, 0.5],
        [0.5, 3.0, 1.0, 0.25],
        [1.0, 0.25, 2.0, 1.0],
        [2.0, 0.5, 0.25, 1.0],
    ];
    let regimes =
        [Dynamics::new(rates, [2.0, -1.0, -0.5, -1.5, 1.0]), Dynamics::new(rates, [-3.0, 0.5, 1.0, 2.0, -1.0])];
    let boundaries = [
        Dynamics::new(rates, [2.0, 0.0, 0.0, 0.0, 1.0]),
        Dynamics::new(rates, [0.0, 0.5, -0.5, 0.0, 0.0]),
        Dynamics::new(rates, [-3.0, 0.0, 0.0, 0.0, -1.0]),
    ];
    let queue = FluidQueue::new([0.0, 1.5, 4.0], regimes).unwrap();
    let tails = [(0.5, 0.907120888200949), (1.5, 0.287974005177413), (3.5, 0.0252448770359464)];
    check(queue, &boundaries, 1.4838403436578, &[0.0323333472436321, 0.364617704910958, 0.0101209954922219], &tails);
}

#[test]
fn threshold_generators() {
    let first = [[1.0, 0.5], [2.0, 1.0], [0.5, 3.0]];
    let second = [[0.25, 2.0], [1.0, 0.5], [4.0, 1.0]];
    let third = [[0.125, 4.0], [1.0, 1.0], [1.0, 1.0]];
    let fourth = [[7.0, 1.0], [0.25, 0.125], [5.0, 5.0]];
    let fifth = [[1.0, 1.0], [1.0, 1.0], [0.125, 0.5]];
    let regimes = [Dynamics::new(first, [-1.0, 1.0, 2.0]), Dynamics::new(second, [-2.0, -0.5, 1.0])];
    let boundaries = [
        Dynamics::new(third, [0.0, 1.0, 2.0]),
        Dynamics::new(fourth, [-1.0, 0.0, 2.0]),
        Dynamics::new(fifth, [-2.0, -0.5, 0.0]),
    ];
    let queue = FluidQueue::new([0.0, 1.0, 3.0], regimes).unwrap();
    let tails = [(0.25, 0.883194477840522), (1.0, 0.0870641531648929), (2.9, 0.000127406111498587)];
    check(
        queue,
        &boundaries,
        0.801043397139945,
        &[0.0405695605563141, 0.472968738235764, 0.000107500150754639],
        &tails,
    );
}

#[test]
fn sticky_threshold() {
    let first = [[1.0, 0.5, 0.25], [2.0, 1.0, 0.5], [0.5, 3.0, 1.0], [1.0, 0.25, 2.0]];
    let second = [[1.0, 2.0, 0.5], [0.5, 1.0, 2.0], [2.0, 0.5, 1.0], [1.0, 2.0, 0.5]];
    let regimes = [Dynamics::new(first, [-2.0, 1.0, 0.5, -1.0]), Dynamics::new(first, [-3.0, 1.0, 0.5, -1.0])];
    let boundaries = [Dynamics::new(first, [0.0, 1.0, 0.5, 0.0]), Dynamics::new(second, [0.0, 0.0, 0.5, -1.0])];
    let queue = FluidQueue::new([0.0, 1.0, INFINITY], regimes).unwrap();
    let tails = [(0.5, 0.389054159585732), (1.0, 0.145946605450548), (6.0, 1.63107812875687e-05)];
    check(queue, &boundaries, 0.487030578116563, &[0.295244286859941, 0.075649867002568], &tails);
}

#[test]
fn stiff_rates() {
    let rates = [
        [1000000.0, 1e-06, 0.0, 0.0],
        [500000.0, 0.0, 0.001, 0.0],
        [1e-06, 0.0, 1.0, 0.0],
        [0.0, 0.01, 2.0, 1000.0],
        [0.0, 0.0, 0.0, 10000.0],
    ];
    let regimes = [
        Dynamics::new(rates, [-2.0, 0.5, 1.0, -1.0, 3.0]),
        Dynamics::new(rates, [-2.0, 0.75, 0.5, -0.5, 2.0]),
        Dynamics::new(rates, [-3.0, 0.25, 0.25, -1.0, 1.0]),
    ];
    let boundaries = [
        Dynamics::new(rates, [0.0, 0.5, 1.0, 0.0, 3.0]),
        Dynamics::new(rates, [-2.0, 0.5, 1.0, -1.0, 3.0]),
        Dynamics::new(rates, [-2.0, 0.75, 0.5, -0.5, 2.0]),
    ];
    let queue = FluidQueue::new([0.0, 1.0, 100.0, INFINITY], regimes).unwrap();
    let tails = [(1e-06, 0.671478125387445), (10.0, 0.294382676413809), (120.0, 9.73045027212264e-18)];
    check(queue, &boundaries, 16.9947084084111, &[0.110866953778217, 0.0, 0.0], &tails);
}
