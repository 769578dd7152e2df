//! What recording the trajectory costs: the same solve with it and without.
//!
//! The whole of `solve` is timed, since the edges and the last frame are gathered after the last round.
#![expect(missing_docs, reason = "criterion's macros make public functions")]

mod common;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use edgepact::{Method, Solution, Solver};

fn recording(criterion: &mut Criterion) {
    const STEP: f64 = 0.01;
    // Few agents for long, the most that are all followed, and so many that they are sampled.
    for (side, rounds) in [(2, 1_000_000), (39, 2_000), (100, 300)] {
        let problem = common::grid(side);
        // With `until`, the small problem goes on after it has converged.
        let solve = |record: bool| -> Solution {
            let solver = Solver::new(&problem).method(Method::Flow).step(STEP);
            let solver = solver.until(STEP * rounds as f64).max_rounds(2 * rounds);
            solver.threads(1).trajectory(record).solve().unwrap()
        };
        let (plain, recorded) = (solve(false), solve(true));
        assert!(plain.status.is_success() && plain.agents == recorded.agents);
        assert!(plain.history.frames.is_empty() && !recorded.history.frames.is_empty());

        let mut group = criterion.benchmark_group(format!("recording/{}-agents", side * side));
        group.sample_size(20).sampling_mode(SamplingMode::Flat);
        for (name, record) in [("off", false), ("on", true)] {
            group.bench_function(name, |bencher| bencher.iter(|| solve(record)));
        }
        group.finish();
    }
}

criterion_group!(benches, recording);
criterion_main!(benches);
