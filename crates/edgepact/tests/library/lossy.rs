//! Lost and late messages, and links that are down.

use edgepact::{Agent, Edge, Faults, Gain, Method, Outage, Problem, Solver, Status, Transport};

use crate::admm::{formation, grid, ring};
use crate::model::Model;
use crate::{assert_converged_to, paper, stacked};

fn lossy(problem: &Problem, loss: f64, delay: u64, seed: u64) -> Solver<'static> {
    let mut faults = Faults::default();
    (faults.loss, faults.delay) = (loss, (0, delay));
    Solver::new(problem).transport(Transport::Direct).network(faults, seed)
}

fn cut(problem: &Problem, outage: Outage) -> Solver<'static> {
    let mut faults = Faults::default();
    faults.outages.push(outage);
    Solver::new(problem).network(faults, 0)
}

#[test]
fn every_method_reaches_the_exact_optimum_of_random_problems() {
    for seed in 0..40 {
        let model = Model::random(seed);
        let (loss, delay) = [(0.5, 0), (0.1, 5), (0.5, 3), (0.9, 0)][seed as usize % 4];
        let solver = || lossy(&model.problem(), loss, delay, seed);
        assert_converged_to(&solver().solve().unwrap(), &model.optimum(), 1e-6);
        assert_converged_to(&solver().gain(Gain::Auto).solve().unwrap(), &model.optimum(), 1e-6);
    }
    for seed in 0..40 {
        let problem = crate::constrained::sample(seed);
        let central = Solver::new(&problem).solve_centrally().unwrap();
        assert_converged_to(
            &lossy(&problem, 0.5, 2, seed).solve().unwrap(),
            &stacked(&central),
            1e-6,
        );
    }
}

#[test]
fn the_flows_step_allows_for_staleness_without_any_curvature_to_damp_it() {
    for (loss, delay) in [(0.0, 12), (0.8, 0), (0.5, 4)] {
        let (problem, _) = formation(9, &grid(3), |_| 0.0, 0.0);
        let solution = lossy(&problem, loss, delay, 1).method(Method::Flow).solve().unwrap();
        assert_eq!(solution.status, Status::Converged, "{}", solution.message);
    }
}

#[test]
fn half_the_messages_lost_costs_a_few_times_the_rounds_and_is_counted() {
    let (problem, optimum) = formation(100, &ring(100), |_| 1.0, 0.0);
    let (solution, perfect) =
        (lossy(&problem, 0.5, 0, 7).solve().unwrap(), Solver::new(&problem).solve().unwrap());
    assert_converged_to(&solution, &optimum, 1e-6);
    assert!(solution.last.round < 4 * perfect.last.round, "{} rounds", solution.last.round);
    assert!(
        (solution.traffic.messages_lost as f64 / solution.traffic.messages as f64 - 0.5).abs()
            < 0.01
    );
    assert_eq!(
        solution.agents,
        lossy(&problem, 0.5, 0, 7).transport(Transport::Channel).threads(3).solve().unwrap().agents
    );
    assert_ne!(solution.agents, lossy(&problem, 0.5, 0, 8).solve().unwrap().agents);
}

#[test]
fn nothing_is_claimed_while_a_link_is_down() {
    let already_agreed = Problem::builder(1)
        .agents([Agent::new(3), Agent::new(4)])
        .edge(Edge::new(3, 4))
        .build()
        .unwrap();
    for problem in
        [already_agreed, paper::problem(paper::STARTS), paper::with_gap(paper::STARTS, 1.0)]
    {
        for method in [Method::Admm, Method::Flow] {
            let solution = cut(&problem, Outage::new(4, 3, 0..=u64::MAX))
                .method(method)
                .max_rounds(3000)
                .solve()
                .unwrap();
            assert_eq!(
                (solution.status, solution.traffic.messages_lost),
                (Status::RoundLimit, 6000)
            );
            assert!(solution.conflict.is_empty() && solution.silent == [(3.into(), 4.into())]);
            assert!(solution.message.contains("silent links: (3, 4)"), "{}", solution.message);
        }
    }
    let solution =
        cut(&paper::problem(paper::STARTS), Outage::new(3, 4, 5..=2000)).solve().unwrap();
    assert_converged_to(&solution, &paper::optimum(), 1e-6);
    assert!(solution.last.round > 2000 && solution.traffic.messages_lost == 2 * 1996);
}

#[test]
fn a_conflict_under_loss_is_proved_or_suspected_and_never_passed_over() {
    let problem = paper::with_gap(paper::STARTS, 2e-3);
    assert_eq!(lossy(&problem, 0.3, 2, 0).method(Method::Flow).solve().unwrap().conflict.len(), 3);
    let solution = lossy(&problem, 0.3, 2, 0).max_rounds(20_000).solve().unwrap();
    assert!(
        solution.status == Status::Infeasible || solution.message.contains("conflict"),
        "{}",
        solution.message
    );
    assert!(solution.conflict.iter().all(|edge| edge.j.as_str() != "4"));
}

#[test]
fn a_conflict_under_loss_does_not_drive_rho_up_and_the_states_away() {
    for seed in 0..10 {
        let problem = paper::with_gap(paper::STARTS, 0.3);
        let compromise = Solver::new(&problem).least_squares(true).solve_centrally().unwrap();
        let solution =
            lossy(&problem, 0.3, 0, seed).least_squares(true).max_rounds(20_000).solve().unwrap();
        assert_eq!(solution.status, Status::RoundLimit);
        assert!(crate::error(&solution, &stacked(&compromise)) < 1.0, "{:?}", solution.parameters);
    }
}
