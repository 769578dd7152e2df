//! Problems on which a wrong verdict would be easy.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use edgepact::{Agent, Cost, Edge, Interrupt, Objective, Problem, Solver, Status};

use crate::assert_converged_to;

fn tied(first: Agent, second: Agent, dimension: usize) -> Problem {
    Problem::builder(dimension).agents([first, second]).edge(Edge::new(1, 2)).build().unwrap()
}

fn formula(text: &str) -> Cost {
    Cost::expression(text).unwrap()
}

#[test]
fn an_entry_at_the_edge_of_its_domain_does_not_freeze_the_others() {
    for (energies, is_bounded) in
        [([0.0, 1.0, 38.0], true), ([2.0, 300.0, 0.5], true), ([0.0, 1.0, 25.0], false)]
    {
        let terms = [0, 1, 2].map(|k| format!("x[{k}] * log(x[{k}]) + {} * x[{k}]", energies[k]));
        let entropy = Agent::new(1).cost(formula(&terms.join(" + "))).start([0.3; 3]);
        let entropy = if is_bounded { entropy.lower([0.0; 3]) } else { entropy };
        let problem = tied(entropy, Agent::new(2).equal([[1.0; 3]], [1.0]), 3);
        let weights = energies.map(|energy: f64| (-energy).exp());
        let gibbs = weights.map(|weight| weight / weights.iter().sum::<f64>()).repeat(2);
        assert_converged_to(&Solver::new(&problem).max_rounds(5000).solve().unwrap(), &gibbs, 1e-7);
        assert_converged_to(&Solver::new(&problem).solve_centrally().unwrap(), &gibbs, 1e-9);
    }
}

#[test]
fn rows_that_are_nearly_parallel_are_never_called_a_conflict() {
    for angle in [1e-5, 1e-7, 1e-9] {
        // Both meet at (-1, 1): as two agents' own rows, and as two edges.
        let (level, tilted) = ([[1.0, 1.0]], [[1.0, 1.0 - angle]]);
        let first = Agent::new(1).cost(Cost::distance([0.0; 2], 1.0));
        let own =
            tied(first.clone().equal(level, [0.0]), Agent::new(2).at_most(tilted, [-angle]), 2);
        let edges =
            [Edge::new(1, 2), Edge::new(1, 3).a(level), Edge::new(2, 3).a(tilted).b([-angle])];
        let shared = Problem::builder(2)
            .agents([first, Agent::new(2), Agent::new(3)])
            .edges(edges)
            .build()
            .unwrap();
        for problem in [own, shared] {
            let solver = || Solver::new(&problem).tolerance(1e-12).max_rounds(3000);
            assert_eq!(solver().solve().unwrap().status, Status::RoundLimit, "{angle}");
            assert_ne!(solver().solve_centrally().unwrap().status, Status::Infeasible, "{angle}");
            assert_eq!(solver().check().unwrap().infeasible, None, "{angle}");
        }
    }
}

#[test]
fn rows_of_very_different_sizes_are_empty_only_if_they_are() {
    for gain in [1e4, 1e7, 1e12] {
        let line = |least_supply: f64| {
            let agent = Agent::new(1).cost(formula("x[2]")).equal([[gain, -gain, -1.0]], [-1.0]);
            let agent = agent.at_most(
                [[gain, -gain, 0.0], [-gain, gain, 0.0], [0.0, 0.0, -1.0]],
                [0.5, 0.5, -least_supply],
            );
            Problem::builder(3)
                .agents([agent, Agent::new(2).lower([0.0, -1.0, -9.0]).upper([0.0, 1.0, 9.0])])
                .edge(Edge::new(1, 2))
                .build()
        };
        let problem = line(0.0).unwrap();
        for solution in [
            Solver::new(&problem).solve().unwrap(),
            Solver::new(&problem).solve_centrally().unwrap(),
        ] {
            assert_converged_to(&solution, &[0.0, 0.5 / gain, 0.5].repeat(2), 1e-7);
        }
        assert_eq!(line(2.0).unwrap_err().cause, edgepact::Cause::EmptyRegion);
    }
    let apart = Agent::new(1).equal([[1e12, -1e12, -1.0], [1e12, -1e12, 0.0]], [1.0, 3.0]);
    let problem = Problem::builder(3).agent(apart).build().unwrap();
    assert!((Solver::new(&problem).solve().unwrap().agents[0].x[2] - 2.0).abs() < 1e-7);
}

#[test]
fn weak_logarithmic_barriers_do_not_diverge_and_the_central_solve_follows_them() {
    // Each robot keeps to a disc of its own, and they meet at the upper corner of the lens between the two.
    let robot = |id: i32, centre: f64| {
        let cost = format!(
            "(x[0] - 1)^2 + (x[1] - 30)^2 - 1e-7 * log(25 - (x[0] - ({centre}))^2 - x[1]^2)"
        );
        Agent::new(id).cost(formula(&cost)).start([centre, -4.0])
    };
    let problem = tied(robot(1, -3.0), robot(2, 3.0), 2);
    assert_converged_to(
        &Solver::new(&problem).solve_centrally().unwrap(),
        &[0.0, 4.0, 0.0, 4.0],
        1e-6,
    );
    assert_ne!(Solver::new(&problem).max_rounds(300).solve().unwrap().status, Status::Diverged);
}

#[test]
fn a_bound_that_moves_the_start_across_a_pole_gives_a_finite_objective() {
    let agent = Agent::new(1).cost(formula("1 / (x[0] - 1) + x[0]")).lower([1.5]);
    let solution =
        Solver::new(&Problem::builder(1).agent(agent).build().unwrap()).solve_centrally().unwrap();
    assert!(solution.status == Status::Converged && (solution.last.objective - 3.0).abs() < 1e-12);
}

#[test]
fn the_central_solve_reaches_an_optimum_on_the_edge_of_the_domain() {
    let problem = tied(
        Agent::new(1).cost(formula("x[0]^1.5 + x[0]")).lower([0.0]).start([1.0]),
        Agent::new(2),
        1,
    );
    assert_converged_to(&Solver::new(&problem).solve_centrally().unwrap(), &[0.0, 0.0], 1e-9);
}

#[test]
fn a_projection_in_thousands_of_dimensions_is_exact() {
    // The nearest point of the simplex to (1/n, 2/n, …) keeps the last 63 entries, less a common amount.
    let n = 2000;
    let target: Vec<_> = (1..=n).map(|k| k as f64 / n as f64).collect();
    let level = (target[n - 63..].iter().sum::<f64>() - 1.0) / 63.0;
    let nearest: Vec<_> = target.iter().map(|entry| (entry - level).max(0.0)).collect();
    let agent =
        Agent::new(1).cost(Cost::distance(target, 1.0)).lower(vec![0.0; n]).upper(vec![1.0; n]);
    let problem = Problem::builder(n).agent(agent.equal([vec![1.0; n]], [1.0])).build().unwrap();
    assert_converged_to(&Solver::new(&problem).solve().unwrap(), &nearest, 1e-9);
}

#[test]
fn an_interrupt_ends_a_local_solve_that_would_go_on() {
    /// From a stiff start, a solve takes all of its 30 iterations. The run is interrupted in the first, and each is slow.
    struct Slow(Interrupt, &'static AtomicUsize);

    impl Objective for Slow {
        fn value(&self, x: &[f64]) -> f64 {
            x[0].cosh()
        }

        fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
            if x[0] < 99.5 {
                self.0.trigger();
                self.1.fetch_add(1, Ordering::Relaxed);
                std::thread::sleep(Duration::from_millis(30));
            }
            gradient[0] = x[0].sinh();
        }

        fn hessian(&self, x: &[f64], hessian: &mut [f64]) {
            hessian[0] = x[0].cosh();
        }
    }

    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let stop = Interrupt::new();
    let agent = Agent::new(1).start([100.0]).cost(Cost::custom(Slow(stop.clone(), &CALLS)));
    let solution = Solver::new(&Problem::builder(1).agent(agent).build().unwrap())
        .rho(1.0)
        .interrupt(&stop)
        .solve()
        .unwrap();
    assert_eq!(solution.status, Status::Interrupted);
    assert!(CALLS.load(Ordering::Relaxed) < 40 && solution.agents[0].x[0] < 100.0);
}

#[test]
fn a_forecast_is_given_only_where_it_holds() {
    let ring = |cost: &dyn Fn(usize) -> Cost| {
        let edges = (0..40).map(|k| Edge::new(k, (k + 1) % 40));
        Solver::new(
            &Problem::builder(1)
                .agents((0..40).map(|k| Agent::new(k).cost(cost(k))))
                .edges(edges)
                .build()
                .unwrap(),
        )
    };
    let alike = |k: usize| Cost::distance([k as f64], 1.0 + (k % 3) as f64);
    let ratio = ring(&alike).check().unwrap().expected_rounds.unwrap()
        / ring(&alike).solve().unwrap().last.round as f64;
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
    let one_anchor = |k| if k == 0 { Cost::distance([1.0], 1.0) } else { Cost::default() };
    assert_eq!(ring(&one_anchor).check().unwrap().expected_rounds, None);
    assert_eq!(ring(&|_| formula("cosh(x[0])")).check().unwrap().expected_rounds, None);
}

#[test]
fn small_slips_get_a_meaning_a_warning_or_a_remedy() {
    let unlimited = Agent::new(2).at_most([[1.0], [-1.0]], [2.0, f64::INFINITY]);
    let problem = tied(Agent::new(1).cost(Cost::distance([3.0], 1.0)), unlimited, 1);
    assert_converged_to(&Solver::new(&problem).solve().unwrap(), &[2.0, 2.0], 1e-7);

    let loose = Problem::builder(1)
        .agents([1, 2].map(Agent::new))
        .edge(Edge::new(1, 2).a([[0.0]]))
        .build()
        .unwrap();
    assert_eq!(
        Solver::new(&loose).solve().unwrap().warnings,
        ["the rows of edge (1, 2) are all zero or without effect, so it ties nothing"]
    );

    let rounded = Agent::new(1).cost(Cost::quadratic([[1.0, 0.667], [0.667, 0.444]], [0.0; 2]));
    let error = Problem::builder(2).agent(rounded).build().unwrap_err().to_string();
    assert!(
        error.contains("eigenvalue, -6.1") && error.contains("add 6.8e-4 to its diagonal"),
        "{error}"
    );
}

#[test]
fn an_entropy_that_underflows_has_not_diverged() {
    let agents = [
        Agent::new(1).start([0.1, 1.0]).cost(formula("(x[0] / 0.01) * log(x[0] / 0.01) + x[1]^2")),
        Agent::new(2).cost(formula("1e6 * x[0] + x[0]^2 + (x[1] - 1)^2")),
    ];
    let problem = Problem::builder(2).agents(agents).edge(Edge::new(1, 2)).build().unwrap();
    let solution = Solver::new(&problem).max_rounds(3000).solve().unwrap();
    assert!(
        solution.status != Status::Diverged && solution.agents[0].x[0].abs() < 1e-9,
        "{}",
        solution.message
    );
}
