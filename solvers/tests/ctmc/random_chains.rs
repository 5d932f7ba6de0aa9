//! Every solver against GTH on seeded random chains.

use erlangen_solvers::ctmc::{Error, SparseChain};
use rand::Rng;
use rand::seq::SliceRandom;

use crate::{SOLVERS, chain, relative_error, seeded, using};

/// A random cycle through all states and `extra` more transitions from each, with rates over `decades`.
fn random_chain(seed: u64, extra: usize, decades: f64) -> SparseChain {
    let mut random = seeded(seed);
    let states = random.random_range(3..150);
    let mut cycle: Vec<usize> = (0..states).collect();
    cycle.shuffle(&mut random);
    let mut pairs: Vec<_> = (0..states).map(|place| (cycle[place], cycle[(place + 1) % states])).collect();
    pairs.extend((0..extra * states).map(|index| (index % states, random.random_range(0..states))));
    chain(states, pairs.into_iter().map(|(from, to)| (from, to, 10f64.powf(-decades * random.random::<f64>()))))
}

#[test]
fn every_solver_agrees_with_gth() {
    for seed in 0..25 {
        let chain = random_chain(seed, 4, 1.5);
        let exact = chain.stationary(&using("gth")).unwrap();
        assert!(exact.evidence.residual < 1e-14);
        for solver in SOLVERS {
            let found =
                chain.stationary(&using(solver)).unwrap_or_else(|error| panic!("{solver}, seed {seed}: {error}"));
            let error = relative_error(&found.distribution, &exact.distribution);
            assert!(error <= found.evidence.error_estimate, "{solver}, seed {seed}: {error:e}, {:?}", found.evidence);
        }
    }
}

#[test]
fn on_stiff_chains_a_solver_is_right_or_says_that_it_failed() {
    let mut answered = 0;
    for seed in 0..60 {
        let chain = random_chain(seed, 1 + seed as usize % 3, [4.0, 10.0, 25.0, 60.0][seed as usize % 4]);
        let exact = chain.stationary(&using("gth")).unwrap().distribution;
        for solver in SOLVERS {
            match chain.stationary(&using(solver).with_max_iterations(2000)) {
                Ok(found) => {
                    let error = relative_error(&found.distribution, &exact);
                    assert!(error <= 1e-9, "{solver}, seed {seed}: {error:e}, {:?}", found.evidence);
                    answered += 1;
                }
                Err(error) => assert!(matches!(error, Error::NotConverged { .. }), "{solver}, seed {seed}: {error}"),
            }
        }
    }
    assert!(answered > 300, "{answered}");
}
