//! What generality costs: `direct` and `channel` on one thread, against a loop written for one problem.
//!
//! The loops know that the graph is a 32 × 32 grid in the plane and that every cost is a squared distance.
//! They have no messages and no stopping check. Each run is checked to end where they do.

mod common;

use std::hint::black_box;
use std::time::Instant;

use edgepact::{Method, Solver, Transport};

const SIDE: usize = 32;
const AGENTS: usize = SIDE * SIDE;
const ROUNDS: u64 = 5000;
const REPEATS: usize = 11;
/// Small enough, and large enough, that neither method has converged when the rounds run out.
const STEP: f64 = 0.1;
const RHO: f64 = 200.0;
const THETA: f64 = 0.9;

type Point = [f64; 2];

fn targets() -> Vec<Point> {
    black_box((0..AGENTS).map(common::target).collect())
}

fn flow() -> Vec<Point> {
    let (targets, damped) = (targets(), STEP / (1.0 + 2.0 * STEP));
    let mut now = vec![([0.0; 2], [0.0; 2]); AGENTS];
    let mut next = now.clone();
    for _ in 0..ROUNDS {
        for k in 0..AGENTS {
            let (x, lambda): (Point, Point) = now[k];
            let (mut r, mut pull) = ([0.0; 2], [0.0; 2]);
            let mut hear = |present: bool, j: usize, b: Point| {
                for d in (0..2).filter(|_| present) {
                    r[d] += x[d] - now[j].0[d] - b[d];
                    pull[d] += lambda[d] - now[j].1[d];
                }
            };
            hear(k >= SIDE, k.wrapping_sub(SIDE), [0.0, 1.0]);
            hear(k % SIDE > 0, k.wrapping_sub(1), [1.0, 0.0]);
            hear(k % SIDE < SIDE - 1, k + 1, [-1.0, 0.0]);
            hear(k < AGENTS - SIDE, k + SIDE, [0.0, -1.0]);
            next[k] = (
                [0, 1].map(|d| x[d] - damped * (2.0 * (x[d] - targets[k][d]) + pull[d] + r[d])),
                [0, 1].map(|d| lambda[d] + STEP * r[d]),
            );
        }
        std::mem::swap(&mut now, &mut next);
    }
    now.into_iter().map(|(x, _)| x).collect()
}

fn admm() -> Vec<Point> {
    let (targets, edges) = (targets(), common::edges(SIDE).collect::<Vec<_>>());
    let mut stiffness = vec![2.0; AGENTS];
    edges.iter().flat_map(|&(i, j, _)| [i, j]).for_each(|end| stiffness[end] += RHO);
    let inverse: Vec<_> = stiffness.iter().map(|stiffness| 1.0 / stiffness).collect();
    let ends = |b: Point| [0.5, -0.5].map(|half| b.map(|b| half * RHO * b));
    let mut z: Vec<_> = edges.iter().map(|edge| ends(edge.2)).collect();
    let (mut x, mut pull) = (vec![[0.0; 2]; AGENTS], vec![[0.0; 2]; AGENTS]);
    for _ in 0..ROUNDS {
        for (&(i, j, b), [zi, zj]) in edges.iter().zip(&mut z) {
            let (xi, xj) = (x[i], x[j]);
            for d in 0..2 {
                let from_i = zi[d] + RHO * (2.0 * xi[d] - b[d]);
                let from_j = zj[d] + RHO * (2.0 * xj[d] + b[d]);
                zi[d] = (1.0 - THETA) * zi[d] - THETA * from_j;
                zj[d] = (1.0 - THETA) * zj[d] - THETA * from_i;
            }
            pull[i] = [0, 1].map(|d| pull[i][d] + zi[d] - 0.5 * RHO * b[d]);
            pull[j] = [0, 1].map(|d| pull[j][d] + zj[d] + 0.5 * RHO * b[d]);
        }
        for (((x, pull), target), inverse) in
            x.iter_mut().zip(&mut pull).zip(&targets).zip(&inverse)
        {
            *x = [0, 1].map(|d| (2.0 * target[d] - pull[d]) * inverse);
            *pull = [0.0; 2];
        }
    }
    x
}

/// The seconds that the loop, `direct` and `channel` take, one straight after the other.
fn once(method: Method, plain: fn() -> Vec<Point>) -> [f64; 3] {
    let (problem, started) = (common::grid(SIDE), Instant::now());
    let expected = plain();
    let seconds = started.elapsed().as_secs_f64();
    let [direct, channel] = [Transport::Direct, Transport::Channel].map(|transport| {
        let solver = Solver::new(&problem).method(method).transport(transport).threads(1);
        let solver = if method == Method::Flow { solver.step(STEP) } else { solver.rho(RHO) };
        let solution = solver.max_rounds(ROUNDS).solve().unwrap();
        assert_eq!(solution.last.round, ROUNDS);
        let found = solution.agents.iter().flat_map(|agent| &agent.x);
        assert!(found.zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-9));
        solution.seconds.solve
    });
    [seconds, direct, channel]
}

#[expect(clippy::print_stdout, reason = "the table is the result")]
fn main() {
    println!(
        "| Nanoseconds per agent and round | Plain loop | `direct` | `channel` |\n|---|---|---|---|"
    );
    for (method, plain) in [(Method::Flow, flow as fn() -> _), (Method::Admm, admm)] {
        let repeats: Vec<_> = (0..REPEATS).map(|_| once(method, plain)).collect();
        let [plain, direct, channel] = [0, 1, 2].map(|column| {
            let seconds = common::median(repeats.iter().map(|repeat| repeat[column]));
            1e9 * seconds / (AGENTS as f64 * ROUNDS as f64)
        });
        let [direct, channel] =
            [direct, channel].map(|time| format!("{time:.1}, or {:.1} ×", time / plain));
        println!("| `{method}` | {plain:.1} | {direct} | {channel} |");
    }
}
