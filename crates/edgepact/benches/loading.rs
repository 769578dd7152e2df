//! The time from an edge list on disk to a checked problem, which should grow linearly.
#![expect(missing_docs, reason = "criterion's macros make public functions")]

use std::fs;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use edgepact::ProblemFile;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn loading(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let problem = folder.path().join("problem.toml");
    fs::write(
        &problem,
        "dimension = 2\ngraph = { file = 'links.txt' }\ntargets = { random = [0, 1] }",
    )
    .unwrap();
    let mut group = criterion.benchmark_group("load-edges");
    for edges in [100_000, 1_000_000] {
        // Random ends, with a mean degree of 8, are the worst case for the caches.
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let mut end = || random.random_range(0..edges / 4);
        fs::write(
            folder.path().join("links.txt"),
            (0..edges).map(|_| format!("{}\t{}\n", end(), end())).collect::<String>(),
        )
        .unwrap();
        group.sample_size(10).throughput(Throughput::Elements(edges));
        group.bench_function(edges.to_string(), |bencher| {
            bencher.iter(|| {
                assert!(
                    ProblemFile::read(&problem).unwrap().problem.edges().len() as u64 > edges - 100
                )
            });
        });
    }
    group.finish();
}

criterion_group!(benches, loading);
criterion_main!(benches);
