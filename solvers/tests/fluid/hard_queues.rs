//! Queues on which eigenvalues, plain exponentials or subtraction would fail.

use erlangen_solvers::fluid::{Dynamics, FluidQueue, Options, SMALLEST_PROBABILITY};

use crate::{INFINITY, assert_close, on_off, solve};

#[test]
fn many_sources_keep_their_binomial_law_and_their_decay_rate() {
    const SOURCES: usize = 150;
    let (turn_on, capacity) = (0.1, 20.5);
    let mut generator = vec![vec![0.0; SOURCES + 1]; SOURCES + 1];
    for on in 0..SOURCES {
        (generator[on][on + 1], generator[on + 1][on]) = ((SOURCES - on) as f64 * turn_on, (on + 1) as f64);
    }
    let drifts: Vec<f64> = (0..=SOURCES).map(|on| on as f64 - capacity).collect();
    let solution = solve([0.0, INFINITY], [Dynamics::new(generator, drifts)]);

    // The last of these is 6e-157.
    let mut binomial = (1.0 + turn_on).powi(-(SOURCES as i32));
    for (on, probability) in solution.state_probabilities().into_iter().enumerate() {
        assert_close(probability, binomial, 1e-12);
        binomial *= turn_on * (SOURCES - on) as f64 / (on + 1) as f64;
    }
    let share = capacity / SOURCES as f64;
    let far = solution.level().at(400.0);
    assert_close(far.density / far.survival, (1.0 + turn_on - turn_on / share) / (1.0 - share), 1e-12);
}

#[test]
fn a_state_many_changes_away_is_right_close_to_the_bottom() {
    // Fluid rises from 0 through 30 phases of rate 1, and then falls back without a change.
    const PHASES: usize = 30;
    let chain = |restart: f64| {
        let mut generator = vec![vec![0.0; PHASES + 1]; PHASES + 1];
        generator[0][1] = restart;
        (1..=PHASES).for_each(|phase| generator[phase][(phase + 1) % (PHASES + 1)] = 1.0);
        Dynamics::new(generator, (0..=PHASES).map(|state| if state == 0 { -1.0 } else { 1.0 }).collect::<Vec<_>>())
    };
    let queue = FluidQueue::new([0.0, INFINITY], [chain(0.0)]).unwrap().with_boundaries([chain(1.0)]).unwrap();
    let solution = queue.solve(&Options::default()).unwrap();
    for x in [1e-3, 0.39, 0.41, 1.0, 5.0, 300.0_f64] {
        let poisson = (1..PHASES).fold((-x).exp(), |term, count| term * x / count as f64);
        assert_close(solution.by_state(x)[PHASES].density, poisson / (1.0 + 2.0 * PHASES as f64), 1e-12);
    }
}

#[test]
fn a_narrow_peak_far_from_zero_keeps_its_variance() {
    // The density falls like exp(-|x - peak| / 2) on both sides, and 5/8 of it lies above.
    let rising = Dynamics::new([[0.0, 1.0], [1.0, 0.0]], [-1.0, 2.0]);
    for peak in [1e4, 1e9, 1e15] {
        let far = solve([0.0, peak, INFINITY], [rising.clone(), rising.with_drifts([-1.0, 2.0 / 3.0])]);
        assert_close(far.level().mean(), peak + 0.5, 1e-15);
        assert_close(far.level().variance(), 7.75, 1e-13);
        let empty = far.level().masses()[0];
        assert!(empty > 0.0 && empty < SMALLEST_PROBABILITY, "{empty}");
    }
}

#[test]
fn two_wells_balance_across_a_barrier_beyond_the_range_of_a_double() {
    // The flux falls like exp(-x/3) and then grows like exp(x/3), so the barrier is 1e-1447.
    let ratio = |extra: f64| {
        let solution = solve([0.0, 1e4, 2e4 + extra], [on_off(1.5), on_off(3.0)]);
        assert!(solution.error_estimate() > 1e-12);
        solution.masses()[2][1] / solution.masses()[0][0]
    };
    for extra in [0.0, 30.0, -300.0] {
        assert_close(ratio(extra), 0.5 * (extra / 3.0).exp(), 1e-10);
    }
}

#[test]
fn cutting_a_regime_into_many_changes_nothing() {
    // Over 2,000 regimes the density grows by a factor of 1e868.
    let whole = solve([0.0, 6000.0], [on_off(3.0)]);
    let thresholds: Vec<f64> = (0..=2000).map(|index| 3.0 * f64::from(index)).collect();
    let cut = solve(thresholds, vec![on_off(3.0); 2000]);
    assert_close(cut.level().variance(), whole.level().variance(), 1e-12);
    assert_close(cut.level().at(4500.0).cdf, whole.level().at(4500.0).cdf, 1e-11);
    assert_eq!(cut.doublings(), 2000 * 3);
}

#[test]
fn a_tiny_drift_at_a_load_near_one_keeps_its_mean() {
    // A state of drift 1e-15 is as good as still. The others make an on-off source of load 0.999999.
    let generator = [[0.0, 1.0, 1.0], [1.0, 0.0, 0.0], [1.0, 0.0, 0.0]];
    let solution = solve([0.0, INFINITY], [Dynamics::new(generator, [-1.0, 0.999999, 1e-15])]);
    assert_close(solution.level().mean(), 0.999999e6, 1e-6);
    assert!((1e-10..1e-7).contains(&solution.error_estimate()));
}

#[test]
fn the_units_of_time_and_level_do_not_matter() {
    for (time, length) in [(1e-30, 1.0), (1e30, 1.0), (1.0, 1e-30), (1e-20, 1e20)] {
        let dynamics = Dynamics::new([[1.0 / time], [2.0 / time]], [-length / time, 1.5 * length / time]);
        let solution = solve([0.0, length, INFINITY], [dynamics.clone(), dynamics]);
        assert_close(solution.level().variance(), 8.75 * length * length, 1e-13);
        assert_close(solution.level().at(1920.0 * length).survival, 5.0 / 6.0 * (-640.0_f64).exp(), 1e-11);
    }
}

#[test]
fn an_infinite_regime_stops_doubling_once_nothing_crosses() {
    // Leaves are 0.3 wide, and exp(-x/3) falls below 2e-16 at 108.
    assert_eq!(solve([0.0, INFINITY], [on_off(1.5)]).doublings(), 9);
}
