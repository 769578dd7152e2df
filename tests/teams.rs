//! Teams of `edgepact agent` on this machine, whose members come, go and change.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use edgepact::Interrupt;
use edgepact::team::PeerFile;
use serde_json::{Value, json};

use crate::agent_process::{AgentProcess, SECRET, is_settled_at, write_secret};
use crate::harness::{DEADLINE, Folder, REMOTE, free_port};

/// Agents that must agree, each drawn to a target of its own. So a team's optimum is the mean of its targets.
struct Team {
    folder: Folder,
    transport: &'static str,
    addresses: Vec<String>,
    dimension: usize,
    silence: f64,
}

impl Team {
    fn new(transport: &'static str, agents: usize) -> Self {
        // Callers' sockets are on 127.0.0.1, so on another address none can take a port that is meant for a listener.
        let host = if cfg!(target_os = "linux") { "127.0.0.2" } else { "127.0.0.1" };
        let addresses = (0..agents).map(|_| format!("{host}:{}", free_port())).collect();
        let folder = Folder::with(&[]);
        write_secret(&folder, "team.secret", SECRET);
        Self { folder, transport, addresses, dimension: 1, silence: 1.0 }
    }

    /// The `edges` and `neighbours` that join agent `own` to the `others`.
    fn links(&self, own: usize, others: &[usize]) -> Value {
        let edges: Vec<_> = others.iter().map(|far| json!({ "i": own, "j": far })).collect();
        let addresses = others.iter().map(|&far| (far.to_string(), json!(self.addresses[far])));
        json!({ "edges": edges, "neighbours": Value::Object(addresses.collect()) })
    }

    fn objective(&self, target: f64) -> Value {
        json!({ "kind": "distance", "target": vec![target; self.dimension] })
    }

    /// Writes the file of agent `own`, and returns its name.
    fn file(&self, own: usize, target: f64, others: &[usize], secret: &str) -> String {
        let (links, name) = (self.links(own, others), format!("{own}.json"));
        let file = json!({
            "dimension": self.dimension,
            "agents": [{ "id": own, "objective": self.objective(target) }],
            "edges": links["edges"],
            "peer": {
                "listen": self.addresses[own],
                "neighbours": links["neighbours"],
                "secret_file": secret,
                "silence": self.silence,
                "transport": self.transport,
            },
        });
        self.folder.write(&name, file.to_string());
        name
    }

    fn start(&self, own: usize, target: f64, others: &[usize]) -> AgentProcess {
        AgentProcess::start(&self.folder, &self.file(own, target, others, "team.secret"))
    }
}

#[test]
fn a_team_follows_its_optimum_as_members_come_change_and_go() {
    for transport in REMOTE {
        let team = Team::new(transport, 4);
        let mut first = team.start(0, 0.0, &[1]);
        first.settles_at(&[0.0], 0);
        let (mut second, mut third) = (team.start(1, 4.0, &[0, 2]), team.start(2, 11.0, &[1]));
        first.settles_at(&[5.0], 1);
        third.settles_at(&[5.0], 1);

        third.tell(r#"{"objective": "x[0] +", "upper": [-9]}"#);
        third.says("<stdin>:1:22");
        third.tell(json!({ "objective": team.objective(14.0) }));
        first.settles_at(&[6.0], 1);
        first.tell(json!({ "upper": [1] }));
        third.settles_at(&[1.0], 1);
        first.tell(json!({ "upper": null }));
        // The end of its input changes nothing.
        first.child.stdin.take();
        third.settles_at(&[6.0], 1);

        third.kill();
        first.settles_at(&[2.0], 1);
        second.says("agent 2 is lost");
        third = team.start(2, 11.0, &[1]);
        first.settles_at(&[5.0], 1);

        let mut fourth = team.start(3, 13.0, &[2]);
        fourth.says("agent 2 at");
        third.says("agent 3 lists an edge to this agent");
        third.tell(team.links(2, &[1, 3]));
        first.settles_at(&[7.0], 1);
        second.tell(team.links(1, &[0]));
        first.settles_at(&[2.0], 1);
        fourth.settles_at(&[12.0], 1);
    }
}

#[cfg(unix)]
#[test]
fn a_frozen_member_holds_nobody_up_and_a_signal_ends_each_with_0() {
    for transport in REMOTE {
        let team = Team::new(transport, 3);
        let mut agents = [
            team.start(0, 0.0, &[1, 2]),
            team.start(1, 4.0, &[0, 2]),
            team.start(2, 11.0, &[0, 1]),
        ];
        agents.iter_mut().for_each(|agent| agent.settles_at(&[5.0], 2));
        agents[2].signal("STOP");
        agents[..2].iter_mut().for_each(|agent| agent.settles_at(&[2.0], 1));
        agents[0].tell(json!({ "objective": team.objective(3.0) }));
        agents[1].settles_at(&[3.5], 1);
        agents[2].signal("CONT");
        agents.iter_mut().for_each(|agent| agent.settles_at(&[6.0], 2));
        for (agent, signal) in agents.into_iter().zip(["TERM", "INT", "TERM"]) {
            agent.signal(signal);
            agent.finish().expect(0, &[]);
        }
    }
}

#[cfg(unix)]
#[test]
fn without_the_secret_nobody_is_heard_and_each_owner_is_told_once() {
    for transport in REMOTE {
        let team = Team::new(transport, 2);
        write_secret(&team.folder, "other.secret", "the secret of another team");
        let stranger = AgentProcess::start(&team.folder, &team.file(1, 4.0, &[0], "other.secret"));
        let mut agents = [team.start(0, 1.0, &[1]), stranger];
        for (agent, target) in agents.iter_mut().zip([1.0, 4.0]) {
            agent.says("has another secret");
            agent.settles_at(&[target], 0);
        }
        for agent in agents {
            agent.signal("TERM");
            let done = agent.finish().expect(0, &[]);
            assert_eq!(done.stderr.matches("has another secret").count(), 1, "{}", done.stderr);
            assert!(done.stdout.lines().all(|line| line.ends_with(r#""neighbours":[]}"#)));
            assert!(!done.stderr.contains("secret of"));
        }
    }
}

#[test]
fn two_ends_that_differ_both_name_the_edge_even_when_quiet() {
    let team = Team::new("tcp", 2);
    let start = |own: usize, target| {
        let file = team.file(own, target, &[1 - own], "team.secret");
        AgentProcess::start(&team.folder, &format!("{file} -q"))
    };
    let (mut first, mut second) = (start(0, 0.0), start(1, 4.0));
    first.tell(json!({ "edges": [{ "i": 1, "j": 0, "b": [2] }] }));
    first.says("edge (0, 1) is not used");
    second.says("edge (1, 0) is not used");
    second.tell(json!({ "edges": [{ "i": 1, "j": 0, "b": [2] }] }));
    first.settles_at(&[1.0], 1);
}

#[test]
fn members_that_end_on_settling_all_end_at_the_optimum_of_the_whole_team() {
    for transport in REMOTE {
        // No member is given up while it starts, and one that waited this out would fail the test.
        let team = Team { silence: 1000.0, ..Team::new(transport, 7) };
        let start = |own: usize| {
            let others: Vec<_> = (0..7_usize).filter(|far| far.abs_diff(own) == 1).collect();
            let file = team.file(own, (own * own) as f64, &others, "team.secret");
            AgentProcess::start(&team.folder, &format!("{file} --until-settled"))
        };
        let (began, agents) = (Instant::now(), [3, 0, 6, 1, 5, 2, 4].map(start));
        for agent in agents {
            let done = agent.finish().expect(0, &[]);
            let states: Vec<Value> =
                done.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
            let (last, earlier) = states.split_last().unwrap();
            assert!(is_settled_at(last, &[13.0]), "{done:?}");
            assert!(earlier.iter().all(|state| state["settled"] == false));
            assert!(earlier.len() as f64 <= 20.0 * began.elapsed().as_secs_f64());
        }
    }
}

#[test]
fn the_first_member_to_settle_stays_until_its_neighbour_has() {
    let team = Team { silence: 1000.0, ..Team::new("tcp", 2) };
    let join = |own: usize| {
        let file = team.file(own, 4.0 * own as f64, &[1 - own], "team.secret");
        PeerFile::read(team.folder.path(&file)).unwrap().join().unwrap()
    };
    let ((mut first, mut second), began) = ((join(0), join(1)), Instant::now());
    let pause = Duration::from_millis(1);
    while !first.peer().is_settled() && began.elapsed() < DEADLINE {
        (first, second) = (second, first);
        first.step(pause);
    }
    assert!(first.peer().is_settled() && !second.peer().is_settled());

    let (left, has_left) = mpsc::channel();
    thread::spawn(move || {
        first.leave_settled(&Interrupt::new());
        left.send(())
    });
    // The second is frozen for this long.
    assert!(has_left.recv_timeout(Duration::from_millis(600)).is_err());
    while has_left.try_recv().is_err() {
        assert!(began.elapsed() < DEADLINE);
        second.step(pause);
    }
    assert!(second.peer().is_settled() && (second.peer().x()[0] - 2.0).abs() < 1e-6);
}

#[test]
fn a_member_that_ends_without_a_neighbour_says_so() {
    let team = Team { silence: 0.1, ..Team::new("tcp", 2) };
    let words = format!("agent {} --until-settled", team.file(0, 3.0, &[1], "team.secret"));
    let done = team.folder.run(&words).expect(0, &["the team settled without agent 1"]);
    let last = serde_json::from_str(done.stdout.lines().last().unwrap()).unwrap();
    assert!(is_settled_at(&last, &[3.0]));
}

#[cfg(unix)]
#[test]
fn output_that_is_blocked_or_closed_stalls_nobody() {
    // One line of state is more than a pipe holds.
    let team = Team { dimension: 20_000, silence: 5.0, ..Team::new("tcp", 4) };
    let unread = |own, target| {
        AgentProcess::start_unread(&team.folder, &[], &team.file(own, target, &[0], "team.secret"))
    };
    let (mut slow, mut closed, never) = (unread(1, 1.0), unread(2, 2.0), unread(3, 3.0));
    closed.child.stdout.take();
    let mut hub = team.start(0, 6.0, &[1, 2, 3]);
    hub.settles_at(&[3.0; 20_000], 3);

    // So are the errors for these lines, and they overflow the queue too.
    (0..3000).for_each(|_| slow.tell("this is not JSON"));
    slow.tell(json!({ "objective": team.objective(5.0) }));
    hub.settles_at(&[4.0; 20_000], 3);
    slow.read_output();
    slow.settles_at(&[4.0; 20_000], 1);
    for agent in [closed, never] {
        agent.signal("TERM");
        agent.finish().expect(0, &[]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_cannot_be_written_is_a_failure() {
    let team = Team::new("tcp", 1);
    let words = format!("agent {} --until-settled", team.file(0, 3.0, &[], "team.secret"));
    let full = team.folder.start_under(&["sh", "-c", "exec \"$@\" > /dev/full", "sh"], &words);
    full.finish().expect(1, &["cannot write the state"]);
}
