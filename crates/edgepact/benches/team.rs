//! Peers on a simulated network: their messages against a coordinated run, the time to settle after a change, and the
//! lag behind a moving target. The clock is simulated too, so the figures are the same on any machine.
//!
//! `cargo bench --bench team -- FILE` adds a graph of sensors. Each line of FILE is `id x y`, and those within 6.3 are linked.

#[path = "../tests/library/peer/simulation.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod simulation;
#[path = "../tests/library/peer/teams.rs"]
mod teams;

use edgepact::{Agent, Cost};
use simulation::{Links, Simulation, Team};
use teams::{Pairs, coordinated_messages, formation, grid, in_range, path, ring};

const SEEDS: u64 = 5;
const RANGE: f64 = 6.3;
/// The target moves 1 a second, and its agent is told of that 50 times a second.
const STEP: f64 = 0.02;

const LINKS: [(&str, Links); 3] = [
    ("0.1 to 0.5 ms", Links::FAST),
    ("15 to 25 ms", Links { delay: (15.0, 25.0), ..Links::FAST }),
    ("1 to 30 ms, 15% lost", Links::BAD),
];

fn sensors() -> Option<(String, Pairs)> {
    let file = std::env::args().skip(1).find(|argument| !argument.starts_with('-'))?;
    let point = |line: &str| {
        let mut numbers = line.split_whitespace().skip(1).map(str::parse);
        Some([numbers.next()?.ok()?, numbers.next()?.ok()?])
    };
    let points: Vec<_> = std::fs::read_to_string(file).unwrap().lines().filter_map(point).collect();
    Some((format!("{} sensors", points.len()), in_range(&points, RANGE)))
}

fn aim(team: &mut Simulation, target: [f64; 2]) {
    team.team.agents[0] = Agent::new(0).cost(Cost::distance(target, 1.0));
    team.update(0);
}

/// The seconds until everyone is settled at the optimum.
fn settle(team: &mut Simulation) -> f64 {
    let began = team.now;
    team.settle_at_optimum();
    (team.now - began).as_secs_f64()
}

/// Only agent 0 has a cost, and its target moves steadily. This is the most that any agent is behind its place, in
/// seconds of that motion, over the second half of so many `seconds`.
fn lag(mut team: Team, links: Links, seed: u64, seconds: f64) -> f64 {
    team.agents = (0..team.agents.len()).map(Agent::new).collect();
    let mut team = Simulation::started(team, links, seed);
    aim(&mut team, [0.0, 0.0]);
    team.run(seconds);
    let (mut optimum, steps, mut worst) = (team.optimum(), (seconds / STEP) as u32, 0.0_f64);
    for step in 1..=steps {
        aim(&mut team, [STEP * f64::from(step), 0.0]);
        optimum.iter_mut().for_each(|x| x[0] += STEP);
        team.run(STEP);
        if 2 * step > steps {
            worst = worst.max(team.error(&optimum));
        }
    }
    worst
}

/// The ratio of the messages, the bytes in one, the seconds to settle from the start, after a new target and after a crash, and the lag.
fn measure(team: Team, links: Links, seed: u64) -> [f64; 6] {
    let coordinated = coordinated_messages(&team).unwrap() as f64;
    let mut team = Simulation::started(team, links, seed);
    let first = settle(&mut team);
    let (messages, bytes) = (team.messages as f64, team.bytes as f64);
    team.run(1.0);
    aim(&mut team, [500.0, -500.0]);
    let changed = settle(&mut team);
    let lag = lag(team.team.clone(), links, seed, 6.0 * changed);
    team.run(1.0);
    let began = team.now;
    team.crash(2);
    // By then the last message from it has arrived, and its neighbours have dropped it.
    team.run(team.options.silence.as_secs_f64() + links.delay.1 / 1e3);
    team.settle_at_optimum();
    [
        messages / coordinated,
        bytes / messages,
        first,
        changed,
        (team.now - began).as_secs_f64(),
        lag,
    ]
}

#[expect(clippy::print_stdout, reason = "the table is the result")]
fn main() {
    let graphs = [
        ("Ring of 8", ring(8)),
        ("Ring of 50", ring(50)),
        ("Ring of 100", ring(100)),
        ("Path of 30", path(30)),
        ("7 × 7 grid", grid(7)),
        ("12 × 12 grid", grid(12)),
    ];
    println!(
        "| Graph | Links | Messages, median and worst | Bytes | Start | New target | Crash | Lag |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (name, pairs) in
        graphs.map(|(name, pairs)| (name.to_owned(), pairs)).into_iter().chain(sensors())
    {
        for (kind, links) in LINKS {
            let runs: Vec<_> =
                (0..SEEDS).map(|seed| measure(formation(&pairs, 1.0, seed), links, seed)).collect();
            let sorted = |column: usize| {
                let mut values: Vec<_> = runs.iter().map(|run| run[column]).collect();
                values.sort_by(f64::total_cmp);
                values
            };
            let [ratio, bytes, first, changed, crashed, lag] =
                [0, 1, 2, 3, 4, 5].map(|column| sorted(column)[runs.len() / 2]);
            let worst = sorted(0)[runs.len() - 1];
            println!(
                "| {name} | {kind} | {ratio:.1}, {worst:.1} | {bytes:.0} | {first:.1} s | {changed:.1} s | {crashed:.1} s | {lag:.2} s |"
            );
        }
    }
}
