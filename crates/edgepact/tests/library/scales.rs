//! Problems whose scales lie far apart, where a small residual is most likely to lie.

use edgepact::{Agent, Cost, Edge, Problem, Solver, Status, Transport};

use crate::assert_converged_to;

fn agent(id: i32, objective: &str) -> Agent {
    Agent::new(id).cost(Cost::expression(objective).unwrap())
}

fn pair(first: Agent, second: Agent) -> Solver<'static> {
    let problem =
        Problem::builder(2).agents([first, second]).edge(Edge::new(1, 2)).build().unwrap();
    Solver::new(&problem).transport(Transport::Direct).max_rounds(50_000)
}

#[test]
fn a_stiff_term_does_not_hide_a_soft_one() {
    let boxed = |agent: Agent| agent.lower([f64::NEG_INFINITY, 0.0]).upper([f64::INFINITY, 100.0]);
    for (first, second, optimum, within) in [
        (
            boxed(agent(1, "1e6*x[0]^2 - 1e-3*x[1]")),
            agent(2, "1e6*(x[0] - 1)^2"),
            [0.5, 100.0],
            1e-6,
        ),
        (
            agent(1, "1e8*x[0]^2 + 1e-4*(x[1] - 100)^2"),
            agent(2, "1e8*(x[0] - 1)^2 + 1e-4*(x[1] - 200)^2"),
            [0.5, 150.0],
            1e-4,
        ),
        (
            agent(1, "-log(x[0]) + x[1]^2").start([1.0, 0.0]),
            agent(2, "1e-6*x[0] + (x[1] - 1)^2"),
            [1e6, 0.5],
            1.0,
        ),
        (
            agent(1, "1e-3*x[0] + 1e6*x[1]").lower([0.0; 2]).upper([100.0; 2]).start([50.0, 0.0]),
            Agent::new(2),
            [0.0, 0.0],
            1e-6,
        ),
    ] {
        let solver = || pair(first.clone(), second.clone());
        for solution in [solver().solve().unwrap(), solver().solve_centrally().unwrap()] {
            assert_converged_to(&solution, &[optimum, optimum].concat(), within);
            assert!(solution.last.edge_residual < 1e-8);
        }
    }
}

#[test]
fn a_stiff_term_does_not_hide_that_there_is_no_minimum() {
    for objective in ["1e6*x[0]^2 + 1e-4*x[1]", "x[0]^2 - log(x[1])"] {
        let solver = || pair(agent(1, objective).start([0.0, 1.0]), agent(2, "(x[0] - 1)^2"));
        assert!(!solver().solve().unwrap().status.is_success(), "{objective}");
        assert!(!solver().solve_centrally().unwrap().status.is_success(), "{objective}");
    }
}

#[test]
fn a_soft_term_beside_a_huge_one_is_solved_or_the_run_says_what_hides_it() {
    let first = agent(1, "exp(x[0]) + 1e-6*(x[1] - 100)^2").lower([25.0, f64::NEG_INFINITY]);
    assert_converged_to(
        &pair(first.clone(), Agent::new(2)).solve().unwrap(),
        &[25.0, 100.0, 25.0, 100.0],
        1e-3,
    );

    // With ρ fixed at the curvature of the huge term, the soft one cannot move.
    let frozen = pair(first.start([25.0, 99.0]), Agent::new(2).start([25.0, 99.0]))
        .rho(1e11)
        .solve()
        .unwrap();
    assert_eq!(frozen.status, Status::RoundLimit);
    assert!(frozen.message.contains("agent 1 is so much weaker"), "{}", frozen.message);
}

#[test]
fn a_flat_optimum_at_map_coordinates_converges() {
    let square = |agent: Agent| agent.lower([5e6; 2]).upper([5e6 + 300.0; 2]);
    let first = square(Agent::new(1)).cost(Cost::quadratic(
        [[9e3, 2.7e4], [2.7e4, 8.1e4]],
        [-9e3 * 20_000_600.1, -2.7e4 * 20_000_600.1],
    ));
    let solution = pair(first, square(Agent::new(2))).solve().unwrap();
    let x = &solution.agents[0].x;
    assert!(
        solution.status == Status::Converged && (x[0] + 3.0 * x[1] - 20_000_600.1).abs() < 1e-5,
        "{}",
        solution.message
    );
}

#[test]
fn the_central_solve_copes_with_walls_flats_and_gearing() {
    for (first, second, optimum) in [
        (
            agent(1, "x[0]*log(x[0]) + 5*x[0] + x[1]^2").lower([0.0; 2]),
            Agent::new(2),
            (-6.0_f64).exp(),
        ),
        (
            agent(1, "exp(x[0]) + x[1]^2").start([-40.0, 0.0]),
            agent(2, "exp(-x[0])").start([40.0, 0.0]),
            0.0,
        ),
    ] {
        assert_converged_to(
            &pair(first, second).solve_centrally().unwrap(),
            &[optimum, 0.0, optimum, 0.0],
            1e-9,
        );
    }
    let geared = Problem::builder(1)
        .agents([Agent::new(1), Agent::new(2).lower([2.0])])
        .edge(Edge::new(1, 2).c([[1e5]]));
    assert_converged_to(
        &Solver::new(&geared.build().unwrap()).solve_centrally().unwrap(),
        &[2e5, 2.0],
        1e-3,
    );
}

#[test]
fn log_sum_exp_is_convex_even_where_its_hessian_is_all_rounding() {
    let first = agent(1, "log(exp(x[0]) + exp(x[1]))").start([10.0, -10.0]);
    assert_eq!(pair(first, agent(2, "x[0]^2 + x[1]^2")).solve().unwrap().warnings, [""; 0]);
}

/// Two buses, with x = (generation, own angle, the other's angle). The answer generates the `load`.
fn two_buses(admittance: f64, load: f64, capacity: f64) -> Problem {
    let (balance, free) = ([[1.0, -admittance, admittance]], f64::INFINITY);
    let plant = Agent::new("plant")
        .cost(Cost::expression(&format!("(x[0] / {load})^2 + x[0] / {load}")).unwrap());
    let plant = plant.lower([0.0, 0.0, -free]).upper([capacity, 0.0, free]).equal(balance, [0.0]);
    let town = Agent::new("town")
        .lower([0.0, -free, -free])
        .upper([0.0, free, free])
        .equal(balance, [load]);
    let (own, other) = ([0.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
    let line = Edge::new("plant", "town").a([own, other]).c([other, own]);
    Problem::builder(3).agents([plant, town]).edge(line).build().unwrap()
}

#[test]
fn units_far_apart_give_the_answer() {
    for admittance in [1e3, 1e5, 1e7, 1e9, 1e12] {
        for (load, least_squares) in
            [(50.0, false), (50.0, true), (0.05 * admittance, false), (0.05 * admittance, true)]
        {
            let problem = two_buses(admittance, load, f64::INFINITY);
            let solver = || Solver::new(&problem).least_squares(least_squares).max_rounds(20_000);
            for solution in [solver().solve().unwrap(), solver().solve_centrally().unwrap()] {
                let is_right = solution.status == Status::Converged
                    && (solution.last.objective - 2.0).abs() < 1e-6;
                assert!(
                    is_right && solution.conflict.is_empty(),
                    "{admittance} {load} {least_squares}: {}",
                    solution.message
                );
            }
        }
    }
}

#[test]
fn power_in_megawatts_is_solved_under_loss_and_its_conflicts_are_found() {
    let mut faults = edgepact::Faults::default();
    faults.loss = 0.1;
    let lossy = Solver::new(&two_buses(1e3, 50.0, 60.0))
        .network(faults, 0)
        .max_rounds(20_000)
        .solve()
        .unwrap();
    assert!(lossy.status == Status::Converged && (lossy.agents[0].x[0] - 50.0).abs() < 1e-5);
    let short = two_buses(1e4, 50.0, 40.0);
    assert_eq!(Solver::new(&short).solve().unwrap().status, Status::Infeasible);
    assert_eq!(Solver::new(&short).solve_centrally().unwrap().status, Status::Infeasible);
}
