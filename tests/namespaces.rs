//! Runs across three hosts, which are network namespaces on a bridge, with links that break, lose packets or are slow.

use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::agent_process::{AgentProcess, SECRET, write_secret};
use crate::harness::{Folder, Running, essence};

const LONG: &str = "dimension = 2\nsolver = { method = 'flow', until = 1200 }
graph = { kind = 'ring', agents = 9 }\ntargets = { random = [-10, 10] }";
const SHORT: &str =
    "dimension = 2\ngraph = { kind = 'ring', agents = 18 }\ntargets = { random = [-10, 10] }";
/// Each frame takes a second at 1 Mbit/s.
const WIDE: &str = "dimension = 8000\ngraph = { kind = 'ring', agents = 3 }
solver = { method = 'flow', integrator = 'euler', step = 0.1, until = 0.2 }\ntargets = { random = [-10, 10] }";

/// A problem that is split for the hosts. They are removed when it is dropped.
struct Lan {
    name: String,
    folder: Folder,
    /// The result of a run in one process.
    unbroken: Value,
}

/// What `ip` prints, if it succeeds.
fn ip(words: &str) -> Option<String> {
    let output = Command::new("ip").args(words.split(' ')).output().unwrap();
    output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
}

impl Lan {
    /// `name` tells it from other tests' hosts, and `flags` go to `split`.
    fn new(name: &str, problem: &str, flags: &str) -> Self {
        let folder = Folder::with(&[("p.toml", problem)]);
        let unbroken = essence(folder.run("run p.toml --json").expect(0, &[]).json());
        let hosts = "10.77.0.1,10.77.0.2,10.77.0.3";
        folder.run(&format!("split p.toml --hosts {hosts} --out . {flags}")).expect(0, &[]);
        Self::around(name, folder, unbroken)
    }

    /// Three hosts, from 10.77.0.1, that all see `folder`.
    fn around(name: &str, folder: Folder, unbroken: Value) -> Self {
        let lan =
            Self { name: format!("edgepact-{}-{name}", std::process::id()), folder, unbroken };
        let switch = lan.host(0);
        let mut steps = vec![
            format!("netns add {switch}"),
            format!("-n {switch} link add lan type bridge"),
            format!("-n {switch} link set lan up"),
        ];
        for (number, host) in (1..=3).map(|number| (number, lan.host(number))) {
            steps.extend([
                format!("netns add {host}"),
                format!("-n {switch} link add port{number} type veth peer name eth0 netns {host}"),
                format!("-n {switch} link set port{number} master lan up"),
                format!("-n {host} address add 10.77.0.{number}/24 dev eth0"),
                // Packets are dropped and counted one by one, as on a wire.
                format!("-n {host} link set eth0 gso_max_segs 1 up"),
                format!("-n {host} link set lo up"),
            ]);
        }
        steps.iter().for_each(|step| drop(ip(step).expect(step)));
        lan
    }

    fn host(&self, number: usize) -> String {
        format!("{}-{number}", self.name)
    }

    fn on(&self, number: usize, words: &str) -> String {
        ip(&format!("netns exec {} {words}", self.host(number))).expect(words)
    }

    /// Drops the packets that match `rule` as they come into a host, so that their sender learns nothing.
    fn drop_into(&self, number: usize, rule: &str) {
        self.on(number, "nft add table inet faults");
        self.on(number, "nft add chain inet faults in { type filter hook input priority 0 ; }");
        self.on(number, &format!("nft add rule inet faults in iifname eth0 {rule} drop"));
    }

    /// Cuts off what the third host sends, and with `both_ways` what it is sent.
    fn cut(&self, both_ways: bool) {
        (1..=2).for_each(|number| self.drop_into(number, "ip saddr 10.77.0.3"));
        if both_ways {
            self.drop_into(3, "counter");
        }
    }

    fn mend(&self) {
        (1..=3).for_each(|number| drop(self.on(number, "nft flush ruleset")));
    }

    /// The coordinator and then the nodes, once the rounds are under way.
    fn start(&self, flags: &str) -> Vec<Running> {
        let on = |number, words: String| {
            self.folder.start_under(&["ip", "netns", "exec", &self.host(number)], &words)
        };
        let mut processes = vec![on(1, format!("coordinator coordinator.json --json {flags}"))];
        processes.extend(
            (1..=3).map(|node| on(node, format!("node node-{node}.json --checkpoint own-{node}"))),
        );
        processes[0].wait_for("stationarity");
        processes
    }

    /// Asserts that all succeed, with the bits of an unbroken run, and returns the result.
    #[track_caller]
    fn finish(&self, processes: Vec<Running>) -> Value {
        let done: Vec<_> =
            processes.into_iter().map(|process| process.finish().expect(0, &[])).collect();
        assert_eq!(essence(done[0].json()), self.unbroken);
        done[0].json()
    }
}

impl Drop for Lan {
    fn drop(&mut self) {
        (0..=3).for_each(|number| _ = ip(&format!("netns delete {}", self.host(number))));
    }
}

#[test]
#[ignore = "needs root and nftables, to make network namespaces"]
fn a_break_of_most_of_the_timeout_loses_nothing() {
    for (both_ways, flags) in [(true, ""), (false, "--no-tls")] {
        let lan = Lan::new("break", LONG, flags);
        let mut processes = lan.start("");
        processes[0].wait_for(" 100 ");
        let began = Instant::now();
        lan.cut(both_ways);
        // The length of the outage. Mending it takes a while more on a busy machine.
        std::thread::sleep(Duration::from_secs(8).saturating_sub(began.elapsed()));
        lan.mend();
        let seconds = lan.finish(processes)["seconds"]["solve"].as_f64().unwrap();
        assert!(seconds > 7.0, "the run was over before the break");
    }
}

#[test]
#[ignore = "needs root and nftables, to make network namespaces"]
fn a_run_that_a_long_break_has_ended_can_be_resumed() {
    let lan = Lan::new("resume", LONG, "");
    let mut processes = lan.start("--checkpoint central --checkpoint-every 0.01 --timeout 3");
    processes[0].wait_for(" 100 ");
    lan.cut(true);
    processes.pop().unwrap().finish().expect(1, &["the coordinator went silent"]);
    for survivor in processes {
        survivor.finish().expect(1, &["node 3 (agents", "went silent"]);
    }
    lan.mend();
    lan.finish(lan.start("--resume central"));
}

#[test]
#[ignore = "needs root and nftables, to make network namespaces"]
fn a_run_outlasts_the_loss_of_a_fifth_of_its_packets() {
    let lan = Lan::new("loss", SHORT, "");
    (1..=3).for_each(|number| lan.drop_into(number, "numgen random mod 5 == 0"));
    lan.finish(lan.start(""));
}

#[test]
#[ignore = "needs root, to make network namespaces"]
fn a_slow_link_is_not_flooded() {
    let lan = Lan::new("slow", WIDE, "");
    for number in 1..=3 {
        lan.on(number, "tc qdisc add dev eth0 root tbf rate 1mbit burst 16k latency 400ms");
    }
    let traffic = lan.finish(lan.start(""))["traffic"].take();
    let needed = ["wire_bytes", "control_bytes"].map(|key| traffic[key].as_f64().unwrap());
    let sent = |number| lan.on(number, "cat /sys/class/net/eth0/statistics/tx_bytes");
    let sent: f64 = (1..=3).map(|number| sent(number).trim().parse::<f64>().unwrap()).sum();
    // The frames of round 0 are not in the result, and add half to those of two rounds.
    let needed = 1.5 * needed[0] + needed[1];
    assert!(sent < 1.3 * needed, "{sent} bytes were sent for {needed}");
}

#[test]
#[ignore = "needs root and nftables, to make network namespaces"]
fn a_team_on_three_hosts_splits_merges_and_takes_a_member_back() {
    // All agree, so each team is at the mean of its targets.
    let problem = "dimension = 1\ngraph = { kind = 'ring', agents = 3 }
agents = [{ id = 1, objective = 'x[0]^2' }, { id = 2, objective = '(x[0] - 4)^2' }, { id = 3, objective = '(x[0] - 11)^2' }]";
    let folder = Folder::with(&[("p.toml", problem)]);
    folder.run("split p.toml --peers --hosts 10.77.0.1,10.77.0.2,10.77.0.3 --out .").expect(0, &[]);
    // One listens on every interface, and leaves its transport to the default.
    let second = folder.read("agent-2.toml").replace("listen = \"10.77.0.2", "listen = \"0.0.0.0");
    folder.write("agent-2.toml", second.replace("transport = \"zenoh\"", ""));
    folder
        .write("stranger.toml", folder.read("agent-3.toml").replace("team.secret", "other.secret"));
    write_secret(&folder, "other.secret", SECRET);
    let lan = Lan::around("team", folder, Value::Null);
    let start = |number, file: &str| {
        AgentProcess::start_under(&lan.folder, &["ip", "netns", "exec", &lan.host(number)], file)
    };
    let mut team = [1, 2, 3].map(|number| start(number, &format!("agent-{number}.toml")));
    let expect = |team: &mut [AgentProcess], x: f64| {
        let heard = team.len() - 1;
        team.iter_mut().for_each(|agent| agent.settles_at(&[x], heard));
    };
    expect(&mut team, 5.0);

    lan.cut(true);
    expect(&mut team[..2], 2.0);
    expect(&mut team[2..], 11.0);
    team[2].tell(json!({ "objective": "(x[0] - 14)^2" }));
    lan.mend();
    expect(&mut team, 6.0);

    team[2].kill();
    team[2] = start(3, "stranger.toml");
    team.iter_mut().for_each(|agent| agent.says("has another secret"));
    expect(&mut team[..2], 2.0);
    expect(&mut team[2..], 11.0);

    team[2].kill();
    team[2] = start(3, "agent-3.toml");
    expect(&mut team, 5.0);
    team.iter().for_each(|agent| agent.signal("TERM"));
    team.into_iter().for_each(|agent| drop(agent.finish().expect(0, &[])));
}
