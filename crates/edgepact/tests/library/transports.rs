//! Transports and thread counts change nothing but the time.

use edgepact::{Integrator, Method, Problem, Solution, Solver, Transport};

use crate::admm::{formation, grid};
use crate::model::Model;
use crate::paper;

fn without_timing(mut solution: Solution) -> Solution {
    (solution.seconds, solution.transport) = Default::default();
    solution
}

#[test]
fn every_transport_and_thread_count_gives_the_same_bits() {
    let problems = (0..6).map(|seed| Model::random(seed).problem());
    for problem in
        problems.chain([paper::problem(paper::STARTS), paper::with_gap(paper::STARTS, 0.1)])
    {
        for (method, integrator) in [
            (Method::Flow, Integrator::Implicit),
            (Method::Flow, Integrator::Rk4),
            (Method::Agreement, Integrator::Euler),
            (Method::Admm, Integrator::Implicit),
        ] {
            let solver = || {
                Solver::new(&problem)
                    .method(method)
                    .integrator(integrator)
                    .max_rounds(600)
                    .trajectory(true)
            };
            let direct = without_timing(solver().transport(Transport::Direct).solve().unwrap());
            for threads in [1, 2, 3, 100] {
                assert_eq!(without_timing(solver().threads(threads).solve().unwrap()), direct);
            }
        }
    }
}

#[test]
fn blocks_that_run_tile_by_tile_give_the_same_bits() {
    let side = 66;
    let diagonals =
        (side..side * side).filter(|k| k % side > 0 && k % 7 < 3).map(|k| (k - side - 1, k));
    let with_odd_cycles: Vec<_> = grid(side).into_iter().chain(diagonals).collect();
    let hubs: Vec<_> = (4..side * side).map(|k| (k % 4, k)).collect();
    for pairs in [grid(side), with_odd_cycles, hubs] {
        let (problem, _) = formation(side * side, &pairs, |draw| 0.5 + draw, 0.0);
        let solver = || Solver::new(&problem).max_rounds(75).trajectory(true);
        let direct = without_timing(solver().transport(Transport::Direct).solve().unwrap());
        for threads in [1, 2] {
            assert!(without_timing(solver().threads(threads).solve().unwrap()) == direct);
        }
    }
}

#[test]
fn constrained_agents_give_the_same_bits_too() {
    for problem in (0..10).map(crate::constrained::sample) {
        let direct =
            without_timing(Solver::new(&problem).transport(Transport::Direct).solve().unwrap());
        assert_eq!(without_timing(Solver::new(&problem).threads(3).solve().unwrap()), direct);
    }
}

#[test]
fn traffic_is_what_the_graph_implies() {
    let problem: Problem = paper::problem(paper::STARTS);
    for (method, numbers) in [(Method::Flow, 4), (Method::Agreement, 2)] {
        let traffic =
            Solver::new(&problem).method(method).threads(2).max_rounds(50).solve().unwrap().traffic;
        assert_eq!(
            (traffic.messages, traffic.payload_bytes, traffic.wire_bytes),
            (50 * 8, 50 * 8 * numbers * 8, 0)
        );
    }
}
