//! Malformed queues, and those without one stationary distribution.

use erlangen_solvers::fluid::{Dynamics, Error, FluidQueue, Options};

use crate::{INFINITY, on_off, solve};

fn refusal(thresholds: impl Into<Vec<f64>>, regimes: impl Into<Vec<Dynamics>>) -> Error {
    FluidQueue::new(thresholds, regimes).and_then(|queue| queue.solve(&Options::default())).unwrap_err()
}

#[track_caller]
fn assert_says(error: Error, words: &str) {
    assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
}

#[test]
fn thresholds_start_at_zero_and_increase() {
    for (thresholds, words) in [
        (vec![1.0, 2.0, 3.0], "threshold 1 is 1.0; it must be 0"),
        (vec![0.0, 2.0, 2.0], "threshold 3 is 2.0; it must be above the one before it, 2.0"),
        (vec![0.0, f64::NAN, 2.0], "threshold 2 is NaN"),
        (vec![0.0, INFINITY, INFINITY], "only the last may be infinite"),
        (vec![0.0, 1.0], "regimes is 2 and that of thresholds 2"),
        (vec![], "thresholds 0"),
    ] {
        assert_says(refusal(thresholds, [on_off(1.0), on_off(1.0)]), words);
    }
    assert_says(refusal([0.0], []), "at least one regime");
}

#[test]
fn malformed_dynamics_are_named() {
    let rows = |rows: &[&[f64]]| Dynamics::new(rows.iter().copied(), [-1.0, 1.0]);
    for (dynamics, words) in [
        (rows(&[]), "the generator has no rows"),
        (rows(&[&[0.0; 3], &[0.0; 3], &[0.0; 3]]), "the number of rows in the generator is 3; it must be 2"),
        (rows(&[&[-1.0, 1.0], &[2.0]]), "row 2 of the generator has length 1"),
        (rows(&[&[1.0, -1.0], &[2.0, -2.0]]), "row 1 of the generator has the rate -1.0 to state 2"),
        (rows(&[&[0.0, 1.0], &[INFINITY, 0.0]]), "row 2 of the generator has the rate inf"),
        (rows(&[&[-1.0, 1.0], &[2.0, -2.1]]), "row 2 of the generator has -2.1 on the diagonal"),
        (rows(&[&[-1.0, 1.0], &[2.0, 0.0]]), "row 2 of the generator has 0.0 on the diagonal"),
        (rows(&[&[f64::NAN, 1.0], &[2.0, -2.0]]), "row 1 of the generator has NaN on the diagonal"),
        (on_off(1.0).with_drifts([1.0]), "the number of drifts is 1; it must be 2"),
        (on_off(f64::NAN), "the drift of state 2 is NaN"),
    ] {
        let pair = [on_off(1.0), dynamics];
        assert_says(refusal([0.0, 1.0, 2.0], pair.clone()), &format!("regime 2: {words}"));
        let queue = FluidQueue::new([0.0, 1.0], [on_off(1.0)]).unwrap();
        assert_says(queue.with_boundaries(pair).unwrap_err(), &format!("boundary 2: {words}"));
    }
    let queue = FluidQueue::new([0.0, INFINITY], [on_off(1.0)]).unwrap();
    assert_says(queue.with_boundaries([]).unwrap_err(), "boundaries is 0; it must be 1");
}

#[test]
fn an_unstable_queue_is_refused_with_its_mean_drift() {
    assert_says(refusal([0.0, INFINITY], [on_off(3.5)]), "the mean drift is 0.5,");
    assert_says(refusal([0.0, INFINITY], [on_off(2.0)]), "the mean drift is 0,");
    // Time in the still state counts too.
    assert_says(refusal([0.0, INFINITY], [on_off(0.0).with_drifts([0.0, 0.75])]), "the mean drift is 0.25,");
    let reducible = Dynamics::new([[0.0, 0.0], [0.0, 1.0], [0.0, 1.0]], [-1.0, -1.0, 3.0]);
    assert_says(refusal([0.0, INFINITY], [reducible]), "states {2, 3}, the mean drift is 1,");
}

#[test]
fn a_long_run_that_depends_on_the_start_is_refused() {
    let falling_then_rising = [on_off(-1.0), on_off(0.0).with_drifts([1.0, 1.0])];
    assert!(matches!(refusal([0.0, 1.0, 2.0], falling_then_rising), Error::NotUnique { .. }));
    let trap = Dynamics::new([[1.0], [0.0]], [1.0, 0.0]);
    assert!(matches!(refusal([0.0, 1.0], [trap]), Error::Frozen { regime: 0, state: 1, .. }));
}

#[test]
fn limits_of_memory_and_precision_are_no_fault_of_the_input() {
    let queue = FluidQueue::new([0.0, 1e6], [on_off(1.0)]).unwrap();
    let error = queue.solve(&Options::default().with_max_memory(15_000)).unwrap_err();
    assert!(matches!(error, Error::TooLarge { .. }) && !error.is_bad_input(), "{error}");
    assert_eq!(refusal([0.0, 1e18], [on_off(2.0)]), Error::BeyondPrecision);
    assert_eq!(refusal([0.0, 1e100], [Dynamics::new([[1e100], [1e100]], [-1e-100, 1e-100])]), Error::BeyondPrecision);
    assert_says(queue.solve(&Options::default().with_threads(0)).unwrap_err(), "threads is 0");
}

#[test]
fn questions_without_an_answer_are_refused() {
    let solution = solve([0.0, 1.0], [Dynamics::new([[0.0], [1.0]], [-1.0, 1.0])]);
    assert_says(solution.level_given(&[2]).unwrap_err(), "state is 2");
    assert_says(solution.level_given(&[1]).unwrap_err(), "given states is 0.0");
    assert_says(solution.level_given(&[]).unwrap_err(), "given states is 0.0");
    for probability in [0.0, 1.0, -0.5, f64::NAN] {
        assert_says(solution.level().quantile(probability).unwrap_err(), "below 1");
    }
}
