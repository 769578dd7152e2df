//! The distributed updates against the paper's compact form.

use edgepact::{Agent, Cost, Edge, Gain, Integrator, Method, Problem, Solver, Status};
use nalgebra::DMatrix;

use crate::model::Model;
use crate::{assert_converged_to, error, paper, stacked};

#[test]
fn every_integrator_takes_the_steps_of_the_compact_form() {
    for (seed, gain) in (0..20).zip([1.0, 2.5].into_iter().cycle()) {
        let model = Model::random(seed);
        let (h, size) = (0.01, model.starts.len());
        let m = model.flow(gain) * h;
        let one = DMatrix::identity(m.nrows(), m.nrows());
        let mut damping = one.clone();
        let inverse = (DMatrix::identity(size, size) + &model.q * h).try_inverse().unwrap();
        damping.view_mut((0, 0), (size, size)).copy_from(&inverse);
        for (integrator, map) in [
            (Integrator::Euler, &one + &m),
            (Integrator::Implicit, &one + damping * &m),
            (Integrator::Rk4, &one + &m + m.pow(2) / 2.0 + m.pow(3) / 6.0 + m.pow(4) / 24.0),
        ] {
            let solver =
                Solver::new(&model.problem()).integrator(integrator).gain(Gain::Fixed(gain));
            let solution = solver.step(h).until(0.6).solve().unwrap();
            assert_eq!(
                (solution.status, solution.last.round),
                (Status::TimeReached, 60 * integrator.rounds_per_step())
            );
            assert!(
                error(&solution, &model.iterate(&map, 60)) < 1e-11,
                "{integrator}, seed {seed}"
            );
        }
    }
}

#[test]
fn each_integrator_has_its_order_of_accuracy() {
    let model = Model::random(3);
    let exact = model.iterate(&model.flow(1.0).exp(), 1);
    let nonlinear = paper::problem(paper::STARTS);
    for (integrator, order) in
        [(Integrator::Implicit, 1.0), (Integrator::Euler, 1.0), (Integrator::Rk4, 4.0)]
    {
        let run = |problem: &Problem, h| {
            Solver::new(problem).integrator(integrator).step(h).until(1.0).solve().unwrap()
        };
        let [coarse, fine] = [0.01, 0.005].map(|h| error(&run(&model.problem(), h), &exact));
        assert!(
            ((coarse / fine).log2() - order).abs() < 0.15,
            "{integrator}: {coarse:e}, {fine:e}"
        );

        // With no closed form, successive differences shrink at the same order.
        let [a, b, c] = [0.004, 0.002, 0.001].map(|h| run(&nonlinear, h));
        let measured = (error(&a, &stacked(&b)) / error(&b, &stacked(&c))).log2();
        assert!((measured - order).abs() < 0.15, "{integrator}: {measured}");
    }
}

#[test]
fn agreement_follows_its_linear_flow() {
    let model = Model::random(8);
    let (l, pull) = model.coupling();
    let expected = (0..50).fold(model.starts.clone(), |x, _| &x - (&l * &x - &pull) * 0.02);
    let solution = Solver::new(&model.problem())
        .method(Method::Agreement)
        .step(0.02)
        .until(1.0)
        .solve()
        .unwrap();
    assert!(error(&solution, expected.as_slice()) < 1e-12);
}

#[test]
fn a_step_that_does_not_divide_the_time_is_shortened_at_the_end() {
    let agent = Agent::new(1).start([1.0]).cost(Cost::distance([0.0], 0.5));
    let problem = Problem::builder(1).agent(agent).build().unwrap();
    let solution =
        Solver::new(&problem).integrator(Integrator::Euler).step(0.4).until(1.0).solve().unwrap();
    assert_eq!((solution.last.round, solution.last.time), (3, Some(1.0)));
    assert!(error(&solution, &[0.6 * 0.6 * 0.8]) < 1e-15);
}

#[test]
fn v_and_w_are_the_papers() {
    let model = Model::random(5);
    let solution = Solver::new(&model.problem()).reference(true).until(0.0).solve().unwrap();
    let (x, n) = (&model.starts, model.dimension);
    let squares = model
        .edges
        .iter()
        .map(|(i, j, a, b)| (a * (x.rows(i * n, n) - x.rows(j * n, n)) - b).norm_squared());
    let w: f64 = x.iter().zip(model.optimum()).map(|(x, best)| 0.5 * (x - best).powi(2)).sum();
    assert!((solution.last.v / (0.5 * squares.sum::<f64>()) - 1.0).abs() < 1e-12);
    assert!((solution.last.w.unwrap() / w - 1.0).abs() < 1e-9);
    assert!(
        (solution.last.objective - (0.5 * x.dot(&(&model.q * x)) + model.c.dot(x))).abs() < 1e-9
    );
}

#[test]
fn the_papers_optimum_is_reached_from_mild_and_stiff_starts() {
    for last in [[1.0, -3.0], [10.0, 10.0], [-10.0, -10.0], [60.0, -700.0]] {
        let [a, b, c, _] = paper::STARTS;
        let problem = paper::problem([a, b, c, last]);
        assert_converged_to(
            &Solver::new(&problem).solve_centrally().unwrap(),
            &paper::optimum(),
            1e-11,
        );
        let integrators = [Integrator::Implicit, Integrator::Euler, Integrator::Rk4];
        // Only the implicit step is safe beyond the paper's range of starts.
        for &integrator in &integrators[..if last[0] > 10.0 { 1 } else { 3 }] {
            for gain in [Gain::Fixed(1.0), Gain::Auto] {
                let solution =
                    Solver::new(&problem).integrator(integrator).gain(gain).solve().unwrap();
                assert_converged_to(&solution, &paper::optimum(), 1e-7);
                assert!((solution.last.objective - 77.880_328_012_2).abs() < 1e-6);
            }
        }
    }
}

#[test]
fn the_implicit_step_stays_in_the_domain_and_copes_without_curvature() {
    // Each cost is tied to a neighbour that starts far off, and pulls to `anchor`.
    for (text, start, anchor, optimum) in [
        ("-log(x[0])", 5.0, -49.99, 0.01),
        ("1 / x[0]", 3.0, -49.9, 0.1),
        ("x[0] * log(x[0])", 0.001, 1.5, 1.0),
        ("1000 * sqrt(1 + x[0]^2)", 40.0, 0.0, 0.0),
        ("exp(x[0])", -30.0, 0.5, 0.0),
    ] {
        let problem = Problem::builder(1)
            .agent(Agent::new(1).start([start]).cost(Cost::expression(text).unwrap()))
            .agent(
                Agent::new(2)
                    .start([if text.starts_with('e') { 5000.0 } else { -500.0 }])
                    .cost(Cost::distance([anchor], 1.0)),
            )
            .edge(Edge::new(1, 2))
            .build()
            .unwrap();
        assert_converged_to(
            &Solver::new(&problem).method(Method::Flow).solve().unwrap(),
            &[optimum; 2],
            1e-6,
        );
        assert_converged_to(&Solver::new(&problem).solve_centrally().unwrap(), &[optimum; 2], 1e-9);
    }
}

#[test]
fn an_automatic_gain_follows_the_curvature_when_every_start_is_stiff_or_flat() {
    for (text, start) in [
        ("cosh(x[0] - K)", 40.0),
        ("exp(x[0] - K) + exp(K - x[0])", -25.0),
        ("sqrt(1 + (x[0] - K)^2)", 300.0),
        ("(x[0] - K)^4", 1e3),
    ] {
        let problem = crate::path_of_five(text, start);
        let solution = Solver::new(&problem).gain(Gain::Auto).max_rounds(20_000).solve();
        assert_converged_to(&solution.unwrap(), &[3.0; 5], 1e-6);
    }
}
