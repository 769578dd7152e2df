//! What recording the trajectory costs: the same solve with it and without.
//!
//! The whole of `solve` is timed, since the edges and the last frame are gathered after the last round.
#![expect(missing_docs, reason = "criterion's macros make public functions")]

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use edgepact::{Agent, Cost, Edge, Method, Problem, Solution, Solver};

fn grid(side: usize) -> Problem {
    let target = |k: usize| [(k * 37 % 21) as f64, (k * 53 % 17) as f64];
    let agents = (0..side * side).map(|k| Agent::new(k).cost(Cost::distance(target(k), 1.0)));
    let across =
        (0..side * side).filter(|k| k % side > 0).map(|k| Edge::new(k, k - 1).b([1.0, 0.0]));
    let down = (side..side * side).map(|k| Edge::new(k, k - side).b([0.0, 1.0]));
    Problem::builder(2).agents(agents).edges(across.chain(down)).build().unwrap()
}

fn recording(criterion: &mut Criterion) {
    const STEP: f64 = 0.01;
    // Few agents for long, the most that are all followed, and so many that they are sampled.
    for (side, rounds) in [(2, 1_000_000), (39, 2_000), (100, 300)] {
        let problem = grid(side);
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
