//! The fluid engine by the number of regimes and states, the QoS design search, and the schedulers.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use erlangen::fluid::{Dynamics, FluidQueue, Options};
use erlangen::obs::qos::{Design, Link, Scheduler};
use erlangen::simulation;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const BURSTS: u64 = 4_000_000;

/// Dense generators and regimes of width 1, of which the last is infinite. The load is about 0.7.
fn random_queue(states: usize, regimes: usize) -> FluidQueue {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut regime = |_| {
        let mut row = |_| (1..states).map(|_| random.random()).collect::<Vec<f64>>();
        let generator: Vec<_> = (0..states).map(&mut row).collect();
        let drifts: Vec<_> = (0..states).map(|state| random.random_range(0.9..1.1) * [-1.0, 0.7][state % 2]).collect();
        Dynamics::new(generator, drifts)
    };
    let thresholds: Vec<f64> = (0..regimes).map(|index| index as f64).chain([f64::INFINITY]).collect();
    FluidQueue::new(thresholds, (0..regimes).map(&mut regime).collect::<Vec<_>>()).unwrap()
}

fn engine(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("fluid");
    group.sample_size(10);
    for (states, regimes) in [(10, 20), (10, 200), (10, 2000), (100, 20), (400, 1)] {
        let queue = random_queue(states, regimes);
        group.throughput(Throughput::Elements(regimes as u64));
        group.bench_function(format!("{states} states x {regimes} regimes"), |bencher| {
            bencher.iter(|| queue.solve(&Options::default()).unwrap());
        });
    }
}

fn qos(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("qos");
    group.sample_size(10);
    let design = Design::new(4, [3.0, 1.0], [0.1, 1e-4], 20.0);
    group.bench_function("design", |bencher| bencher.iter(|| design.solve().unwrap()));

    let link = Link::new(4, [1.6, 1.6], [0.0, 3.0]);
    let options = simulation::Options::default().with_precision(0.0).with_budget(BURSTS).with_threads(1);
    group.throughput(Throughput::Elements(BURSTS));
    for scheduler in [Scheduler::Blauc, Scheduler::Lauc, Scheduler::GroupLauc(1.0), Scheduler::LaucVf] {
        group.bench_function(format!("{scheduler:?} on one thread"), |bencher| {
            bencher.iter(|| link.simulate(scheduler, &options).unwrap());
        });
    }
}

criterion_group!(benches, engine, qos);
criterion_main!(benches);
