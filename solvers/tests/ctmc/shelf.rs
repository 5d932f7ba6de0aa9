//! Every solver on one shelf of chains with closed forms.

use erlangen_solvers::ctmc::{Solver, SparseChain};

use crate::{SOLVERS, birth_death, chain, normalised, relative_error, using};

fn poisson_weights(load: f64, most: usize) -> Vec<f64> {
    (0..=most).map(|count| (1..=count).map(|n| load / n as f64).product()).collect()
}

/// Customers circle three single servers: Gordon and Newell's product form, not reversible.
fn closed_ring(customers: usize, rates: [f64; 3]) -> (SparseChain, Vec<f64>) {
    let states: Vec<[usize; 3]> =
        (0..=customers).flat_map(|a| (0..=customers - a).map(move |b| [a, b, customers - a - b])).collect();
    let mut transitions = Vec::new();
    for (from, state) in states.iter().enumerate() {
        for station in (0..3).filter(|&station| state[station] > 0) {
            let mut next = *state;
            next[station] -= 1;
            next[(station + 1) % 3] += 1;
            transitions.push((from, states.binary_search(&next).unwrap(), rates[station]));
        }
    }
    let weights =
        states.iter().map(|state| (0..3).map(|station| rates[station].powi(-(state[station] as i32))).product());
    (chain(states.len(), transitions), normalised(weights))
}

/// Independent machines, each down with odds `failure` to 1.
fn machines(count: usize, failure: f64) -> (SparseChain, Vec<f64>) {
    let flips = (0..1usize << count).flat_map(|state| {
        (0..count).map(move |bit| {
            (state, state ^ 1 << bit, (1.0 + bit as f64 / 4.0) * if state >> bit & 1 == 0 { failure } else { 1.0 })
        })
    });
    (chain(1 << count, flips), normalised((0..1u32 << count).map(|state| failure.powi(state.count_ones() as i32))))
}

fn shelf() -> Vec<(&'static str, (SparseChain, Vec<f64>))> {
    vec![
        ("one state", (chain(1, []), vec![1.0])),
        ("two states", (chain(2, [(0, 1, 1.0), (1, 0, 3.0)]), vec![0.75, 0.25])),
        ("M/M/1/30", (birth_death(31, |_| 0.7, |_| 1.0), normalised((0..31).map(|n| 0.7f64.powi(n))))),
        ("overloaded M/M/1/40", (birth_death(41, |_| 5.0, |_| 1.0), normalised((0..41).map(|n| 5f64.powi(n))))),
        ("Erlang loss down to 1e-37", (birth_death(41, |_| 2.0, |n| n as f64), normalised(poisson_weights(2.0, 40)))),
        (
            "periodic",
            (
                chain(7, (0..7).map(|n| (n, (n + 1) % 7, 1.0 + n as f64))),
                normalised((1..8).map(|n| 1.0 / f64::from(n))),
            ),
        ),
        ("closed ring", closed_ring(12, [1.0, 1.5, 4.0])),
        ("machines down to 1e-40", machines(10, 1e-4)),
    ]
}

#[test]
fn every_solver_matches_every_closed_form() {
    for (name, (chain, exact)) in shelf() {
        for solver in SOLVERS {
            let solution =
                chain.stationary(&using(solver)).unwrap_or_else(|error| panic!("{solver} on {name}: {error}"));
            let (error, evidence) = (relative_error(&solution.distribution, &exact), solution.evidence);
            assert!(error <= evidence.error_estimate + 1e-14, "{solver} on {name}: {error:e}, {evidence:?}");
            assert!(evidence.error_estimate <= 1e-9 && evidence.residual < 1e-8, "{solver} on {name}: {evidence:?}");
            assert_ne!(evidence.solver, Solver::Auto);
        }
    }
}

#[test]
fn a_warm_start_saves_iterations_and_a_bad_one_does_no_harm() {
    let (chain, exact) = closed_ring(12, [1.0, 1.5, 4.0]);
    let mut corner = vec![0.0; exact.len()];
    corner[0] = 1.0;
    for solver in &SOLVERS[2..] {
        let options = using(solver);
        let warm = chain.stationary_from(&exact, &options).unwrap();
        assert!(warm.evidence.iterations < chain.stationary(&options).unwrap().evidence.iterations, "{solver}");
        assert!(relative_error(&warm.distribution, &exact) < 1e-9, "{solver}");
        assert!(
            relative_error(&chain.stationary_from(&corner, &options).unwrap().distribution, &exact) < 1e-9,
            "{solver}"
        );
    }
}

#[test]
fn the_tolerance_holds_from_loose_to_tight() {
    let (chain, exact) = machines(11, 0.3);
    for tolerance in [1e-2, 1e-5, 1e-12] {
        for solver in ["auto", "gauss-seidel", "gmres"] {
            let solution = chain.stationary(&using(solver).with_tolerance(tolerance)).unwrap();
            assert!(relative_error(&solution.distribution, &exact) <= tolerance, "{solver} at {tolerance}");
        }
    }
}

#[test]
fn solver_names_read_back() {
    for name in SOLVERS {
        let solver: Solver = name.parse().unwrap();
        assert_eq!(solver.to_string().parse(), Ok(solver));
    }
}
