//! Transient states and several closed classes.

use erlangen_solvers::ctmc::{CounterModel, Error, Event, Options, Rate, SparseChain};

use crate::{SOLVERS, birth_death, chain, relative_error, using};

/// States 0 and 1 lead to the class {2, 3} or to the absorbing state 4; nothing leads to 5.
fn fork() -> SparseChain {
    chain(6, [(0, 1, 1.0), (1, 0, 1.0), (0, 2, 1.0), (1, 4, 1.0), (2, 3, 1.0), (3, 2, 3.0)])
}

#[test]
fn classes_are_weighted_by_the_chance_of_ending_in_them() {
    for solver in SOLVERS {
        let solution = fork().with_initial_state(0).unwrap().stationary(&using(solver)).unwrap();
        assert!(relative_error(&solution.distribution, &[0.0, 0.0, 0.5, 0.5 / 3.0, 1.0 / 3.0, 0.0]) < 1e-9, "{solver}");
        assert_eq!(solution.closed_classes, 2);
    }
}

#[test]
fn the_start_may_be_a_distribution_but_must_be_given() {
    let mixed = fork().with_initial_distribution(&[0.0, 0.0, 0.0, 1.0, 0.0, 1.0]).unwrap();
    let found = mixed.stationary(&Options::default()).unwrap().distribution;
    assert!(relative_error(&found, &[0.0, 0.0, 0.375, 0.125, 0.0, 0.5]) < 1e-12);
    assert!(matches!(fork().stationary(&Options::default()), Err(Error::NoInitialState { classes: 3, .. })));
}

#[test]
fn a_gambler_wins_against_odds_of_1e30() {
    let game = birth_death(101, |n| if n == 0 { 0.0 } else { 1.0 }, |n| if n == 100 { 0.0 } else { 2.0 });
    let found = game.with_initial_state(1).unwrap().stationary(&Options::default()).unwrap().distribution;
    assert!((found[100] * (2f64.powi(100) - 1.0) - 1.0).abs() < 1e-12);
}

#[test]
fn a_counter_model_stays_in_the_class_where_it_starts() {
    let mut model = CounterModel::new();
    let [up, down] = ["up", "down"].map(|name| model.counter(name, 5));
    model.event(Event::new("failure", [(up, -1), (down, 1)], Rate::each(up, 1.0)));
    model.event(Event::new("repair", [(up, 1), (down, -1)], Rate::each(down, 3.0)));
    model.start_at(up, 3);
    let chain = model.build(&Options::default()).unwrap();
    let found = chain.stationary(&Options::default()).unwrap().distribution;
    assert!((chain.probability(&found, |state| state == [0, 3]) * 64.0 - 1.0).abs() < 1e-12);
}
