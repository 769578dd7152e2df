//! How the time of a round on `channel` changes with the threads and the agents, on grids in the plane.
//!
//! Each figure is the median over solves of a fixed number of rounds, convergence checks included.

mod common;

use edgepact::{Method, Problem, Solver};

const REPEATS: usize = 5;

/// Nanoseconds per agent and round. Without `threads`, the choice is the solver's.
fn time(problem: &Problem, method: Method, threads: Option<usize>, rounds: u64) -> f64 {
    let solver = Solver::new(problem).method(method).max_rounds(rounds);
    let solution = threads.into_iter().fold(solver, Solver::threads).solve().unwrap();
    1e9 * solution.seconds.solve / (solution.agents.len() as f64 * solution.last.round as f64)
}

#[expect(clippy::print_stdout, reason = "the table is the result")]
fn main() {
    println!("| Agents | Method | 1 thread | 2 threads | Default |\n|---|---|---|---|---|");
    for (side, rounds) in [(4, 20_000), (16, 5000), (32, 2000), (100, 200), (317, 200)] {
        let problem = common::grid(side);
        for method in [Method::Flow, Method::Admm] {
            // Taking turns spreads a slow spell of the machine over all three.
            let turn =
                |_| [Some(1), Some(2), None].map(|threads| time(&problem, method, threads, rounds));
            let repeats: Vec<_> = (0..REPEATS).map(turn).collect();
            let [one, two, default] =
                [0, 1, 2].map(|column| common::median(repeats.iter().map(|repeat| repeat[column])));
            println!("| {} | `{method}` | {one:.0} | {two:.0} | {default:.0} |", side * side);
        }
    }
}
