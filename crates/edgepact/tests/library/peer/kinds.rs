//! Every kind of cost, constraint and edge, in any units.

use edgepact::peer::Event;
use edgepact::{Agent, Cost, Edge, Method, Solver};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::mixed::{DIMENSION, Maker};
use super::simulation::{Links, Simulation, Team};
use super::teams::{formation, path, ring};

fn maker(seed: u64) -> Maker {
    Maker::new(2 + seed as usize % 7, ChaCha8Rng::seed_from_u64(seed))
}

#[test]
fn random_problems_reach_the_central_solve_over_bad_links() {
    for seed in 0..100 {
        let mut team = Simulation::started(maker(seed).team(), Links::BAD, seed);
        team.settle_at_optimum();
        assert_eq!(team.problems(), []);
    }
}

#[test]
fn each_variable_is_right_in_its_own_units() {
    for seed in 0..100 {
        let mut maker = maker(seed);
        (maker.units, maker.cost_unit) = ([1e-4, 1.0, 1e3], [1e-6, 1e6][seed as usize % 2]);
        let mut team = Simulation::started(maker.team(), Links::FAST, seed);
        assert!(team.settle(60.0).is_some(), "seed {seed}");
        for (k, best) in team.optimum().into_iter().enumerate() {
            let error = |at: usize| (team.peer(k).x()[at] - best[at]).abs() / maker.units[at];
            assert!((0..DIMENSION).all(|at| error(at) < 1e-7), "seed {seed}");
        }
    }
}

#[test]
fn with_no_objective_it_ends_nearest_the_starts_until_someone_has_one() {
    let mut team = formation(&ring(6), 1.0, 0);
    team.agents = (0..6).map(|k| Agent::new(k).start([k as f64, -3.0 * k as f64])).collect();
    let nearest = Solver::new(&team.whole()).method(Method::Admm).solve().unwrap().agents;
    let mut team = Simulation::started(team, Links::FAST, 0);
    team.settle_at(&nearest.iter().map(|own| own.x.to_vec()).collect::<Vec<_>>());

    team.team.agents[4] = Agent::new(4).cost(Cost::distance([100.0, 7.0], 1e-3));
    team.update(4);
    team.settle_at_optimum();
    assert!((team.peer(4).x()[0] - 100.0).abs() < 1e-6);
}

/// Generators with linear costs and limits, on a line. A bus holds its output, and what it sends left and right.
#[test]
fn a_dispatch_with_linear_costs_takes_the_cheapest_first() {
    let bus = |(k, price): (usize, f64)| {
        let [left, right] = [k > 0, k < 3].map(|has| if has { f64::INFINITY } else { 0.0 });
        let agent =
            Agent::new(k).cost(Cost::linear([price, 0.0, 0.0])).equal([[1.0, -1.0, -1.0]], [60.0]);
        agent.lower([0.0, -left, -right]).upper([100.0, left, right])
    };
    let line = |(i, j): (usize, usize)| Edge::new(i, j).a([[0.0, 0.0, 1.0]]).c([[0.0, -1.0, 0.0]]);
    let agents = [30.0, 10.0, 40.0, 20.0].into_iter().enumerate().map(bus).collect();
    let team = Team { dimension: 3, agents, edges: path(4).into_iter().map(line).collect() };
    let flows = [[40.0, 0.0, -20.0], [100.0, 20.0, 20.0], [0.0, -20.0, -40.0], [100.0, 40.0, 0.0]];
    Simulation::started(team, Links::BAD, 0).settle_at(&flows.map(Vec::from));
}

#[test]
fn agents_may_differ_in_dimension_and_an_edge_may_tie_nothing() {
    let agents = vec![
        Agent::new(0).dimension(1).cost(Cost::distance([4.0], 1.0)),
        Agent::new(1).cost(Cost::distance([0.0, 0.0], 1.0)),
        Agent::new(2)
            .cost(Cost::expression("x[0] * log(x[0]) + (x[1] - 1)^2").unwrap())
            .start([3.0, 0.0]),
    ];
    let edges = vec![Edge::new(0, 1).a([[2.0]]).c([[1.0, 1.0]]), Edge::new(1, 2).a([[0.0, 0.0]])];
    Simulation::started(Team { dimension: 2, agents, edges }, Links::FAST, 0).settle_at_optimum();
}

#[test]
fn an_agent_may_be_too_large_for_any_matrix() {
    let agent =
        |k: usize| Agent::new(k).cost(Cost::distance(vec![k as f64; 3000], 1.0 + 9.0 * k as f64));
    let edges = ring(3).into_iter().map(|(i, j)| Edge::new(i, j)).collect();
    let team = Team { dimension: 3000, agents: (0..3).map(agent).collect(), edges };
    Simulation::started(team, Links::FAST, 0).settle_at(&vec![vec![48.0 / 30.0; 3000]; 3]);
}

#[test]
fn map_coordinates_keep_their_digits() {
    let mut team = formation(&ring(12), 1.0, 0);
    team.agents =
        (0..12).map(|k| Agent::new(k).cost(Cost::distance([5e5 + k as f64, 5e6], 1.0))).collect();
    Simulation::started(team, Links::BAD, 0).settle_at_optimum();
}

fn buyer_and_seller(seller: Agent) -> Team {
    let agents = vec![Agent::new(0).cost(Cost::linear([-2.0])).start([1.0]), seller];
    Team { dimension: 1, agents, edges: vec![Edge::new(0, 1)] }
}

#[test]
fn an_unbounded_cost_is_reported_and_a_bound_mends_it() {
    let seller = Agent::new(1).cost(Cost::linear([1.0]));
    let mut team = Simulation::started(buyer_and_seller(seller.clone()), Links::FAST, 0);
    team.run(10.0);
    let told = |k| team.events.iter().filter(|own| **own == (k, Event::Unbounded)).count();
    assert_eq!((told(0), told(1), team.peer(0).x()), (1, 1, &[1.0][..]));
    assert!(!team.peer(0).is_settled() && team.traffic() < 4.5);

    team.team.agents[1] = seller.upper([7.0]);
    team.update(1);
    team.settle_at(&[vec![7.0], vec![7.0]]);
}

#[test]
fn an_agent_that_only_its_neighbour_bounds_waits_for_it_and_survives_its_loss() {
    let seller = Agent::new(1).cost(Cost::expression("x[0]^2").unwrap());
    let mut team = Simulation::new(buyer_and_seller(seller), Links::FAST, 0);
    team.start(0);
    team.run(1.0);
    assert_eq!(team.peer(0).x(), [1.0]);
    for absence in [2.05, 10.0] {
        team.start(1);
        team.run_until(0.1, |own, _| {
            assert!(own.peer(1).x()[0].abs() < 10.0, "the seller is dragged off");
            false
        });
        team.run(5.0);
        assert!(team.is_settled() && team.error(&[vec![1.0], vec![1.0]]) < 1e-6);
        team.crash(1);
        team.run(absence);
    }
}

#[test]
fn a_stiff_agent_does_not_hide_the_soft_ones_behind_a_slack_edge() {
    for (stiff, edge) in [(1e9, Edge::new(0, 1).weight(1.0)), (1e12, Edge::new(0, 1).within(100.0))]
    {
        let agent = |k: usize| {
            Agent::new(k).cost(Cost::distance([9.0 - k as f64], if k == 0 { stiff } else { 1.0 }))
        };
        let edges = [edge].into_iter().chain((2..5).map(|k| Edge::new(k - 1, k))).collect();
        let team = Team { dimension: 1, agents: (0..5).map(agent).collect(), edges };
        let rest = if stiff == 1e9 { 7.0 } else { 6.5 };
        Simulation::started(team, Links::FAST, 0)
            .settle_at(&[9.0, rest, rest, rest, rest].map(|x| vec![x]));
    }
}

#[test]
fn a_curvature_that_falls_away_from_the_start_is_not_taken_for_an_unbounded_cost() {
    let mean = (1..=5).map(|k| f64::from(-k).exp()).sum::<f64>() / 5.0;
    for (text, start, best) in
        [("exp(x[0] - K) - x[0]", 40.0, -mean.ln()), ("K * x[0] - log(x[0])", 1e-3, 1.0 / 3.0)]
    {
        let cost = |k: usize| Cost::expression(&text.replace('K', &(k + 1).to_string())).unwrap();
        let agents = (0..5).map(|k| Agent::new(k).start([start]).cost(cost(k))).collect();
        let team = Team {
            dimension: 1,
            agents,
            edges: path(5).into_iter().map(|(i, j)| Edge::new(i, j)).collect(),
        };
        for links in [Links::FAST, Links::BAD] {
            Simulation::started(team.clone(), links, 0).settle_at(&vec![vec![best]; 5]);
        }
    }
}
