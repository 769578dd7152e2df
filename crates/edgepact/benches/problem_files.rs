//! The time to read and solve whole problem files, with default settings.
//!
//! `EDGEPACT_PROBLEMS` lists them as `PATH` does. Without it, the dispatch example is timed.
#![expect(missing_docs, reason = "criterion's macros make public functions")]

use criterion::{Criterion, criterion_group, criterion_main};
use edgepact::{ProblemFile, Solver};

fn problem_files(criterion: &mut Criterion) {
    let paths = std::env::var_os("EDGEPACT_PROBLEMS")
        .unwrap_or_else(|| "../../configs/dispatch.toml".into());
    let mut group = criterion.benchmark_group("read-and-solve");
    for path in std::env::split_paths(&paths) {
        group.sample_size(10).bench_function(
            path.file_stem().unwrap().to_string_lossy(),
            |bencher| {
                bencher.iter(|| {
                    let file = ProblemFile::read(&path).unwrap();
                    let solution =
                        Solver::new(&file.problem).settings(&file.settings).solve().unwrap();
                    assert!(solution.status.is_success(), "{}", solution.message);
                });
            },
        );
    }
    group.finish();
}

criterion_group!(benches, problem_files);
criterion_main!(benches);
