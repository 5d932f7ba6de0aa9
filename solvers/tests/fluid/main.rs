//! The fluid engine, and the searches and the simulation driver that come with it.

mod closed_forms;
mod hard_queues;
mod random_queues;
mod reference;
mod refusals;
mod search;
mod simulation;

use erlangen_solvers::fluid::{Dynamics, FluidQueue, Options, Solution};

const INFINITY: f64 = f64::INFINITY;

fn solve(thresholds: impl Into<Vec<f64>>, regimes: impl Into<Vec<Dynamics>>) -> Solution {
    FluidQueue::new(thresholds, regimes).unwrap().solve(&Options::default()).unwrap()
}

/// State 0 drains at speed 1 and turns on at rate 1. State 1 has `drift` and turns off at rate 2.
fn on_off(drift: f64) -> Dynamics {
    Dynamics::new([[-1.0, 1.0], [2.0, -2.0]], [-1.0, drift])
}

#[track_caller]
fn assert_close(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance * expected.abs(), "{got:e}, expected {expected:e}");
}
