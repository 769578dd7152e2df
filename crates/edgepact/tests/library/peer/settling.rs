//! What `settled` promises, and what it costs in messages.

use std::time::Duration;

use edgepact::peer::{self, Event, Peer, PeerOptions};
use edgepact::{Agent, Cost, Edge, Id};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::simulation::{Links, Simulation, Team};
use super::teams::{coordinated_messages, formation, grid, in_range, path, ring};

#[test]
fn it_takes_at_most_three_times_the_messages_of_a_coordinated_run() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut sensor =
        |k: usize| [k % 9, k / 9].map(|place| place as f64 + random.random_range(-0.2..0.2));
    let sensors: Vec<_> = (0..54).map(&mut sensor).collect();
    for pairs in [ring(8), ring(50), grid(7), in_range(&sensors, 1.4)] {
        for (seed, spread) in [(0, 1.0), (1, 1000.0)] {
            let team = formation(&pairs, spread, seed);
            let most = 3 * coordinated_messages(&team).unwrap();
            for links in [Links::FAST, Links { delay: (15.0, 25.0), ..Links::FAST }] {
                let mut team = Simulation::started(team.clone(), links, seed);
                team.settle_at_optimum();
                assert!(team.messages <= most, "{} against {most}", team.messages);
            }
        }
    }
}

/// All but the last agent start at their own optimum, so for a long time most of them see nothing amiss.
#[test]
fn nobody_settles_early_on_a_long_path() {
    let agent = |k: usize, target: f64| Agent::new(k).cost(Cost::distance([target], 1.0));
    let agents = (0..150).map(|k| agent(k, if k == 149 { 0.15 } else { 0.0 })).collect();
    let edges = path(150).into_iter().map(|(i, j)| Edge::new(i, j)).collect();
    let mut team = Simulation::started(Team { dimension: 1, agents, edges }, Links::FAST, 0);
    team.settle_at(&vec![vec![1e-3]; 150]);

    // The news of a change takes at most one interval and one delay for each hop.
    team.run(1.0);
    team.team.agents[0] = agent(0, 0.15);
    team.update(0);
    assert!(!team.peer(0).is_settled() && team.peer(149).is_settled());
    team.run(149.0 * 0.0055);
    assert!(team.awake().all(|k| !team.peer(k).is_settled()));
    team.settle_at(&vec![vec![2e-3]; 150]);
}

#[test]
fn a_settled_team_stands_still_and_sends_only_heartbeats() {
    let mut team = Simulation::started(formation(&grid(4), 10.0, 0), Links::FAST, 0);
    team.settle_at_optimum();
    let states: Vec<_> = team.awake().map(|k| team.peer(k).x().to_vec()).collect();
    team.run(0.1);
    assert_eq!(team.traffic(), 4.0);
    assert!(team.is_settled() && team.error(&states) == 0.0);
}

#[test]
fn a_team_waits_one_silence_for_an_agent_that_it_has_never_heard() {
    let mut team = Simulation::new(formation(&path(3), 1.0, 0), Links::FAST, 0);
    (0..2).for_each(|k| team.start(k));
    team.run(1.9);
    assert!(team.error(&team.optimum()) < 1e-6 && team.awake().all(|k| !team.peer(k).is_settled()));
    team.run(0.5);
    assert!(team.is_settled());
}

#[test]
fn a_frozen_neighbour_holds_nobody_up_and_is_not_flooded() {
    let mut team = Simulation::started(formation(&ring(6), 1.0, 0), Links::FAST, 0);
    team.settle_at_optimum();
    team.freeze(3);
    team.team.agents[0] = Agent::new(0).cost(Cost::distance([500.0, -500.0], 1.0));
    team.update(0);
    let before = team.peer(2).x()[0];
    team.run(0.1);
    assert!(team.peer(2).x()[0] > before + 10.0 && team.peer(2).neighbours().count() == 2);
    team.run(2.0);
    assert!(team.events.contains(&(2, Event::Lost { neighbour: 3.into() })));
    team.settle_at_optimum();
    assert!(team.waiting_for(3) < 2 * 25, "{}", team.waiting_for(3));
    team.thaw(3);
    team.run(1.0);
    team.run_until(10.0, |own, _| own.is_settled());
    assert!(team.error(&team.optimum()) < 1e-6);
}

#[test]
fn agents_may_differ_in_pace_and_silence() {
    let mut team = Simulation::new(formation(&grid(3), 10.0, 0), Links::FAST, 0);
    for k in 0..9 {
        team.options.interval = Duration::from_millis([1, 5, 60][k % 3]);
        team.options.silence = Duration::from_millis([500, 20_000][k % 2]);
        team.start(k);
    }
    team.settle_at_optimum();
    team.run(30.0);
    assert!(team.events.iter().all(|(_, event)| matches!(event, Event::Heard { .. })));
}

#[test]
fn it_follows_a_moving_target_and_settles_when_that_stops() {
    let mut team = Simulation::started(formation(&ring(8), 1.0, 0), Links::FAST, 0);
    for step in 0..250 {
        team.team.agents[0] =
            Agent::new(0).cost(Cost::distance([0.16 * f64::from(step), 0.0], 1.0));
        team.update(0);
        team.run(0.02);
        assert!(!team.peer(0).is_settled());
    }
    // The optimum moves by 1 a second.
    assert!(team.error(&team.optimum()) < 0.05);
    team.settle_at_optimum();
    assert_eq!(team.problems(), []);
}

#[test]
fn bad_input_is_refused_and_changes_nothing() {
    let (options, now) = (PeerOptions::default(), Duration::ZERO);
    let own = |dimension, agent| peer::problem(dimension, agent, []).unwrap();
    let (id, good) = (Id::from("a"), own(1, Agent::new("a").cost(Cost::distance([2.0], 1.0))));
    let mut peer = Peer::new(&good, &id, &options, now).unwrap();
    while !peer.is_settled() {
        peer.advance(peer.next_deadline());
    }
    let formula = |text| own(1, Agent::new("a").cost(Cost::expression(text).unwrap()));
    for (bad, cause) in [
        (own(2, Agent::new("a")), "the dimension that the peer started with is 1"),
        (own(1, Agent::new("b")), "there is no agent a"),
        (formula("-x[0]^2"), "not convex"),
        (formula("-log(x[0] - 5)"), "not finite at the start"),
    ] {
        let error = peer.update(&bad, now).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert!(peer.is_settled() && (peer.x()[0] - 2.0).abs() < 1e-9);
    }
    let spoil: [fn(&mut PeerOptions); 3] = [
        |own| own.silence = Duration::ZERO,
        |own| own.tolerance = f64::NAN,
        |own| own.interval = Duration::ZERO,
    ];
    for spoil in spoil {
        let mut options = options.clone();
        spoil(&mut options);
        assert!(Peer::new(&good, &id, &options, now).is_err());
    }
    std::thread::spawn(move || peer.advance(Duration::MAX)).join().unwrap();
}
