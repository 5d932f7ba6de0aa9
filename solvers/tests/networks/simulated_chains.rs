use erlangen_solvers::ctmc::{
    self, CounterModel, Event, Model, Observer, Options as ChainOptions, Rate, SimulationError, Transitions,
};
use erlangen_solvers::simulation::{Options, Random, Tally};
use rand::{Rng, SeedableRng};

const COUNTERS: usize = 3;

fn budget(steps: u64) -> Options {
    Options::default().with_precision(0.0).with_budget(steps)
}

fn mean_counts(state: &[u32], time: f64, tallies: &mut [Tally]) {
    tallies.iter_mut().zip(state).for_each(|(tally, &count)| tally.add(f64::from(count) * time, time));
}

/// Weighted capacities, batch jumps, overflows that can be blocked too, and rates that are not
/// defined where their event is blocked.
fn random_model(random: &mut Random) -> CounterModel {
    let mut model = CounterModel::new();
    let counters: Vec<_> = (0..COUNTERS).map(|index| model.counter(format!("c{index}"), 4)).collect();
    model.weighted_capacity(counters.iter().map(|&counter| (counter, random.random_range(0..3))), 6);
    for &counter in &counters {
        let arrival = Rate::of([counter], |[count]| f64::from(3 - count) + 0.5);
        model.event(Event::new("in", [(counter, 1)], arrival.times(random.random_range(0.2..1.0))));
        model.event(Event::new("out", [(counter, -1)], Rate::each(counter, 1.0)));
    }
    for _ in 0..4 {
        let mut jump = || [0; 2].map(|_| (counters[random.random_range(0..COUNTERS)], random.random_range(-2..=2)));
        model.event(Event::new("move", jump(), Rate::constant(1.5)).when_blocked(jump()));
    }
    model
}

#[test]
fn intervals_cover_the_exact_means_of_random_counter_models() {
    let mut random = Random::seed_from_u64(5);
    let mut misses = 0;
    for seed in 0..40 {
        let model = random_model(&mut random);
        let chain = model.build(&ChainOptions::default()).unwrap();
        let distribution = chain.stationary(&ChainOptions::default()).unwrap().distribution;
        let outcome = model.simulate(&budget(200_000).with_seed(seed), COUNTERS, &mean_counts).unwrap();
        for (counter, estimate) in outcome.estimates.iter().map(|estimate| estimate.unwrap()).enumerate() {
            let error = (estimate.value - chain.mean(&distribution, |state| f64::from(state[counter]))).abs();
            assert!(error < 2.5 * estimate.half_width && estimate.relative_half_width() < 0.05, "seed {seed}");
            misses += usize::from(error > estimate.half_width);
        }
    }
    // Of 120 intervals about 6 miss.
    assert!((1..=15).contains(&misses), "{misses}");
}

#[test]
fn the_result_depends_on_the_seed_and_not_on_the_threads() {
    let model = random_model(&mut Random::seed_from_u64(1));
    let run = |options: Options| model.simulate(&options, COUNTERS, &mean_counts).unwrap();
    assert_eq!(run(budget(50_000).with_threads(1)), run(budget(50_000).with_threads(3)));
    assert_ne!(run(budget(50_000)), run(budget(50_000).with_seed(2)));
}

/// Goes round the states 0 and 1 at these rates.
struct Cycle([f64; 2]);

impl Model for Cycle {
    type State = usize;

    fn initial(&self) -> usize {
        0
    }

    fn transitions(&self, &state: &usize, to: &mut Transitions<usize>) {
        to.add(state, 1e6);
        to.add(1 - state, self.0[state]);
    }
}

#[derive(Clone)]
struct Seldom;

impl Observer<usize> for Seldom {
    fn stay(&mut self, &state: &usize, time: f64, tallies: &mut [Tally]) {
        tallies[0].add(state as f64 * time, time);
    }

    fn spacing(&self) -> u16 {
        4
    }
}

#[test]
fn spaced_looks_do_not_fall_in_step_with_a_periodic_chain() {
    let share = ctmc::simulate(&Cycle([1.0, 3.0]), &budget(400_000), 1, &Seldom).unwrap().estimates[0].unwrap();
    assert!((share.value - 0.25).abs() < 2.0 * share.half_width && share.half_width < 0.01, "{share:?}");
}

#[test]
fn an_absorbing_state_takes_all_the_time() {
    let share = ctmc::simulate(&Cycle([1.0, 0.0]), &budget(400_000), 1, &Seldom).unwrap().estimates[0].unwrap();
    assert_eq!(share.value, 1.0);
}

#[test]
fn a_bad_rate_ends_the_run_and_is_named() {
    let endless = budget(1_000_000_000_000_000);
    let error = ctmc::simulate(&Cycle([1.0, -3.0]), &endless, 1, &Seldom).unwrap_err();
    assert!(error.to_string().contains("1 -> 0 is -3"), "{error}");

    let mut model = CounterModel::new();
    let count = model.counter("count", 5);
    model.event(Event::new("rise", [(count, 1)], Rate::of([count], |[count]| 1.5 - f64::from(count))));
    let error = model.simulate(&endless, 1, &mean_counts).unwrap_err();
    assert!(error.to_string().contains("'rise' at (count=2) is -0.5"), "{error}");

    model.start_at(count, 6);
    assert!(matches!(model.simulate(&endless, 1, &mean_counts), Err(SimulationError::Model(_))));
}
