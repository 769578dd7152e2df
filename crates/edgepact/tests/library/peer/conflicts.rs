//! Edges that cannot be met.

use edgepact::peer::Event;
use edgepact::{Agent, Cost, Edge};

use super::simulation::{Links, Simulation, Team, index};
use super::teams::{formation, path, ring};

/// Each edge that was named, from each end that named it, with the distance by which it is missed.
fn named(team: &Simulation) -> Vec<(usize, usize, f64)> {
    let mut named = Vec::new();
    for (k, event) in &team.events {
        if let Event::Conflict { edges, .. } = event {
            named.extend(edges.iter().map(|(other, gap)| (*k, index(other), *gap)));
        }
    }
    named.sort_by_key(|own| (own.0, own.1));
    named
}

/// Runs until everyone has reported the conflict, and checks that the team then comes to rest unsettled.
#[track_caller]
fn report(team: Team, links: Links) -> Simulation {
    let mut team = Simulation::started(team, links, 0);
    let count = team.peers.len();
    let is_told =
        |own: &Simulation| own.events.iter().filter(|own| own.1.is_problem()).count() == count;
    assert!(team.run_until(300.0, |own, _| is_told(own)), "nothing is reported");
    team.links = Links::FAST;
    assert!((0..20).any(|_| team.traffic() < 4.5), "it does not come to rest");
    assert!(is_told(&team));
    assert!(team.awake().all(|k| !team.peer(k).is_settled() && team.peer(k).x().iter().all(|x| x.abs() < 600.0)));
    team
}

fn agent(k: usize) -> Agent {
    Agent::new(k).cost(Cost::distance([500.0 + k as f64], 1.0))
}

#[test]
fn a_cycle_that_does_not_close_is_named_and_can_be_mended() {
    for (gap, links) in [(1.0, Links::FAST), (1.0, Links::BAD), (1e-6, Links::FAST)] {
        let mut edges: Vec<_> =
            ring(5).into_iter().chain([(4, 5), (5, 6)]).map(|(i, j)| Edge::new(i, j)).collect();
        edges[0] = Edge::new(0, 1).b([gap]);
        let mut team =
            report(Team { dimension: 1, agents: (0..7).map(agent).collect(), edges }, links);
        let named = named(&team);
        assert_eq!(named.len(), 10, "{named:?}");
        assert!(
            named.iter().all(|&(i, j, by)| i.max(j) < 5 && (by / gap - 0.2).abs() < 0.01),
            "{named:?}"
        );

        team.team.edges[0] = Edge::new(0, 1);
        (0..2).for_each(|k| team.update(k));
        team.settle_at_optimum();
        assert_eq!(team.events.iter().filter(|own| own.1 == Event::ConflictEnded).count(), 7);
    }
}

#[test]
fn so_is_a_conflict_with_bounds_inequalities_or_ranges() {
    let kinds: [fn(Edge) -> Edge; 3] = [|edge| edge, Edge::at_most, |edge| edge.within(1.0)];
    for (kind, missed) in kinds.into_iter().zip([10.0, 10.0, 7.0]) {
        for links in [Links::FAST, Links::BAD] {
            let mut team = formation(&path(5), 1.0, 0);
            team.agents[0] = team.agents[0].clone().lower([5.0, -9.0]);
            team.agents[3] = team.agents[3].clone().upper([-5.0, 9.0]);
            team.edges = path(5).into_iter().map(|(i, j)| kind(Edge::new(i, j))).collect();
            let named = named(&report(team, links));
            assert!(named.len() == 6 && named.iter().all(|own| own.0.max(own.1) < 4), "{named:?}");
            assert!((named.iter().map(|own| own.2).sum::<f64>() - 2.0 * missed).abs() < 1e-6);
        }
    }
}

#[test]
fn a_conflict_is_found_while_a_cost_keeps_changing_and_ends_when_its_cycle_breaks() {
    let edges = ring(4).into_iter().map(|(i, j)| Edge::new(i, j).b([1.0])).collect();
    let team = Team { dimension: 1, agents: (0..4).map(agent).collect(), edges };
    let mut team = Simulation::started(team, Links::FAST, 0);
    for step in 0..200 {
        team.team.agents[0] = Agent::new(0).cost(Cost::distance([0.1 * f64::from(step)], 1.0));
        team.update(0);
        team.run(0.02);
    }
    assert_eq!(named(&team).len(), 8);
    team.crash(2);
    team.settle_at_optimum();
}

/// The rows cross at an angle of 0.01, so the residual falls very slowly at first.
#[test]
fn a_team_that_is_only_slow_reports_nothing() {
    let agents = (0..3).map(|k| Agent::new(k).cost(Cost::distance([0.0, 0.0], 1.0))).collect();
    let edges = vec![
        Edge::new(0, 1),
        Edge::new(1, 2).a([[1.0, 0.0]]),
        Edge::new(0, 2).a([[1.0, 0.01]]).b([1.0]),
    ];
    let mut team = Simulation::started(Team { dimension: 2, agents, edges }, Links::FAST, 0);
    team.settle_at_optimum();
    assert_eq!(team.problems(), []);
}
