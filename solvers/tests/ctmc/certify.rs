//! Guaranteed bounds, against elimination and closed forms.

use erlangen_solvers::ctmc::{Bounds, CounterModel, Event, Options, Rate};
use rand::Rng;

use crate::{birth_death, chain, normalised, seeded, using};

/// `exact` is itself good to about `rounding`.
fn holds(bounds: Bounds, exact: f64, rounding: f64) -> bool {
    bounds.lower <= exact + rounding * exact.abs() && exact - rounding * exact.abs() <= bounds.upper
}

fn is_tight(bounds: Bounds) -> bool {
    bounds.upper - bounds.lower <= 1e-6 * bounds.upper.abs()
}

#[test]
fn bounds_hold_on_random_chains_however_early_the_work_stops() {
    for seed in 0..40 {
        let mut random = seeded(seed);
        // The large ones are iterated on; the small ones are seldom irreducible.
        let states = if seed % 10 == 0 { 2100 } else { random.random_range(2..60) };
        let reach = |random: &mut _, from: usize| (from + Rng::random_range(random, 0..states.min(300))) % states;
        let ring = (0..states).filter(|_| states > 100).map(|from| (from, (from + 1) % states, 1.0));
        let others = (0..3 * states)
            .map(|index| (index / 3, reach(&mut random, index / 3), 10f64.powf(random.random_range(-3.0..2.0))));
        let others: Vec<_> = others.filter(|&(from, ..)| states > 100 || from % 7 != 6).collect();
        let chain = chain(states, ring.chain(others)).with_initial_state(0).unwrap();
        let reward: Vec<f64> = (0..states).map(|_| random.random_range(0.0..1.0)).collect();
        let distribution = chain.stationary(&using("gth")).unwrap().distribution;
        let exact: f64 = distribution.iter().zip(&reward).map(|(share, reward)| share * reward).sum();

        let bounds = chain.certify(&distribution, &reward, &Options::default()).unwrap();
        assert!(holds(bounds, exact, 1e-14) && is_tight(bounds), "seed {seed}: {bounds:?} for {exact}");
        let wrong = normalised((0..states).map(|_| random.random_range(0.0..1.0)));
        for (guess, limit) in [(&wrong, 200), (&distribution, 1), (&distribution, 9)] {
            let bounds = chain.certify(guess, &reward, &Options::default().with_max_iterations(limit)).unwrap();
            assert!(holds(bounds, exact, 1e-14), "seed {seed}: {bounds:?} for {exact}");
        }
    }
}

#[test]
fn a_tiny_probability_gets_tight_bounds() {
    let (queue, options) = (birth_death(101, |_| 1.0, |_| 2.0), Options::default());
    let full: Vec<f64> = (0..101).map(|state| f64::from(state == 100)).collect();
    let bounds = queue.certify(&queue.stationary(&options).unwrap().distribution, &full, &options).unwrap();
    assert!(holds(bounds, 1.0 / (2f64.powi(101) - 1.0), 0.0) && is_tight(bounds), "{bounds:?}");
}

#[test]
fn means_and_ratios_of_a_counter_model_are_certified() {
    // Five streams share 16 servers, so the number busy follows Erlang's formula.
    for load in [2.0, 0.01] {
        let mut model = CounterModel::new();
        let streams = [1, 2, 3, 4, 5].map(|stream| (model.counter(stream.to_string(), 16), f64::from(stream)));
        model.capacity(streams.map(|stream| stream.0), 16);
        for (busy, speed) in streams {
            model.event(Event::new("arrival", [(busy, 1)], Rate::constant(load * speed)));
            model.event(Event::new("departure", [(busy, -1)], Rate::each(busy, speed)));
        }
        let options = Options::default();
        let chain = model.build(&options).unwrap();
        let distribution = chain.stationary(&options).unwrap().distribution;
        let blocking = (1..=16)
            .fold(1.0, |blocking, servers| 5.0 * load * blocking / (f64::from(servers) + 5.0 * load * blocking));
        let busy = |state: &[u32]| f64::from(state.iter().sum::<u32>());
        let full = |state: &[u32]| f64::from(busy(state) == 16.0);
        let bounds = chain.certify(&distribution, full, &options).unwrap();
        assert!(holds(bounds, blocking, 1e-14) && is_tight(bounds), "{bounds:?} for {blocking}");
        let bounds = chain.certify_ratio(&distribution, full, busy, &options).unwrap();
        assert!(holds(bounds, blocking / (5.0 * load * (1.0 - blocking)), 1e-14) && is_tight(bounds), "{bounds:?}");
    }
}
