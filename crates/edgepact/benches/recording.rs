//! What recording the trajectory costs: the same solve with it and without.
//!
//! The whole of `solve` is timed, since the edges and the last frame are gathered after the last round.

mod common;

use std::time::Instant;

use edgepact::{Method, Solver};

const STEP: f64 = 0.01;
const REPEATS: usize = 21;

#[expect(clippy::print_stdout, reason = "the table is the result")]
fn main() {
    println!("| Agents | Rounds | Time with recording, over that without |\n|---|---|---|");
    // Few agents for long, the most that are all followed, and so many that they are sampled.
    for (side, rounds) in [(2, 300_000), (39, 1_000), (100, 200)] {
        let problem = common::grid(side);
        // With `until`, the small problem goes on after it has converged.
        let solve = |record: bool| {
            let solver = Solver::new(&problem).method(Method::Flow).step(STEP).threads(1);
            let started = Instant::now();
            let solution =
                solver.until(STEP * f64::from(rounds)).trajectory(record).solve().unwrap();
            assert!(solution.status.is_success() && solution.history.frames.is_empty() != record);
            started.elapsed().as_secs_f64()
        };
        // One straight after the other, both see the machine in the same mood.
        let ratio = common::median((0..REPEATS).map(|_| solve(true) / solve(false)));
        println!("| {} | {rounds} | {ratio:.2} |", side * side);
    }
}
