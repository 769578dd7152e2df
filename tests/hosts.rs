//! What is particular to Zenoh. What it shares with TCP is tested beside that.

use crate::harness::Folder;

#[cfg(not(feature = "zenoh"))]
#[test]
fn a_build_without_zenoh_says_how_to_get_it() {
    let folder = Folder::copy_of("configs");
    for words in ["run drones.toml --transport zenoh", "split drones.toml --hosts a,b --out parts"]
    {
        folder.run(words).expect(2, &["--features zenoh"]);
    }
}

#[cfg(feature = "zenoh")]
#[test]
fn each_host_gets_an_address_and_only_its_own_key() {
    let folder = Folder::copy_of("configs");
    let listing =
        folder.run("split drones.toml --hosts alpha,beta,alpha --out .").expect(0, &[]).stdout;
    let places: Vec<_> = listing.lines().filter_map(|line| line.rsplit(" at ").next()).collect();
    assert_eq!(places, ["alpha:7449", "alpha:7447", "beta:7447", "alpha:7448"]);
    let key = |name| folder.part(name)["ticket"]["post"]["tls"]["key"].to_string();
    for name in ["coordinator.json", "node-1.json", "node-2.json"] {
        assert_eq!(folder.read(name).matches("BEGIN PRIVATE KEY").count(), 1);
        assert_ne!(key(name), key("node-3.json"));
    }
    folder.run("split drones.toml --hosts a:9,a:9 --out .").expect(2, &["two processes"]);
}

#[cfg(feature = "zenoh")]
#[test]
fn a_node_with_another_runs_certificate_gets_nowhere_and_is_told_why() {
    let (folder, other, placement) =
        (Folder::copy_of("configs"), Folder::copy_of("configs"), Folder::placement("zenoh", 2));
    for folder in [&folder, &other] {
        folder.run(&format!("split drones.toml {placement} --out .")).expect(0, &[]);
    }
    let mut coordinator = folder.start("coordinator coordinator.json");
    coordinator.wait_for("waiting on");
    let twice = folder.run("coordinator coordinator.json").expect(1, &["cannot listen on"]);
    assert!(!twice.stderr.contains(".rs:"), "{}", twice.stderr);
    folder.run("node node-1.json --port 9").expect(2, &["`--port` is for tcp"]);
    other.run("node node-1.json").expect(1, &["certificates come from different runs"]);
    let _nodes = [1, 2].map(|node| folder.start(&format!("node node-{node}.json")));
    coordinator.finish().expect(0, &[]);
}

/// Three hosts as network namespaces on a bridge. They are removed when it is dropped.
#[cfg(all(feature = "zenoh", target_os = "linux"))]
mod namespaces {
    use std::process::Command;
    use std::time::Duration;

    use super::Folder;
    use crate::harness::{Running, essence};

    const PROBLEM: &str = "dimension = 2\nsolver = { method = 'flow', until = 4500 }
graph = { kind = 'ring', agents = 9 }\ntargets = { random = [-10, 10] }";

    struct Lan(String);

    fn ip(words: &str) -> bool {
        Command::new("ip").args(words.split(' ')).status().unwrap().success()
    }

    impl Lan {
        fn new() -> Self {
            let lan = Self(format!("edgepact-{}", std::process::id()));
            let switch = lan.host(0);
            let mut steps = vec![
                format!("netns add {switch}"),
                format!("-n {switch} link add lan type bridge"),
                format!("-n {switch} link set lan up"),
            ];
            for (number, host) in (1..=3).map(|number| (number, lan.host(number))) {
                steps.extend([
                    format!("netns add {host}"),
                    format!(
                        "-n {switch} link add port{number} type veth peer name eth0 netns {host}"
                    ),
                    format!("-n {switch} link set port{number} master lan up"),
                    format!("-n {host} address add 10.77.0.{number}/24 dev eth0"),
                    format!("-n {host} link set eth0 up"),
                    format!("-n {host} link set lo up"),
                ]);
            }
            assert!(steps.iter().all(|step| ip(step)));
            lan
        }

        fn host(&self, number: usize) -> String {
            format!("{}-{number}", self.0)
        }

        /// The host's own interface stays up, so its packets simply vanish.
        fn plug(&self, number: usize, plugged: bool) {
            assert!(ip(&format!(
                "-n {} link set port{number} {}",
                self.host(0),
                if plugged { "master lan" } else { "nomaster" }
            )));
        }

        /// The coordinator and then the nodes, once the rounds are under way.
        fn start(&self, folder: &Folder, flags: &str) -> Vec<Running> {
            let on = |number, words: String| {
                folder.start_under(&["ip", "netns", "exec", &self.host(number)], &words)
            };
            let mut processes = vec![on(1, format!("coordinator coordinator.json --json {flags}"))];
            processes
                .extend((1..=3).map(|node| {
                    on(node, format!("node node-{node}.json --checkpoint own-{node}"))
                }));
            processes[0].wait_for("stationarity");
            processes
        }
    }

    impl Drop for Lan {
        fn drop(&mut self) {
            (0..=3).for_each(|number| _ = ip(&format!("netns delete {}", self.host(number))));
        }
    }

    #[test]
    #[ignore = "needs root, to make network namespaces"]
    fn a_short_break_loses_nothing_and_a_long_one_can_be_resumed() {
        let (folder, lan) = (Folder::with(&[("p.toml", PROBLEM)]), Lan::new());
        let unbroken = essence(folder.run("run p.toml --json").expect(0, &[]).json());
        folder.run("split p.toml --hosts 10.77.0.1,10.77.0.2,10.77.0.3 --out .").expect(0, &[]);
        let assert_all_finish = |processes: Vec<Running>| {
            let done: Vec<_> =
                processes.into_iter().map(|process| process.finish().expect(0, &[])).collect();
            assert_eq!(essence(done[0].json()), unbroken);
            done[0].json()["seconds"]["solve"].as_f64().unwrap()
        };

        let mut processes = lan.start(&folder, "");
        processes[0].wait_for(" 100 ");
        lan.plug(3, false);
        // The length of the outage. It is past Zenoh's lease, so the connections are really lost.
        std::thread::sleep(Duration::from_secs(4));
        lan.plug(3, true);
        assert!(assert_all_finish(processes) > 4.0, "the run was over before the break");

        let mut processes =
            lan.start(&folder, "--checkpoint central --checkpoint-every 0.01 --timeout 3");
        processes[0].wait_for(" 100 ");
        lan.plug(3, false);
        processes.pop().unwrap().finish().expect(1, &["the coordinator went silent"]);
        processes.into_iter().for_each(|survivor| {
            drop(survivor.finish().expect(1, &["node 3 (agents", "went silent"]))
        });
        lan.plug(3, true);
        assert_all_finish(lan.start(&folder, "--resume central"));
    }
}
