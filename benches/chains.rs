//! Exploring a model in the PRISM language, and reading and writing its chain.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use erlangen::ctmc::Options;
use erlangen::formats::chain::{Reader, export};
use erlangen::prism::{Constants, Model};

fn burst_path(criterion: &mut Criterion) {
    let constants =
        Constants::parse("constants", "wavelengths=9,sources=16,idle_rate=0.5,short_share=0.5,local_rate=1");
    let model = Model::parse("burst_path.sm", include_str!("../examples/burst_path.sm"), &constants.unwrap()).unwrap();
    let (options, folder) = (Options::default(), tempfile::tempdir().unwrap());
    let chain = model.build(&options).unwrap();

    let mut group = criterion.benchmark_group("chain files");
    group.sample_size(10).throughput(Throughput::Elements(chain.states() as u64));
    group.bench_function("explore", |bencher| bencher.iter(|| model.build(&options).unwrap()));
    for ending in ["tra", "drn", "mtx"] {
        let path = folder.path().join(format!("path.{ending}"));
        let bytes = export(&path, &chain).unwrap().iter().map(|file| file.metadata().unwrap().len()).sum();
        group.throughput(Throughput::Bytes(bytes));
        group.bench_function(format!("read/{ending}"), |bencher| {
            bencher.iter(|| Reader::new(&path).read(&options).unwrap())
        });
        group.bench_function(format!("write/{ending}"), |bencher| bencher.iter(|| export(&path, &chain).unwrap()));
    }
}

criterion_group!(benches, burst_path);
criterion_main!(benches);
