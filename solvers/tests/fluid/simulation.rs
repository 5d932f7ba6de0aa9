//! Replications and their confidence intervals.

use std::ops::ControlFlow;

use erlangen_solvers::simulation::{Error, Options, Outcome, Random, Replication, Tally, replicate};
use rand::Rng;

/// A coin that repeats its last throw nine times in ten, and starts on heads. The figures are the
/// share of heads, something that never happens, and something that is never tried.
struct StickyCoin {
    random: Random,
    heads: bool,
}

const HEADS: f64 = 0.2;

impl Replication for StickyCoin {
    fn advance(&mut self, steps: u64, tallies: &mut [Tally]) {
        for _ in 0..steps {
            if self.random.random_bool(0.1) {
                self.heads = self.random.random_bool(HEADS);
            }
            tallies[0].add(f64::from(self.heads), 1.0);
            tallies[1].add(0.0, 1.0);
        }
    }
}

fn throw(options: &Options, deciding: usize) -> Result<Outcome, Error> {
    replicate(options, 3, |figure| figure == deciding, |random| StickyCoin { random, heads: true })
}

#[test]
fn intervals_cover_the_truth_about_95_times_in_100() {
    let covers = |seed: &u64| {
        let options = Options::default().with_seed(*seed).with_budget(30_000);
        let estimate = throw(&options, 0).unwrap().estimates[0].unwrap();
        (estimate.value - HEADS).abs() <= estimate.half_width
    };
    // Three standard deviations either side of 950.
    let covered = (0..1000).filter(covers).count();
    assert!((929..=971).contains(&covered), "{covered}");
}

#[test]
fn the_seed_decides_the_result_and_the_threads_do_not() {
    let options = Options::default().with_budget(100_000);
    assert_eq!(throw(&options.clone().with_threads(1), 0), throw(&options.clone().with_threads(3), 0));
    assert_ne!(throw(&options, 0), throw(&options.with_seed(2), 0));
}

#[test]
fn a_run_ends_soon_after_it_is_precise() {
    let outcome = throw(&Options::default().with_precision(0.01), 0).unwrap();
    assert!(outcome.precise && outcome.estimates[0].unwrap().relative_half_width() < 0.01);
    // The coin's correlation makes the variance 19 times that of independent throws, so 2.9e6 are needed.
    assert!((1_500_000..8_000_000).contains(&outcome.steps), "{}", outcome.steps);
}

#[test]
fn what_is_never_seen_gets_a_bound_and_spends_the_budget() {
    let outcome = throw(&Options::default().with_budget(1_000_000), 1).unwrap();
    assert_eq!((outcome.precise, outcome.steps, outcome.estimates[2]), (false, 1_000_000, None));
    let bound = outcome.estimates[1].unwrap().upper_bound.unwrap();
    assert!((3e-6..=3e-6 / 0.9).contains(&bound), "{bound}");
}

#[test]
fn bad_options_and_interruptions_are_errors() {
    let options = Options::default;
    for (options, name) in [
        (options().with_precision(f64::NAN), "precision"),
        (options().with_precision(1.0), "precision"),
        (options().with_budget(9_999), "budget"),
        (options().with_threads(0), "threads"),
    ] {
        let error = throw(&options, 0).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().starts_with(name), "{error}");
    }
    let stopping =
        options().with_progress(|spent| if spent > 1e-3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
    assert_eq!(throw(&stopping, 1), Err(Error::Interrupted));
}
