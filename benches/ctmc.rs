//! Building and sweeping the burst path of 516,172 states, with and without a stored generator.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use erlangen::ctmc::{Direction, Options, Solver, SparseChain};
use erlangen::obs::path::BurstPath;

const SWEEPS: usize = 40;

fn burst_path(criterion: &mut Criterion) {
    let model = BurstPath::new(4, 6).with_sources(16, 0.5).with_local_rate(1.0).counter_model().unwrap();
    let options = Options::default();
    let counters = model.build(&options).unwrap();
    let matrix = counters.generator(&options).unwrap();
    let stored = SparseChain::from_generator(matrix.view()).unwrap();

    let mut group = criterion.benchmark_group("burst path");
    group.sample_size(10).throughput(Throughput::Elements(counters.states() as u64));
    group.bench_function("build/counters", |bencher| bencher.iter(|| model.build(&options).unwrap()));
    group
        .bench_function("build/matrix", |bencher| bencher.iter(|| SparseChain::from_generator(matrix.view()).unwrap()));
    group.bench_function("solve/counters", |bencher| bencher.iter(|| counters.stationary(&options).unwrap()));
    group.bench_function("solve/matrix", |bencher| bencher.iter(|| stored.stationary(&options).unwrap()));

    // The iteration limit ends the solve after a known number of sweeps.
    let sweeps = options.with_solver(Solver::GaussSeidel(Direction::Backward)).with_max_iterations(SWEEPS - 1);
    group.throughput(Throughput::Elements((SWEEPS * counters.states()) as u64));
    group.bench_function("sweep/counters", |bencher| bencher.iter(|| counters.stationary(&sweeps).unwrap_err()));
    group.bench_function("sweep/matrix", |bencher| bencher.iter(|| stored.stationary(&sweeps).unwrap_err()));
}

criterion_group!(benches, burst_path);
criterion_main!(benches);
