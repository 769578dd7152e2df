//! A formation follows a moving leader with no coordinator, while one robot drops out and another joins.
//!
//! The robots are peers on a simulated radio, which takes 2 ms and loses one message in 20. Only the leader knows the route.
#![expect(clippy::print_stdout, reason = "it shows what happens")]

use std::collections::BTreeMap;
use std::time::Duration;

use edgepact::peer::{self, Event, Peer, PeerOptions};
use edgepact::{Agent, Cost, Edge, Error, Id, Problem};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TICK_MS: u64 = 2;

/// Each robot's place in the formation, in metres from the leader.
const PLACES: [(&str, [f64; 2]); 5] = [
    ("leader", [0.0, 0.0]),
    ("left", [-2.0, 2.0]),
    ("right", [-2.0, -2.0]),
    ("tail", [-4.0, 0.0]),
    ("spare", [-6.0, 0.0]),
];
const LINKS: [(&str, &str); 4] =
    [("leader", "left"), ("leader", "right"), ("left", "tail"), ("right", "tail")];

/// An arc at 1 m/s, which ends after 10 s.
fn route(now: Duration) -> [f64; 2] {
    let angle = now.as_secs_f64().min(10.0) / 8.0;
    [8.0 * angle.sin(), 8.0 * (1.0 - angle.cos())]
}

fn place(name: &str) -> [f64; 2] {
    PLACES.iter().find(|own| own.0 == name).map_or([0.0; 2], |own| own.1)
}

/// All that one robot knows: its own links, and the route if it is the leader.
fn own_problem(name: &str, links: &[(&str, &str)], now: Duration) -> Result<Problem, Error> {
    let cost = if name == "leader" { Cost::distance(route(now), 1.0) } else { Cost::default() };
    let own = links.iter().filter(|(i, j)| name == *i || name == *j);
    let edges = own.map(|&(i, j)| Edge::new(i, j).b([0, 1].map(|k| place(i)[k] - place(j)[k])));
    peer::problem(2, Agent::new(name).cost(cost).start(place(name)), edges)
}

/// How far a robot is from its place behind the point where the leader should be.
fn lag(robot: &Peer, now: Duration) -> f64 {
    let [east, north] =
        [0, 1].map(|k| robot.x()[k] - route(now)[k] - place(robot.id().as_str())[k]);
    east.hypot(north)
}

fn main() -> Result<(), Error> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut links = LINKS.to_vec();
    let start = |name: &'static str, links: &[_], now: Duration| {
        let mut options = PeerOptions::default();
        options.silence = Duration::from_millis(500);
        // A real robot leaves this out. Here it makes every run the same.
        options.life = Some(now.as_secs());
        Ok::<_, Error>((
            name,
            Peer::new(&own_problem(name, links, now)?, &name.into(), &options, now)?,
        ))
    };
    let first = PLACES[..4].iter().map(|(name, _)| start(name, &links, Duration::ZERO));
    let mut robots = first.collect::<Result<BTreeMap<_, _>, _>>()?;
    let mut radio: Vec<(Id, Id, Vec<u8>)> = Vec::new();

    for ms in (0..=13_000).step_by(TICK_MS as usize) {
        let now = Duration::from_millis(ms);
        let say = |text: &str| println!("{:5.2} s  {text}", now.as_secs_f64());
        if ms == 3_200 {
            robots.remove("left");
            say("left loses power");
        } else if ms == 6_500 {
            links.push(("tail", "spare"));
            robots.extend([start("spare", &links, now)?]);
            say("spare starts, and tail is given an edge to it");
        }
        for (from, to, bytes) in std::mem::take(&mut radio) {
            if let Some(robot) = robots.get_mut(to.as_str()).filter(|_| random.random_bool(0.95)) {
                robot.receive(&from, &bytes, now)?;
            }
        }
        for (&name, robot) in &mut robots {
            if (name == "leader" && ms <= 10_000 && ms % 20 == 0) || (name == "tail" && ms == 6_500)
            {
                robot.update(&own_problem(name, &links, now)?, now)?;
            }
            robot.advance(now);
            while let Some((to, bytes)) = robot.poll_transmit() {
                radio.push((name.into(), to, bytes));
            }
            while let Some(event) = robot.poll_event() {
                if ms > 1_000 || !matches!(event, Event::Heard { .. }) {
                    say(&format!("{name}: {event}"));
                }
            }
        }
        if ms % 1_000 == 0 {
            let worst = robots.values().map(|robot| lag(robot, now)).fold(0.0, f64::max);
            let state = if robots.values().all(Peer::is_settled) { "settled" } else { "moving" };
            say(&format!(
                "{} robots, {state}, at most {worst:.3} m from their places",
                robots.len()
            ));
        }
    }
    let end = Duration::from_secs(13);
    assert!(robots.values().all(|robot| robot.is_settled() && lag(robot, end) < 1e-6));
    Ok(())
}
