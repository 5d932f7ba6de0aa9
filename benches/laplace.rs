//! Inversion by the kind of function, and exact assembly by the kind of law.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use erlangen::laplace::{Expression, Options, invert};
use erlangen::obs::assembly::Assembly;

fn inversion(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("invert");
    let cases = [("smooth", "1/sqrt(s)"), ("tail", "1/(s+1)"), ("sine", "1/(s^2+1)"), ("jump", "exp(-s)/s")];
    for (name, text) in cases {
        let expression = Expression::parse(text, "s", &[]).unwrap();
        for count in [1, 100] {
            let times: Vec<f64> = (0..count).map(|index| 1.5 + 0.5 * f64::from(index)).collect();
            group.throughput(Throughput::Elements(times.len() as u64));
            group.bench_function(format!("{name}/{count}"), |bencher| {
                bencher.iter(|| invert(|s| expression.evaluate(s), &times, &Options::default()).unwrap());
            });
        }
    }
}

fn assembly(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("assembly");
    group.sample_size(10);
    let laws =
        [("gamma", "erlang:k=2,mean=1"), ("lattice", "empirical:values=0.5,1,1.5"), ("grid", "lognormal:mean=1,scv=1")];
    for (name, law) in laws {
        for packets in [10.0, 1000.0] {
            let model = Assembly::new(law.parse().unwrap(), law.parse().unwrap());
            let model =
                model.with_max_length(packets).with_timeout(packets).with_points(&[packets - 1.0, packets + 1.0]);
            group.bench_function(format!("{name}/{packets}"), |bencher| bencher.iter(|| model.exact().unwrap()));
        }
    }
}

criterion_group!(benches, inversion, assembly);
criterion_main!(benches);
