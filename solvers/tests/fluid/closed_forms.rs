//! Queues whose distributions are known by formula.

use erlangen_solvers::fluid::{Dynamics, FluidQueue, Options};

use crate::{INFINITY, assert_close, on_off, solve};

#[test]
fn an_on_off_source_has_an_exponential_tail() {
    // P(level > x) = 5/6 exp(-x/3), of which the on state has 2/5.
    let solution = solve([0.0, INFINITY], [on_off(1.5)]);
    let level = solution.level();
    assert_close(level.mean(), 2.5, 1e-14);
    assert_close(level.variance(), 8.75, 1e-14);
    assert_eq!((solution.masses()[0][1], solution.loss_rate()), (0.0, 0.0));
    for x in [1e-30, 1e-9, 0.3, 7.0, 200.0, 1900.0] {
        let (tail, point, on) = (5.0 / 6.0 * (-x / 3.0_f64).exp(), level.at(x), solution.by_state(x)[1]);
        assert_close(point.survival, tail, 1e-12);
        assert_close(point.density, tail / 3.0, 1e-12);
        assert_close(point.cdf, 1.0 - tail, 1e-14);
        assert_close(on.survival, 0.4 * tail, 1e-12);
        assert_close(on.cdf, -(-x / 3.0).exp_m1() / 3.0, 1e-14);
    }
}

#[test]
fn levels_outside_the_buffer_and_on_its_ends() {
    let solution = solve([0.0, 5.0], [on_off(1.5)]);
    let (level, masses) = (solution.level(), solution.level().masses());
    for (x, cdf, survival) in [
        (-INFINITY, 0.0, 1.0),
        (-1e-300, 0.0, 1.0),
        (0.0, masses[0], 1.0 - masses[0]),
        (5.0_f64.next_down(), 1.0 - masses[1], masses[1]),
        (5.0, 1.0, 0.0),
        (INFINITY, 1.0, 0.0),
    ] {
        assert_close(level.at(x).cdf, cdf, 1e-13);
        assert_close(level.at(x).survival, survival, 1e-13);
    }
    assert!(level.at(f64::NAN).survival.is_nan());
}

#[test]
fn quantiles_invert_the_distribution_and_stop_at_masses() {
    let solution = solve([0.0, INFINITY], [on_off(1.5)]);
    for tail in [0.8, 0.5, 1e-3, 1e-30, 1e-270] {
        assert_close(solution.level().tail_quantile(tail).unwrap(), 3.0 * (5.0 / 6.0 / tail).ln(), 1e-12);
    }
    assert_eq!(solution.level().quantile(0.1), Ok(0.0));
    assert_close(solution.level_given(&[1]).unwrap().quantile(1e-40).unwrap(), 3e-40, 1e-12);

    // The level cannot pass 2, and rests there for much of the time.
    let capped = solve([0.0, 2.0, INFINITY], [on_off(3.0), on_off(-1.0)]);
    assert_eq!(capped.level().quantile(0.99), Ok(2.0));
    assert_eq!(capped.level().at(2.0).survival, 0.0);
}

#[test]
fn a_finite_buffer_loses_what_it_does_not_serve() {
    for (drift, size) in [(1.5, 5.0), (2.0, 40.0), (6.0, 0.01)] {
        let solution = solve([0.0, size], [on_off(drift)]);
        let mean_drift = (drift - 2.0) / 3.0;
        assert_close(solution.loss_rate(), mean_drift + solution.masses()[0][0], 1e-12);
    }
    let far = (-200.0_f64).exp();
    assert_close(solve([0.0, 600.0], [on_off(1.5)]).loss_rate(), far / 6.0 * 0.75, 1e-12);
}

#[test]
fn zero_mean_drift_spreads_the_level_evenly() {
    for size in [1.0, 1e3, 1e7] {
        let solution = solve([0.0, size], [on_off(2.0)]);
        let density = 1.5 / (1.5 * size + 1.5);
        for share in [0.001, 0.5, 0.9] {
            assert_close(solution.level().at(share * size).density, density, solution.error_estimate());
        }
        assert!(solution.error_estimate() < 1e-14 * (1.0 + size));
    }
}

#[test]
fn the_workload_of_an_erlang_queue_has_the_moments_of_takacs() {
    const LOAD: f64 = 0.8;
    for phases in [1, 3, 40] {
        let mut generator = vec![vec![0.0; phases + 1]; phases + 1];
        generator[0][1] = LOAD;
        (1..=phases).for_each(|phase| generator[phase][(phase + 1) % (phases + 1)] = phases as f64);
        let drifts: Vec<f64> = (0..=phases).map(|state| if state == 0 { -1.0 } else { 1.0 }).collect();
        let solution = solve([0.0, INFINITY], [Dynamics::new(generator, drifts)]);
        let workload = solution.level_given(&[0]).unwrap();

        let k = phases as f64;
        let (second, third) = ((k + 1.0) / k, (k + 1.0) * (k + 2.0) / (k * k));
        let mean = LOAD * second / (2.0 * (1.0 - LOAD));
        assert_close(workload.probability(), 1.0 / (1.0 + LOAD), 1e-13);
        assert_close(workload.masses()[0], 1.0 - LOAD, 1e-13);
        assert_close(workload.mean(), mean, 1e-13);
        assert_close(workload.variance(), mean * mean + LOAD * third / (3.0 * (1.0 - LOAD)), 1e-13);
    }
}

#[test]
fn the_three_ways_to_write_a_generator_agree() {
    let mean = |dynamics| solve([0.0, 3.0], [dynamics]).level().mean();
    assert_eq!(mean(Dynamics::new([[0.0, 1.0], [2.0, 0.0]], [-1.0, 1.5])), mean(on_off(1.5)));
    assert_eq!(mean(Dynamics::new([[1.0], [2.0]], [-1.0, 1.5])), mean(on_off(1.5)));
}

#[test]
fn queues_that_hardly_move() {
    for (drifts, size, level) in [([-1.0, -2.0], INFINITY, 0.0), ([0.0, 0.0], INFINITY, 0.0), ([0.0, 2.0], 7.0, 7.0)] {
        let solution = solve([0.0, size], [on_off(0.0).with_drifts(drifts)]);
        assert_close(solution.level().mean(), level, 1e-15);
        assert_close(solution.state_probabilities()[1], 1.0 / 3.0, 1e-15);
        assert_eq!(solution.level().at(level - 0.5).cdf, 0.0);
    }
    let filling = FluidQueue::new([0.0, 4.0], [Dynamics::new([[0.0]], [2.5])]).unwrap();
    assert_eq!(filling.solve(&Options::default()).unwrap().loss_rate(), 2.5);
}
