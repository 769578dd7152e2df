//! The two ends of an edge, each with its own description of it.

use edgepact::{Agent, Cost, Edge, peer};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simulation::{Links, Simulation, Team};
use super::teams::{formation, path};

/// Agent 0 lists the `first` edges, and agent 1 the `second`.
fn pair(first: &[Edge], second: &[Edge]) -> Simulation {
    let agent =
        |k: usize| Agent::new(k).cost(Cost::distance([9.0 * k as f64, -4.0 * k as f64, 1.0], 1.0));
    let team = Team { dimension: 3, agents: vec![agent(0), agent(1)], edges: first.to_vec() };
    let mut team = Simulation::new(team, Links::FAST, 0);
    team.start(0);
    team.start_with(1, &peer::problem(3, agent(1), second.to_vec()).unwrap());
    team
}

#[test]
fn one_edge_may_be_written_in_many_ways() {
    let (forth, back) = (|| Edge::new(0, 1), || Edge::new(1, 0));
    let (a, c) = ([[1.0, 2.0, 0.0], [0.0, 1.0, 3.0]], [[1.0, 0.0, 1.0], [2.0, 2.0, 0.0]]);
    let (up, across) = (
        || forth().a([[0.0, 1.0, 0.0]]).b([1.0]).at_most(),
        || forth().a([[1.0, 0.0, 0.0]]).weight(2.0),
    );
    let turned = [[0.6, 0.8, 0.0], [-0.8, 0.6, 0.0], [0.0, 0.0, 2.0]];
    for (first, second) in [
        (vec![forth().b([1.0, 2.0, 3.0])], vec![back().b([-1.0, -2.0, -3.0])]),
        (
            vec![forth().b([0.3, 0.0, 0.2])],
            vec![forth().b([0.1 + 0.2, 0.1 + 0.2 - 0.3, 500.1 - 499.9])],
        ),
        (
            vec![forth().b([1.0, 0.0, 1.0])],
            vec![forth().a(turned).b([0.6, -0.8, 2.0]), forth().b([1.0, 0.0, 1.0])],
        ),
        (
            vec![forth().a(a).b([1.0, 2.0])],
            vec![back().a([[1.0, 3.0, 3.0], [0.0, 7.0, 21.0]]).b([-3.0, -14.0])],
        ),
        (vec![forth().a(a).c(c).b([1.0, 2.0])], vec![back().a(c).c(a).b([-1.0, -2.0])]),
        (
            vec![forth().b([1.0, 2.0, 3.0]).within(0.5)],
            vec![back().b([-1.0, -2.0, -3.0]).within(0.5)],
        ),
        (
            vec![forth().b([1.0, 2.0, 3.0]).weight(0.5)],
            vec![back().b([-1.0, -2.0, -3.0]).weights([0.5; 3])],
        ),
        (vec![up(), across()], vec![across(), back().a([[0.0, -2.0, 0.0]]).b([2.0]).at_most()]),
    ] {
        let mut team = pair(&first, &second);
        team.settle_at_optimum();
        assert_eq!(team.problems(), []);
    }
}

#[test]
fn round_off_in_random_rows_is_no_difference_in_any_units() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for trial in 0..200 {
        let units = if trial % 2 == 0 { [1.0; 3] } else { [1e3, 1.0, 1e-3] };
        let mut rows = || [(); 2].map(|()| units.map(|unit| unit * random.random_range(-1.0..1.0)));
        let (a, c) = (rows(), rows());
        let c = if trial % 4 < 2 { a } else { c };
        let mut blurred = |rows: [[f64; 3]; 2]| {
            [rows[1], rows[0]]
                .map(|row| row.map(|entry| entry * (1.0 + random.random_range(-1e-15..1e-15))))
        };
        let (other_a, other_c) = (blurred(a), blurred(c));
        let other_c = if trial % 4 == 1 { other_a } else { other_c };
        let second = Edge::new(1, 0).a(other_c).c(other_a).b([-2.0, -1.0]);
        let mut team = pair(&[Edge::new(0, 1).a(a).c(c).b([1.0, 2.0])], &[second]);
        team.run(0.02);
        assert_eq!(team.peer(0).neighbours().count(), 1, "trial {trial}");
    }
}

#[test]
fn both_ends_name_an_edge_that_they_describe_differently() {
    let edge = || Edge::new(0, 1).b([1.0, 2.0, 3.0]);
    let row = |entry| Edge::new(0, 1).a([[1.0, entry, 0.0]]);
    for (first, second, what) in [
        (edge(), Edge::new(1, 0).b([1.0, 2.0, 3.0]), "in b,"),
        (edge(), edge().b([1.0, 2.0, 3.000_001]), "in b,"),
        (edge(), edge().b([2.0, 1.0, 3.0]), "in b,"),
        (edge().b([1e3, 0.0, 0.0]), edge().b([2e3, 0.0, 0.0]), "in b,"),
        (edge().b([1e3, 1e-5, 0.0]), edge().b([1e3, 2e-5, 0.0]), "in b,"),
        (row(1.0), row(1.000_001), "its matrices"),
        (edge(), row(1.0), "its kind"),
        (edge(), edge().at_most(), "its kind"),
        (edge().at_most(), Edge::new(1, 0).b([-1.0, -2.0, -3.0]).at_most(), "its matrices"),
        (edge().weight(1.0), edge().weight(1.001), "weight or radius"),
        (edge().within(1.0), edge().within(2.0), "weight or radius"),
    ] {
        let mut team = pair(&[first], &[second]);
        team.run(5.0);
        let problems = team.problems();
        assert_eq!(problems.len(), 2, "{what}");
        for (k, text) in problems {
            assert!(
                text.starts_with(&format!("edge ({k}, {})", 1 - k)) && text.contains(what),
                "{text}"
            );
            assert!(!team.peer(k).is_settled() && team.peer(k).neighbours().count() == 0);
        }
        assert!(team.traffic() < 4.5);
        team.update(1);
        team.settle_at_optimum();
    }
}

#[test]
fn both_ends_name_an_edge_that_only_one_lists() {
    let mut team = pair(&[Edge::new(0, 1)], &[]);
    team.run(5.0);
    let text = "edge (0, 1) is not used, because agent 0 lists it and agent 1 does not";
    assert_eq!(team.problems(), [(0, text.to_owned()), (1, text.to_owned())]);
    assert!(!team.peer(0).is_settled() && team.peer(1).is_settled() && team.traffic() < 4.5);
    team.update(1);
    team.settle_at_optimum();
}

#[test]
fn a_dispute_keeps_the_whole_team_from_settling() {
    let mut team = Simulation::started(formation(&path(5), 1.0, 0), Links::FAST, 0);
    team.settle_at_optimum();
    team.team.edges[3] = Edge::new(3, 4);
    team.update(4);
    team.run(10.0);
    assert!(team.awake().all(|k| !team.peer(k).is_settled()) && team.traffic() < 4.5);
}

#[test]
fn owners_may_change_an_edge_a_moment_apart_without_dropping_it() {
    let mut team = Simulation::started(formation(&path(3), 1.0, 0), Links::FAST, 0);
    team.settle_at_optimum();
    team.events.clear();
    team.team.edges[0] = Edge::new(0, 1).b([1.0, 1.0]);
    team.update(0);
    team.run(0.5);
    team.update(1);
    team.settle_at_optimum();
    assert_eq!(team.events, []);
}

#[test]
fn an_update_that_changes_nothing_moves_nobody() {
    let mut team = Simulation::started(formation(&path(5), 1.0, 0), Links::FAST, 0);
    team.settle_at_optimum();
    let optimum = team.optimum();
    team.update(2);
    assert!(!team.run_until(2.0, |own, k| own.error_of(k, &optimum) > 1e-6) && team.is_settled());
}
