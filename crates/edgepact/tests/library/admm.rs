//! ADMM without constraints: its answers, its tuning and its warm starts.

use edgepact::{
    Agent, Cost, Edge, Gain, Method, Problem, Progress, Solver, Status, Transport, WarmStart,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::model::Model;
use crate::{assert_converged_to, error, paper};

fn admm(problem: &Problem) -> Solver<'static> {
    Solver::new(problem).transport(Transport::Direct)
}

/// A planar formation with random targets, and its optimum: the shape, moved to the weighted mean.
pub fn formation(
    agents: usize,
    pairs: &[(usize, usize)],
    weight: impl Fn(f64) -> f64,
    origin: f64,
) -> (Problem, Vec<f64>) {
    let mut random = ChaCha8Rng::seed_from_u64(agents as u64);
    let mut points = || -> Vec<[f64; 2]> {
        (0..agents).map(|_| [(); 2].map(|()| origin + random.random_range(-10.0..10.0))).collect()
    };
    let (shape, targets) = (points(), points());
    let weights: Vec<_> = (0..agents).map(|_| weight(random.random())).collect();
    let shift = [0, 1].map(|k| {
        (0..agents).map(|i| weights[i] * (targets[i][k] - shape[i][k])).sum::<f64>()
            / weights.iter().sum::<f64>()
    });
    let problem = Problem::builder(2)
        .agents((0..agents).map(|i| Agent::new(i).cost(Cost::distance(targets[i], weights[i]))))
        .edges(
            pairs
                .iter()
                .map(|&(i, j)| Edge::new(i, j).b([0, 1].map(|k| shape[i][k] - shape[j][k]))),
        );
    (
        problem.build().unwrap(),
        shape.iter().flat_map(|point| [point[0] + shift[0], point[1] + shift[1]]).collect(),
    )
}

pub fn ring(agents: usize) -> Vec<(usize, usize)> {
    (0..agents).map(|k| (k, (k + 1) % agents)).collect()
}

pub fn grid(side: usize) -> Vec<(usize, usize)> {
    let across = (0..side * side).filter(|k| k % side > 0).map(|k| (k - 1, k));
    across.chain((side..side * side).map(|k| (k - side, k))).collect()
}

#[test]
fn it_is_the_default_and_finds_the_optimum_of_random_problems() {
    for seed in 0..100 {
        let model = Model::random(seed);
        let solution = admm(&model.problem()).solve().unwrap();
        assert_eq!(solution.method, Some(Method::Admm));
        assert_converged_to(&solution, &model.optimum(), 1e-6);
    }
    assert_eq!(
        admm(&Model::random(0).problem()).gain(Gain::Auto).solve().unwrap().method,
        Some(Method::Flow)
    );
}

#[test]
fn long_thin_graphs_reach_a_millionth_within_their_budgets() {
    for (agents, pairs, rounds) in
        [(100, ring(100), 450), (1024, grid(32), 450), (1000, ring(1000), 4200)]
    {
        let (problem, optimum) = formation(agents, &pairs, |_| 1.0, 0.0);
        let error = error(&admm(&problem).max_rounds(rounds).solve().unwrap(), &optimum);
        assert!(error < 1e-6, "{agents} agents: {error:e}");
    }
}

#[test]
fn tuning_is_within_half_again_of_the_best_fixed_rho() {
    let path: Vec<_> = (1..60).map(|k| (k - 1, k)).collect();
    let star: Vec<_> = (1..60).map(|k| (0, k)).collect();
    let tree: Vec<_> = (1..63).map(|k| ((k - 1) / 2, k)).collect();
    for (agents, pairs) in [(60, path), (60, star), (63, tree), (64, grid(8))] {
        for spread in [1.0, 1000_f64] {
            let (problem, _) = formation(agents, &pairs, |draw| spread.powf(draw), 0.0);
            let tuned = admm(&problem).solve().unwrap();
            let fixed = (-8..=8).map(|k| {
                admm(&problem)
                    .rho(tuned.parameters.rho.unwrap() * 1.3_f64.powi(k))
                    .max_rounds(tuned.last.round)
            });
            let best = fixed.map(|solver| solver.solve().unwrap().last.round).min().unwrap();
            assert!(
                tuned.status.is_success() && tuned.last.round <= best * 3 / 2 + 10,
                "{agents} agents, {spread}: {} against {best}",
                tuned.last.round
            );
        }
    }
}

#[test]
fn scaling_the_objectives_or_moving_far_away_changes_little() {
    let rounds = [(1.0, 0.0), (1e-6, 0.0), (1e6, 0.0), (1e-40, 0.0), (1.0, 5.4e6), (1.0, 3e9)].map(
        |(scale, origin)| {
            let (problem, optimum) =
                formation(100, &ring(100), |draw| scale * (1.0 + draw), origin);
            let solution = admm(&problem).solve().unwrap();
            assert_converged_to(&solution, &optimum, 1e-6 + 1e-13 * origin);
            solution.last.round
        },
    );
    assert!(
        rounds[..4].iter().all(|count| count.abs_diff(rounds[0]) <= rounds[0] / 10),
        "{rounds:?}"
    );
    assert!(rounds[4..].iter().all(|&count| count < 2 * rounds[0]), "{rounds:?}");
}

#[test]
fn stiff_starts_and_poor_first_guesses_are_recovered_from() {
    for last in [[10.0, 25.0], [300.0, -700.0]] {
        let [a, b, c, _] = paper::STARTS;
        assert_converged_to(
            &admm(&paper::problem([a, b, c, last])).max_rounds(300).solve().unwrap(),
            &paper::optimum(),
            1e-7,
        );
    }
    for (text, start) in
        [("cosh(x[0] - K)", 40.0), ("sqrt(1 + (x[0] - K)^2)", 3000.0), ("(x[0] - K)^4", 1e3)]
    {
        let problem = crate::path_of_five(text, start);
        assert_converged_to(&admm(&problem).max_rounds(3000).solve().unwrap(), &[3.0; 5], 1e-6);
    }
}

#[test]
fn noise_on_every_offset_is_a_conflict_or_a_least_squares_problem() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    let agents = (0..144).map(|k| Agent::new(k).cost(Cost::distance([f64::from(k % 7)], 1.0)));
    let edges =
        grid(12).into_iter().map(|(i, j)| Edge::new(i, j).b([random.random_range(-1.0..1.0)]));
    let problem = Problem::builder(1).agents(agents).edges(edges).build().unwrap();
    let conflicting = admm(&problem).max_rounds(1000).solve().unwrap();
    assert_eq!((conflicting.status, conflicting.conflict.len()), (Status::Infeasible, 264));
    let central = admm(&problem).least_squares(true).solve_centrally().unwrap();
    assert_converged_to(
        &admm(&problem).least_squares(true).max_rounds(1000).solve().unwrap(),
        &crate::stacked(&central),
        1e-6,
    );
}

#[test]
fn every_method_finds_the_same_multipliers() {
    // At x_a = x_b + 1 = 3, a's gradient is 6, which the edge must cancel.
    let agents = [("a", 0.0), ("b", 5.0)]
        .map(|(id, target)| Agent::new(id).cost(Cost::distance([target], 1.0)));
    let problem =
        Problem::builder(1).agents(agents).edge(Edge::new("b", "a").b([-1.0])).build().unwrap();
    for solution in [
        admm(&problem).solve(),
        admm(&problem).method(Method::Flow).solve(),
        admm(&problem).solve_centrally(),
    ] {
        let edge = &solution.unwrap().multipliers[0];
        assert!(edge.i.as_str() == "a" && (edge.value[0] + 6.0).abs() < 1e-7, "{edge:?}");
    }
}

#[test]
fn a_warm_start_needs_its_multipliers_to_save_rounds() {
    let (problem, optimum) = formation(30, &ring(30), |_| 1.0, 0.0);
    for method in [Method::Admm, Method::Flow] {
        let solver = || admm(&problem).method(method).gain(Gain::Auto);
        let cold = solver().solve().unwrap();
        let again = solver().warm_start(&cold).solve().unwrap();
        assert_converged_to(&again, &optimum, 1e-6);
        let mut states_alone = WarmStart::from(&cold);
        states_alone.multipliers.clear();
        states_alone.agents.iter_mut().for_each(|agent| agent.lambda = None);
        let lukewarm = solver().warm_start(states_alone).solve().unwrap();
        assert!(
            again.last.round < cold.last.round / 10 && lukewarm.last.round > cold.last.round / 2,
            "{method}"
        );
    }
}

#[test]
fn a_warm_start_may_come_from_another_problem() {
    let earlier = admm(&formation(20, &ring(20), |_| 1.0, 0.0).0).solve().unwrap();
    let (problem, optimum) = formation(25, &grid(5), |_| 1e5, 0.0);
    let mut first = None;
    let observer = |progress: &Progress| _ = first.get_or_insert(progress.objective);
    let solution = Solver::new(&problem).warm_start(&earlier).observer(observer).solve().unwrap();
    assert_converged_to(&solution, &optimum, 1e-6);
    assert!(solution.warnings[0].contains("lacks agent 20, 21"));
    assert_ne!(first, Some(admm(&problem).max_rounds(0).solve().unwrap().last.objective));

    let other = |agent| Problem::builder(3).agent(Agent::new(agent)).build().unwrap();
    assert!(
        admm(&other("1"))
            .warm_start(&earlier)
            .solve()
            .unwrap_err()
            .to_string()
            .contains("warm start has 2 entries")
    );
    assert!(
        admm(&other("x"))
            .warm_start(&earlier)
            .solve()
            .unwrap_err()
            .to_string()
            .contains("none of this problem's agents")
    );
}
