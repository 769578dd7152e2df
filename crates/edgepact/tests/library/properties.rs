//! Seeded random problems against dense algebra.

use edgepact::{Edge, Gain, Method, Problem, Solver, Status, Transport};
use nalgebra::DMatrix;

use crate::assert_converged_to;
use crate::model::{Model, rows};

fn flow(problem: &Problem) -> Solver<'static> {
    Solver::new(problem).transport(Transport::Direct).gain(Gain::Auto)
}

#[test]
fn the_flow_and_the_central_solve_find_the_optimum() {
    for seed in 0..100 {
        let model = Model::random(seed);
        assert_converged_to(
            &flow(&model.problem()).solve_centrally().unwrap(),
            &model.optimum(),
            1e-8,
        );
        assert_converged_to(&flow(&model.problem()).solve().unwrap(), &model.optimum(), 1e-6);
    }
}

#[test]
fn agreement_ends_at_the_feasible_point_nearest_the_start() {
    for seed in 100..140 {
        let model = Model::random(seed);
        let nearest =
            model.minimum_of(&DMatrix::identity(model.c.len(), model.c.len()), &-&model.starts);
        let solver = || Solver::new(&model.problem()).method(Method::Agreement);
        assert_converged_to(&solver().solve().unwrap(), &nearest, 1e-6);
        assert_converged_to(&solver().solve_centrally().unwrap(), &nearest, 1e-8);
    }
}

#[test]
fn scaling_the_objectives_changes_neither_the_answer_nor_the_rounds() {
    for seed in 200..215 {
        let rounds = [1e-9, 1.0, 1e9].map(|scale| {
            let mut model = Model::random(seed);
            let optimum = model.optimum();
            (model.q, model.c) = (&model.q * scale, &model.c * scale);
            let solution = flow(&model.problem()).solve().unwrap();
            assert_converged_to(&solution, &optimum, 1e-6);
            solution.last.round as f64
        });
        assert!(rounds.iter().all(|count| (count / rounds[1] - 1.0).abs() < 0.1), "{rounds:?}");
    }
}

#[test]
fn scaling_rows_and_listing_from_both_ends_changes_nothing() {
    for seed in 300..330 {
        let model = Model::random(seed);
        let again = model.edges.iter().map(|(i, j, a, b)| {
            let scale = DMatrix::from_fn(b.len(), b.len(), |r, c| {
                f64::from(r == c) * 1e-8 * 1e5_f64.powi(r as i32)
            });
            Edge::new(*j, *i).a(rows(&(&scale * a))).b((-scale * b).as_slice())
        });
        let problem = Problem::builder(model.dimension)
            .agents(model.agents())
            .edges(again)
            .edges(model.edges());
        assert_converged_to(
            &flow(&problem.build().unwrap()).solve().unwrap(),
            &model.optimum(),
            1e-6,
        );
    }
}

#[test]
fn noisy_offsets_conflict_exactly_where_the_compromise_misses_them() {
    let mut conflicts = 0;
    for seed in 400..460 {
        let mut model = Model::random(seed);
        model.edges[0].3[0] += 0.01;
        let (best, n) = (nalgebra::DVector::from(model.optimum()), model.dimension);
        let missed = model.edges.iter().filter(|(i, j, a, b)| {
            (a * (best.rows(i * n, n) - best.rows(j * n, n)) - b).norm() > 1e-8
        });
        let mut expected: Vec<_> =
            missed.map(|(i, j, ..)| format!("{} {}", i.min(j), i.max(j))).collect();
        expected.sort();
        conflicts += usize::from(!expected.is_empty());

        let problem = model.problem();
        for solution in [flow(&problem).solve().unwrap(), flow(&problem).solve_centrally().unwrap()]
        {
            assert_eq!(
                solution.status,
                if expected.is_empty() { Status::Converged } else { Status::Infeasible }
            );
            assert!(solution.conflict.is_sorted_by(|a, b| a.residual >= b.residual));
            let mut named: Vec<_> =
                solution.conflict.iter().map(|edge| format!("{} {}", edge.i, edge.j)).collect();
            named.sort();
            assert_eq!(named, expected, "seed {seed}");
        }
        assert_converged_to(
            &flow(&problem).least_squares(true).solve().unwrap(),
            best.as_slice(),
            1e-6,
        );
        assert_converged_to(
            &flow(&problem).least_squares(true).solve_centrally().unwrap(),
            best.as_slice(),
            1e-8,
        );
    }
    assert!(conflicts >= 15, "only {conflicts} of the problems had a conflict");
}
