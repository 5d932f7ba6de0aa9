//! Reaching a set of states, against closed forms.

use erlangen_solvers::ctmc::{Figure, Method, Options, SparseChain};

use crate::{birth_death, chain};

const EVER: std::ops::RangeInclusive<f64> = 0.0..=f64::INFINITY;

fn only(state: usize, states: usize) -> Vec<bool> {
    (0..states).map(|other| other == state).collect()
}

#[track_caller]
fn check(figure: Figure, exact: f64) {
    assert!((figure.value / exact - 1.0).abs() < 1e-9 && figure.error_estimate <= 1e-9, "{figure:?} for {exact}");
}

/// 0 → 1 at rate 2 and 0 → 2 at rate 1; 1 → 3 at rate 5.
fn fork() -> SparseChain {
    chain(4, [(0, 1, 2.0), (0, 2, 1.0), (1, 3, 5.0)]).with_initial_state(0).unwrap()
}

#[test]
fn the_gamblers_ruin() {
    let walk = birth_death(201, |_| 1.0, |_| 2.0).with_initial_state(1).unwrap();
    let alive: Vec<bool> = (0..201).map(|state| state > 0).collect();
    check(walk.until(&alive, &only(200, 201), EVER, &Options::default()).unwrap(), 1.0 / (2f64.powi(200) - 1.0));
}

#[test]
fn the_mean_time_to_a_rare_overflow() {
    let queue = birth_death(101, |_| 1.0, |_| 2.0).with_initial_state(0).unwrap();
    let time = queue.reward_until(&[1.0; 101], &only(100, 101), &Options::default()).unwrap();
    check(time, 2f64.powi(101) - 102.0);
}

#[test]
fn a_slow_failure_beside_a_fast_flip() {
    let unit = chain(3, [(0, 1, 1e7), (1, 0, 1e7), (1, 2, 1e-3)]).with_initial_state(0).unwrap();
    let failed = unit.until(&[true; 3], &only(2, 3), 0.0..=1000.0, &Options::default()).unwrap();
    assert!((failed.value / 0.39346934026462166 - 1.0).abs() < 1e-13);
}

#[test]
fn every_form_of_time_bound() {
    let (fork, options) = (fork(), Options::default());
    let until = |allowed: &[bool], target, during| fork.until(allowed, &only(target, 4), during, &options).unwrap();
    let stays = |time: f64| (-3.0 * time).exp();
    let in_one = |time: f64| stays(time) - (-5.0 * time).exp();
    check(until(&[true; 4], 1, 0.0..=0.5), 2.0 / 3.0 * (1.0 - stays(0.5)));
    check(until(&[true; 4], 1, 0.5..=0.5), in_one(0.5));
    check(until(&[true; 4], 1, 0.5..=2.0), in_one(0.5) + 2.0 / 3.0 * (stays(0.5) - stays(2.0)));
    check(until(&only(0, 4), 1, 30.0..=f64::INFINITY), 2.0 / 3.0 * stays(30.0));
    check(fork.always(&only(0, 4), 0.0..=40.0, &options).unwrap(), stays(40.0));
    check(fork.always(&only(1, 4), 1.0..=2.0, &options).unwrap(), in_one(1.0) * (-5f64).exp());
    check(fork.always(&[true, true, true, false], EVER, &options).unwrap(), 1.0 / 3.0);
}

#[test]
fn what_the_graph_decides_is_exact() {
    let (fork, options) = (fork(), Options::default());
    let certain = [
        (fork.until(&only(0, 4), &only(3, 4), 0.0..=1.0, &options), 0.0),
        (fork.until(&[true; 4], &[false, false, true, true], EVER, &options), 1.0),
        (fork.reward_until(&[1.0; 4], &only(3, 4), &options), f64::INFINITY),
        (fork.reward_until(&[1.0; 4], &only(0, 4), &options), 0.0),
        (fork.passage_quantile(&only(0, 4), 0.5, &options), 0.0),
    ];
    for (figure, exact) in certain {
        assert_eq!(figure.map(|figure| (figure.value, figure.method)), Ok((exact, Method::Graph)));
    }
    assert_eq!(fork.closed_classes(), [[2], [3]]);
}

#[test]
fn quantiles_invert_the_distribution_function() {
    let (fork, options) = (fork(), Options::default());
    for probability in [1e-30, 0.1, 0.6] {
        let exact = -f64::ln_1p(-1.5 * probability) / 3.0;
        check(fork.passage_quantile(&only(1, 4), probability, &options).unwrap(), exact);
    }
    assert_eq!(fork.passage_quantile(&only(1, 4), 0.7, &options).unwrap().value, f64::INFINITY);
    let nearly_one = 1.0 - 2f64.powi(-45);
    check(fork.passage_quantile(&[false, true, true, false], nearly_one, &options).unwrap(), 15.0 * 2f64.ln());
}
