//! A change of units changes the answer by those units, and nothing else.

use edgepact::{Agent, Checkpoints, Cost, Edge, Problem, Solution, Solver, Status};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{assert_converged_to, stacked};

const AGENTS: usize = 6;
const N: usize = 3;

/// The same random problem for a `seed`, with variable k of agent i in `units[i][k]` and the costs times `money`.
/// It has plain, partial and two-sided edges, bounds, rows, and curved costs for every other seed.
pub fn problem(seed: u64, units: &[[f64; N]], money: f64) -> Problem {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = |low: f64, high: f64| [(); N].map(|()| random.random_range(low..high));
    let inside: Vec<_> = (0..AGENTS).map(|_| draw(-3.0, 3.0)).collect();
    let dot = |a: [f64; N], x: [f64; N]| (0..N).map(|k| a[k] * x[k]).sum::<f64>();
    let per_unit = |a: [f64; N], agent: usize| [0, 1, 2].map(|k| a[k] / units[agent][k]);
    let mut builder = Problem::builder(N);
    for (i, unit) in units.iter().enumerate() {
        let (target, weight, width, row) =
            (draw(-5.0, 5.0), draw(0.5, 2.0), draw(0.5, 4.0), draw(-1.0, 1.0));
        let shape = if seed % 2 == 1 && i < 2 { "cosh(#)" } else { "(#)^2" };
        let term = |k: usize| {
            format!(
                "{} * {}",
                money * weight[k],
                shape.replace('#', &format!("x[{k}] / {} - ({})", unit[k], target[k]))
            )
        };
        let bound = |sign: f64| [0, 1, 2].map(|k| (inside[i][k] + sign * width[k]) * unit[k]);
        let agent = Agent::new(i).cost(Cost::expression(&[0, 1, 2].map(term).join(" + ")).unwrap());
        builder = builder.agent(
            agent
                .lower(bound(-1.0))
                .upper(bound(1.0))
                .at_most([per_unit(row, i)], [dot(row, inside[i]) + 0.5]),
        );
    }
    builder = builder
        .edge(Edge::new(1, 0).b([0, 1, 2].map(|k| (inside[1][k] - inside[0][k]) * units[0][k])));
    for i in 1..AGENTS {
        let (j, a) = ((i + 1) % AGENTS, draw(-1.0, 1.0));
        let c = if i % 2 == 0 { a } else { draw(-1.0, 1.0) };
        let b = dot(a, inside[i]) - dot(c, inside[j]);
        builder = builder.edge(Edge::new(i, j).a([per_unit(a, i)]).c([per_unit(c, j)]).b([b]));
    }
    builder.build().unwrap()
}

/// From a thousandth to a thousand. The ends of the plain edge have the same.
pub fn mixed_units(seed: u64) -> (Vec<[f64; N]>, f64) {
    let mut random = ChaCha8Rng::seed_from_u64(seed + 1000);
    let mut units: Vec<_> =
        (0..AGENTS).map(|_| [(); N].map(|()| 10_f64.powi(random.random_range(-3..=3)))).collect();
    units[1] = units[0];
    (units, 10_f64.powi(random.random_range(-6..=6)))
}

pub const EVEN: [[f64; N]; AGENTS] = [[1.0; N]; AGENTS];

#[track_caller]
pub fn assert_same_answer(mixed: &Solution, even: &Solution, units: &[[f64; N]]) {
    let mut back = mixed.clone();
    for (agent, unit) in back.agents.iter_mut().zip(units) {
        agent.x.iter_mut().zip(unit).for_each(|(x, unit)| *x /= unit);
    }
    assert_converged_to(&back, &stacked(even), 1e-6);
}

#[test]
fn mixed_units_give_the_same_answer_in_about_the_same_rounds() {
    let mut ratios = Vec::new();
    for seed in 0..30 {
        let (units, money) = mixed_units(seed);
        let (even, mixed) = (problem(seed, &EVEN, 1.0), problem(seed, &units, money));
        let [even, run] =
            [&even, &mixed].map(|problem| Solver::new(problem).max_rounds(20_000).solve().unwrap());
        assert_same_answer(&run, &even, &units);
        assert_same_answer(&Solver::new(&mixed).solve_centrally().unwrap(), &even, &units);
        assert_eq!(Solver::new(&mixed).check().unwrap().conflict, Ok(Vec::new()));
        ratios.push((run.last.round as f64 / even.last.round as f64).ln());
    }
    let (mean, most) =
        ((ratios.iter().sum::<f64>() / 30.0).exp(), ratios.into_iter().fold(0.0, f64::max).exp());
    assert!(mean < 1.5 && most < 4.0, "{mean} {most}");
}

#[test]
fn a_scaled_run_reports_in_the_users_units() {
    for seed in 0..6 {
        let (units, money) = mixed_units(seed);
        let mixed = problem(seed, &units, money);
        let (run, central) =
            (Solver::new(&mixed).solve().unwrap(), Solver::new(&mixed).solve_centrally().unwrap());
        assert!(run.last.edge_residual <= 1e-9 && run.last.stationarity <= 1e-9);
        for (found, expected) in run.multipliers.iter().map(|edge| {
            (
                edge,
                central
                    .multipliers
                    .iter()
                    .find(|own| (&own.i, &own.j) == (&edge.i, &edge.j))
                    .unwrap(),
            )
        }) {
            let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-5 * b.abs() + 1e-6 * money;
            assert!(
                found.value.iter().zip(&expected.value).all(is_close),
                "{found:?} {expected:?}"
            );
        }
        assert!(
            Solver::new(&mixed).warm_start(&run).solve().unwrap().last.round <= run.last.round / 3
        );

        // A given ρ leaves the problem as written, so that run measures the same states in the user's own rows.
        let early =
            Solver::new(&mixed).reference(true).trajectory(true).max_rounds(5).solve().unwrap();
        let measured = Solver::new(&mixed)
            .reference(true)
            .rho(1.0)
            .warm_start(&early)
            .max_rounds(0)
            .solve()
            .unwrap();
        assert!(measured.warnings[0].contains("not scaled, because a given `rho`"));
        let figures = |run: &Solution| {
            [run.last.objective, run.last.edge_residual, run.last.v, run.last.w.unwrap()]
        };
        assert!(
            figures(&early).iter().zip(figures(&measured)).all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
            "{:?} {:?}",
            early.last,
            measured.last
        );
        assert_eq!(
            early.history.frames[0].states,
            stacked(&Solver::new(&mixed).max_rounds(0).solve().unwrap())
        );
    }
}

#[test]
fn a_scaled_run_resumes_to_the_same_bits() {
    let (units, money) = mixed_units(1);
    let (mixed, folder) = (problem(1, &units, money), tempfile::tempdir().unwrap());
    let stopped = Solver::new(&mixed)
        .max_rounds(20)
        .checkpoints(Checkpoints::save_to(&folder))
        .solve()
        .unwrap();
    let resumed =
        Solver::new(&mixed).checkpoints(Checkpoints::resume_from(&folder)).solve().unwrap();
    assert_eq!(
        (stopped.status, resumed.agents),
        (Status::RoundLimit, Solver::new(&mixed).solve().unwrap().agents)
    );
}

#[test]
fn the_nearest_point_and_the_best_compromise_are_measured_in_the_users_units() {
    // The point of a + 1000 b = 1000 that is nearest to 0, held by two agents.
    let line = Agent::new(1).equal([[1.0, 1e3]], [1e3]);
    let problem =
        Problem::builder(2).agents([line, Agent::new(2)]).edge(Edge::new(1, 2)).build().unwrap();
    let nearest = [1e3 / 1_000_001.0, 1e6 / 1_000_001.0].repeat(2);
    assert_converged_to(&Solver::new(&problem).solve().unwrap(), &nearest, 1e-7);
    assert_converged_to(&Solver::new(&problem).solve_centrally().unwrap(), &nearest, 1e-9);

    // The same point is the best compromise with an agent that is held at 0.
    let held = Agent::new(2).lower([0.0; 2]).upper([0.0; 2]);
    let line =
        Agent::new(1).equal([[1.0, 1e3]], [1e3]).cost(Cost::expression("x[0] / 1000").unwrap());
    let problem = Problem::builder(2).agents([line, held]).edge(Edge::new(1, 2)).build().unwrap();
    let solver = || Solver::new(&problem).least_squares(true);
    for solution in [solver().solve().unwrap(), solver().solve_centrally().unwrap()] {
        assert_converged_to(&solution, &[nearest[0], nearest[1], 0.0, 0.0], 1e-7);
    }
}

#[test]
fn numbers_near_0_far_positions_and_absent_bounds_are_not_units() {
    let stiffness = [[2.0, 0.5], [0.5, 3.0]];
    let agent = |id: i32, at: [f64; 2]| {
        let pull = stiffness.map(|row| -row[0] * at[0] - row[1] * at[1]);
        Agent::new(id)
            .cost(Cost::quadratic(stiffness, pull))
            .lower([-1e20, -1e9])
            .upper([1e20, 1e9])
    };
    for (first, second) in [([1e-9, 5.0], [-1e-12, 3.0]), ([5e6, 1.0], [5e6 + 2.0, 3.0])] {
        let problem = Problem::builder(2)
            .agents([agent(1, first), agent(2, second)])
            .edge(Edge::new(1, 2))
            .build()
            .unwrap();
        let run = Solver::new(&problem).prepare().unwrap();
        assert!(!run.method().to_string().contains("scaled"));
        let mean = [0, 1].map(|k| 0.5 * (first[k] + second[k])).repeat(2);
        assert_converged_to(&run.solve().unwrap(), &mean, 1e-6);
        assert_converged_to(&Solver::new(&problem).solve_centrally().unwrap(), &mean, 1e-7);
    }
}

#[test]
fn a_tolerance_that_is_changed_on_resuming_reaches_the_tuning() {
    let (problem, folder) = (problem(0, &[[1.0; N]; AGENTS], 1.0), tempfile::tempdir().unwrap());
    let loose = Solver::new(&problem).tolerance(0.1).max_rounds(0);
    assert_eq!(loose.checkpoints(Checkpoints::save_to(&folder)).solve().unwrap().last.round, 0);
    let tight = || Solver::new(&problem).tolerance(1e-12);
    let resumed = tight().checkpoints(Checkpoints::resume_from(&folder)).solve().unwrap();
    let fresh = tight().solve().unwrap();
    assert_eq!((resumed.parameters, resumed.agents), (fresh.parameters, fresh.agents));
}
