//! Rounds until every state stays within 1e-6 of the optimum: self-tuned ADMM against the best fixed ρ.
//!
//! The problems are planar formations with random targets. It counts rounds, so it is exact on any machine.

use edgepact::{Agent, Cost, Edge, Problem, Solver, Transport};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Weights are spread evenly in their logarithm over a factor of `spread`.
fn formation(pairs: &[(usize, usize)], spread: f64) -> Problem {
    let agents = 1 + pairs.iter().map(|&(i, j)| i.max(j)).max().unwrap();
    let mut random = ChaCha8Rng::seed_from_u64(2024);
    let mut point = || [(); 2].map(|()| random.random_range(-10.0..10.0_f64));
    let shape: Vec<_> = (0..agents).map(|_| point()).collect();
    let agent = |k| Agent::new(k).cost(Cost::distance(point(), spread.powf(point()[0] / 20.0)));
    let edges =
        pairs.iter().map(|&(i, j)| Edge::new(i, j).b([0, 1].map(|k| shape[i][k] - shape[j][k])));
    Problem::builder(2).agents((0..agents).map(agent)).edges(edges).build().unwrap()
}

/// The first check from which the error stays under 1e-6, if that is within `most` rounds, and the last ρ.
fn rounds(problem: &Problem, optimum: &[f64], rho: Option<f64>, most: u64) -> (u64, f64) {
    let run = |most| {
        let solver = Solver::new(problem).transport(Transport::Direct).max_rounds(most);
        rho.into_iter().fold(solver, Solver::rho).solve().unwrap()
    };
    let is_close = |round: u64| {
        let states = run(round).agents.into_iter().flat_map(|agent| agent.x);
        states.zip(optimum).all(|(x, best)| (x - best).abs() < 1e-6)
    };
    let whole = run(most);
    let checks: Vec<_> = whole.history.trace.iter().map(|check| check.round).collect();
    let reached = checks.iter().rev().take_while(|&&round| is_close(round)).last();
    (reached.copied().unwrap_or(u64::MAX), whole.parameters.rho.unwrap())
}

#[expect(clippy::print_stdout, reason = "the table is the result")]
fn main() {
    let ring = |n: usize| (0..n).map(|k| (k, (k + 1) % n)).collect::<Vec<_>>();
    let children =
        |n: usize, parent: fn(usize) -> usize| (1..n).map(|k| (parent(k), k)).collect::<Vec<_>>();
    let grid =
        (0..1024).filter(|k| k % 32 > 0).map(|k| (k - 1, k)).chain((32..1024).map(|k| (k - 32, k)));
    println!("| Graph | Curvatures | Self-tuned | Best fixed ρ | Ratio |\n|---|---|---|---|---|");
    for (name, pairs) in [
        ("Ring of 100", ring(100)),
        ("Ring of 1,000", ring(1000)),
        ("32 × 32 grid", grid.collect()),
        ("Path of 100", children(100, |k| k - 1)),
        ("Star of 100", children(100, |_| 0)),
        ("Binary tree of 511", children(511, |k| (k - 1) / 2)),
    ] {
        for (curvatures, spread) in [("equal", 1.0), ("1,000-fold", 1000.0)] {
            let problem = formation(&pairs, spread);
            let central = Solver::new(&problem).solve_centrally().unwrap();
            let optimum: Vec<_> = central.agents.into_iter().flat_map(|agent| agent.x).collect();
            let (tuned, rho) = rounds(&problem, &optimum, None, 1_000_000);
            // A coarse search over two decades, and then a fine one around its best.
            let mut best = (u64::MAX, rho);
            for factor in [1.8_f64, 1.12] {
                let centre = best.1;
                for rho in (-4..=4).map(|k| centre * factor.powi(k)) {
                    let found = rounds(&problem, &optimum, Some(rho), best.0.min(4 * tuned));
                    best = if found.0 < best.0 { found } else { best };
                }
            }
            println!(
                "| {name} | {curvatures} | {tuned} | {} | {:.2} |",
                best.0,
                tuned as f64 / best.0 as f64
            );
        }
    }
}
