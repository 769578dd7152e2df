//! A round allocates nothing. The count is global, so this is the only test in its process.

use std::alloc::System;

use edgepact::{Agent, Cost, Edge, Integrator, Method, Problem, Progress, Solver, Transport};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// A ring with every kind of cost and edge.
fn ring(dimension: usize) -> Problem {
    let cost = |k: usize| match k % 3 {
        0 => Cost::distance(vec![k as f64; dimension], 1.0),
        1 => Cost::expression("(x[0] - x[1])^2").unwrap(),
        _ => Cost::expression("cosh(x[1] - 1)").unwrap(),
    };
    let edge = |k: usize| match (k % 2, Edge::new(k, (k + 1) % 30)) {
        (0, plain) => plain,
        (_, edge) => edge.a([vec![1.0; dimension]]),
    };
    let agents = (0..30).map(|k| Agent::new(k).cost(cost(k)));
    Problem::builder(dimension).agents(agents).edges((0..30).map(edge)).build().unwrap()
}

#[test]
fn allocations_between_two_checks_do_not_grow_with_the_rounds() {
    for dimension in [2, 5] {
        for (transport, threads) in
            [(Transport::Direct, 1), (Transport::Channel, 1), (Transport::Channel, 2)]
        {
            for (method, integrator) in [
                (Method::Flow, Integrator::Implicit),
                (Method::Flow, Integrator::Rk4),
                (Method::Admm, Integrator::Implicit),
            ] {
                let mut legs = Vec::with_capacity(10_000);
                let count = |progress: &Progress| {
                    let stats = ALLOCATOR.stats();
                    legs.push((progress.round, stats.allocations + stats.reallocations));
                };
                let solver = Solver::new(&ring(dimension)).transport(transport).threads(threads);
                let solution = solver
                    .method(method)
                    .integrator(integrator)
                    .rho(1e4)
                    .max_rounds(6000)
                    .observer(count)
                    .solve();
                assert_eq!(solution.unwrap().last.round, 6000);
                // The last checks are over 200 rounds apart. Each allocates its handful of reports.
                for pair in legs[legs.len() - 6..].windows(2) {
                    assert!(pair[1].1 - pair[0].1 <= 10, "{transport} {integrator}: {pair:?}");
                }
            }
        }
    }
}
