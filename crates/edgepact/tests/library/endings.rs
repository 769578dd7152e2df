//! Every way a run can end, and that none is claimed falsely.

use std::sync::atomic::{AtomicUsize, Ordering};

use edgepact::{
    Agent, Cause, Cost, Edge, Error, Gain, Integrator, Interrupt, Method, Objective, Problem,
    Progress, RunError, Solver, Status, Transport,
};

use crate::{assert_converged_to, paper, stacked};

fn flow(problem: &Problem) -> Solver<'static> {
    Solver::new(problem).method(Method::Flow)
}

/// A ring whose agent k wants to be at `origin` + k, and must be 0.1 k past agent 0.
fn ring(agents: usize, origin: f64, weight: f64) -> (Problem, Vec<f64>) {
    let place = |k: usize| 0.1 * k as f64;
    let agent = |k| Agent::new(k).cost(Cost::distance([origin + k as f64], weight));
    let edge = |k| Edge::new(k, (k + 1) % agents).b([place(k) - place((k + 1) % agents)]);
    let problem = Problem::builder(1).agents((0..agents).map(agent)).edges((0..agents).map(edge));
    let first = origin + 0.45 * (agents - 1) as f64;
    (problem.build().unwrap(), (0..agents).map(|k| first + place(k)).collect())
}

fn pair(first: &str, second: &str) -> Problem {
    let agent = |id, text| Agent::new(id).start([1.0]).cost(Cost::expression(text).unwrap());
    Problem::builder(1)
        .agents([agent(1, first), agent(2, second)])
        .edge(Edge::new(1, 2))
        .build()
        .unwrap()
}

#[test]
fn a_slow_run_ends_at_the_limit_and_says_what_to_try() {
    let solution = flow(&ring(100, 0.0, 1.0).0).max_rounds(5000).solve().unwrap();
    assert_eq!((solution.status, solution.last.round), (Status::RoundLimit, 5000));
    assert!(solution.conflict.is_empty());
    assert!(
        solution.message.contains("`gain = auto`")
            && solution.warnings[0].contains("`gain = auto`")
    );
}

#[test]
fn converged_means_close_even_when_the_residuals_say_little() {
    // With so high a gain the edges are met at once, and the flat direction creeps.
    let cost = |k: f64| Cost::quadratic([[2.0, 0.0], [0.0, 2e-4]], [k, -2e-4 * k]);
    let agents = [1, 2].map(|k| Agent::new(k).cost(cost(f64::from(k))));
    let problem = Problem::builder(2).agents(agents).edge(Edge::new(1, 2)).build().unwrap();
    assert_converged_to(&flow(&problem).solve().unwrap(), &[-0.75, 1.5, -0.75, 1.5], 1e-6);
}

#[test]
fn weak_objectives_are_not_mistaken_for_none() {
    for weight in [1e-12, 1e-30] {
        let (problem, optimum) = ring(5, 3.0, weight);
        assert_eq!(flow(&problem).max_rounds(5000).solve().unwrap().status, Status::RoundLimit);
        assert_converged_to(&flow(&problem).gain(Gain::Auto).solve().unwrap(), &optimum, 1e-6);
    }
}

#[test]
fn map_coordinates_converge_to_what_rounding_allows() {
    let (problem, optimum) = ring(40, 5.4e8, 1.0);
    assert_converged_to(&flow(&problem).gain(Gain::Auto).solve().unwrap(), &optimum, 1e-4);
    assert_converged_to(&flow(&problem).solve_centrally().unwrap(), &optimum, 1e-6);
    let (problem, optimum) = ring(6, 3.0, 1.0);
    assert_converged_to(&flow(&problem).tolerance(0.0).solve().unwrap(), &optimum, 1e-12);
}

#[test]
fn a_problem_without_a_minimum_never_converges() {
    for text in ["x[0]", "1e-14 * x[0]", "exp(x[0])", "-log(x[0])", "-sqrt(x[0])", "-x[0]^4"] {
        let problem = pair(text, "0");
        let solver = || flow(&problem).max_rounds(20_000);
        for solution in [
            solver().solve(),
            solver().gain(Gain::Auto).solve(),
            solver().solve_centrally(),
            solver().method(Method::Admm).solve(),
        ] {
            let status = solution.unwrap().status;
            assert!(matches!(status, Status::RoundLimit | Status::Diverged), "{text}: {status}");
        }
    }
}

#[test]
fn conflicts_of_any_size_above_the_tolerance_are_named() {
    for gap in [30.0, 2e-3, 3e-8] {
        for method in [Method::Flow, Method::Agreement, Method::Admm] {
            let solution =
                Solver::new(&paper::with_gap(paper::STARTS, gap)).method(method).solve().unwrap();
            assert_eq!((solution.status, solution.conflict.len()), (Status::Infeasible, 3));
            assert!(
                solution
                    .conflict
                    .iter()
                    .all(|edge| edge.j.as_str() != "4" && (edge.residual - gap / 3.0).abs() < 2e-9)
            );
        }
    }
    assert_converged_to(
        &flow(&paper::with_gap(paper::STARTS, 1e-10)).solve().unwrap(),
        &paper::optimum(),
        1e-6,
    );
}

#[test]
fn divergence_names_the_first_agent_to_fail_and_the_cure() {
    let [a, b, c, _] = paper::STARTS;
    let solver = || flow(&paper::problem([a, b, c, [10.0, 10.0]])).integrator(Integrator::Euler);
    let solution = solver().step(0.1).solve().unwrap();
    assert_eq!((solution.status, solution.at_fault.clone()), (Status::Diverged, Some(4.into())));
    assert!(solution.message.contains("agent 4") && solution.message.contains("`step = "));
    assert!(stacked(&solution).iter().all(|value| value.is_finite()));

    let solution = flow(&pair("-log(x[0])", "(x[0] + 50)^2"))
        .integrator(Integrator::Euler)
        .step(0.2)
        .solve()
        .unwrap();
    assert!(
        solution.message.contains("agent 1 went where its objective is not finite"),
        "{}",
        solution.message
    );
}

#[test]
fn limits_of_zero_return_the_start() {
    let problem = paper::problem(paper::STARTS);
    for (solver, status) in [
        (flow(&problem).max_rounds(0), Status::RoundLimit),
        (flow(&problem).time_limit(0.0), Status::TimeLimit),
    ] {
        let solution = solver.solve().unwrap();
        assert_eq!((solution.status, stacked(&solution)), (status, paper::STARTS.concat()));
    }
    assert_eq!(
        flow(&problem).integrator(Integrator::Rk4).max_rounds(10).solve().unwrap().last.round,
        8
    );
}

#[test]
fn an_interrupt_stops_every_agent_at_one_round() {
    let (problem, _) = ring(50, 0.0, 1.0);
    let interrupt = Interrupt::new();
    let stop = |progress: &Progress| {
        if progress.round >= 300 {
            interrupt.trigger();
        }
    };
    let stopped = Solver::new(&problem)
        .method(Method::Flow)
        .threads(3)
        .interrupt(&interrupt)
        .observer(stop)
        .solve()
        .unwrap();
    assert_eq!(stopped.status, Status::Interrupted);
    assert_eq!(
        stopped.agents,
        flow(&problem).max_rounds(stopped.last.round).solve().unwrap().agents
    );
}

/// x², until its calls run out.
struct Fuse(AtomicUsize);

impl Objective for Fuse {
    fn value(&self, x: &[f64]) -> f64 {
        assert!(self.0.fetch_sub(1, Ordering::Relaxed) > 0, "the fuse blew");
        x[0] * x[0]
    }

    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        gradient[0] = 2.0 * x[0];
    }
}

#[test]
fn an_agent_that_panics_ends_the_run_with_its_name() {
    let run = |culprit: usize, calls: usize, transport, threads| {
        let cost = |k| {
            if k == culprit {
                Cost::custom(Fuse(calls.into()))
            } else {
                Cost::distance([k as f64], 1.0)
            }
        };
        let problem = Problem::builder(1).agents((0..9).map(|k| Agent::new(k).cost(cost(k))));
        let problem = problem.edges((1..9).map(|k| Edge::new(k - 1, k))).build().unwrap();
        flow(&problem).transport(transport).threads(threads).solve().unwrap_err()
    };
    for culprit in [0, 4, 8] {
        for (transport, threads) in
            [(Transport::Direct, 1), (Transport::Channel, 1), (Transport::Channel, 3)]
        {
            for calls in [2, 3, 500] {
                let error = run(culprit, calls, transport, threads);
                assert!(matches!(error, Error::Run(RunError::AgentPanicked { .. })));
                assert_eq!(error.to_string(), format!("agent {culprit} panicked: the fuse blew"));
            }
        }
    }
    let at_the_start = run(4, 0, Transport::Channel, 1);
    assert!(
        matches!(at_the_start, Error::Problem(error) if matches!(error.cause, Cause::ObjectivePanicked(_)))
    );
}

#[test]
fn objectives_that_are_not_convex_are_refused_or_flagged() {
    let refused = flow(&pair("x[0]^2 - 2 * (x[0] - 1)^2", "0")).solve().unwrap_err();
    assert!(matches!(refused, Error::Problem(error) if error.cause == Cause::NotConvex));
    let at_a_maximum = flow(&pair("cos(x[0] - 1)", "0")).solve().unwrap();
    assert!(
        at_a_maximum
            .warnings
            .iter()
            .any(|warning| warning.contains("agent 1 is not convex at the result"))
    );
}
