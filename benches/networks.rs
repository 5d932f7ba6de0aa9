//! Decomposing the burst path, and solving loss networks.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use std::path::Path;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use erlangen::ctmc::Options;
use erlangen::formats::network as files;
use erlangen::loss::network::{Link, Method, Network, Route};
use erlangen::obs::path::BurstPath;
use erlangen::simulation::{self, Random};
use rand::{Rng, SeedableRng};

fn path(criterion: &mut Criterion) {
    let path = |links: u32| BurstPath::new(links, 16).with_sources(32, 0.4).with_local_rate(2.0);
    let options = Options::default();
    let mut group = criterion.benchmark_group("path of 16 wavelengths");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for links in [6, 60] {
        group.bench_function(format!("windows/{links} links"), |bencher| {
            bencher.iter(|| path(links).decompose(2, &options).unwrap())
        });
    }
    group.bench_function("paper/6 links", |bencher| bencher.iter(|| path(6).battestilli_perros(&options).unwrap()));
    let events = simulation::Options::default().with_precision(0.0).with_budget(10_000_000);
    group.bench_function("1e7 events/6 links", |bencher| bencher.iter(|| path(6).simulate(&events).unwrap()));
}

/// 1,000 links of 1,000 circuits and 100,000 routes of 1 to 9 links, with calls of these `sizes`.
fn mesh(load_share: f64, sizes: &[u32]) -> Network {
    let mut random = Random::seed_from_u64(1);
    let route = |index: usize| {
        let (length, size) = (random.random_range(1..=9), sizes[index % sizes.len()]);
        let links = rand::seq::index::sample(&mut random, 1000, length);
        let load = load_share * random.random_range(1.0..3.0) / f64::from(size);
        Route::new("", load, links.iter().map(|link| (link, size)))
    };
    Network::new(vec![Link::new("", 1000); 1000], (0..100_000).map(route).collect())
}

fn networks(criterion: &mut Criterion) {
    let star = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/networks/star.toml");
    let star = files::read(&star, None, &files::Options::default()).unwrap().network;
    let mut group = criterion.benchmark_group("loss network");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (name, network, method) in [
        ("star/exact", star, Method::Exact),
        ("mesh/load 0.85", mesh(0.85, &[1]), Method::ErlangFixedPoint),
        ("mesh/load 100", mesh(100.0, &[1]), Method::ErlangFixedPoint),
        ("mesh/load 1.3, four sizes", mesh(1.3, &[1, 2, 5, 10]), Method::ReducedLoad),
    ] {
        group.bench_function(name, |bencher| bencher.iter(|| network.solve(method, &Options::default()).unwrap()));
    }
}

criterion_group!(benches, path, networks);
criterion_main!(benches);
