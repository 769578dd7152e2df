//! Random histories of joins, crashes, freezes, partitions and changes, against the central solve of whoever is left.

use std::ops::Range;
use std::panic::catch_unwind;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::mixed::Maker;
use super::simulation::{Links, Simulation, ends, index};

const SILENCE: f64 = 0.6;
/// A link that works one way takes three silences to be dropped at both ends. The rest is for the news to spread.
const NEWS: f64 = 3.0 * SILENCE + 1.0;

/// One random event. It says whether the agents that it concerns know of it at once.
fn disturb(team: &mut Simulation, maker: &mut Maker) -> bool {
    let count = team.peers.len();
    let (k, other) = (maker.random.random_range(0..count), maker.random.random_range(0..count));
    match maker.random.random_range(0..10) {
        0 | 1 => team.crash(k),
        2 | 3 => team.start(k),
        4 if team.is_awake(k) => team.freeze(k),
        4 => team.thaw(k),
        5 => {
            let side: Vec<bool> = (0..count).map(|_| maker.random.random()).collect();
            let pairs = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
            let is_one_way = maker.random.random_bool(0.3);
            team.cut =
                pairs.filter(|&(i, j)| side[i] != side[j] && (side[i] || !is_one_way)).collect();
        }
        6 => team.cut.clear(),
        7 if k != other => {
            team.team.edges.retain(|edge| ![(k, other), (other, k)].contains(&ends(edge)));
            if maker.random.random_bool(0.7) {
                team.team.edges.extend(maker.listings((k, other)));
            }
            team.update(k);
            team.run(maker.random.random_range(0.0..0.5));
            team.update(other);
        }
        _ => {
            team.team.agents[k] = maker.agent(k);
            team.update(k);
            return true;
        }
    }
    false
}

fn history(seed: u64, is_plain: bool) {
    let mut maker = Maker::new(2 + seed as usize % 5, ChaCha8Rng::seed_from_u64(seed));
    maker.is_plain = is_plain;
    let links = if seed.is_multiple_of(3) {
        Links { delay: (0.2, 6.0), loss: 0.05, ..Links::BAD }
    } else {
        Links::FAST
    };
    let mut team = Simulation::new(maker.team(), links, seed);
    team.options.silence = Duration::from_secs_f64(SILENCE);
    for k in 0..team.peers.len() {
        if maker.random.random_bool(0.8) {
            team.start(k);
            team.run(maker.random.random_range(0.0..0.02));
        }
    }
    for stage in 0..2 {
        let events = maker.random.random_range(1..5);
        let mut is_known = stage > 0 && events == 1;
        for _ in 0..events {
            let pause = maker.random.random_range(-7.0..0.5_f64).exp();
            team.run(pause);
            is_known &= disturb(&mut team, &mut maker);
        }
        let optimum = team.optimum();
        if !is_known {
            team.run(NEWS);
            let early = team
                .awake()
                .find(|&k| team.peer(k).is_settled() && team.error_of(k, &optimum) > 1e-6);
            assert_eq!(early, None);
        }
        if !team.is_settled() {
            team.settle_at(&optimum);
        }
        assert!(team.error(&optimum) < 1e-6);
        for k in team.awake() {
            let is_linked = |edge: &&_| {
                team.are_linked(ends(edge)) && [ends(edge).0, ends(edge).1].contains(&k)
            };
            let mut expected: Vec<_> = team
                .team
                .edges
                .iter()
                .filter(is_linked)
                .map(|edge| ends(edge).0 + ends(edge).1 - k)
                .collect();
            let mut heard: Vec<_> = team.peer(k).neighbours().map(index).collect();
            expected.sort_unstable();
            expected.dedup();
            heard.sort_unstable();
            assert_eq!(heard, expected);
        }
    }
    let is_false = |(_, text): &(usize, String)| !text.starts_with("edge (");
    assert_eq!(team.problems().into_iter().find(is_false), None);
}

fn histories(seeds: Range<u64>, is_plain: bool) {
    let failed: Vec<_> =
        seeds.filter(|&seed| catch_unwind(|| history(seed, is_plain)).is_err()).collect();
    assert!(failed.is_empty(), "seeds {failed:?} failed");
}

#[test]
fn formations_follow_their_optimum_through_any_history() {
    histories(0..1500, true);
}

#[test]
fn so_do_teams_with_every_kind_of_edge() {
    histories(0..600, false);
}

#[test]
#[ignore = "it takes minutes"]
fn many_more_histories() {
    histories(1500..10_000, true);
    histories(600..10_000, false);
}
