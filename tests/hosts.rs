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
fn more_hosts_than_zenoh_can_serve_are_refused() {
    let problem =
        "dimension = 1\ngraph = { kind = 'path', agents = 1001 }\ntargets = { random = [0, 1] }";
    let words = format!("split p.toml --hosts {} --out .", ["a"; 1001].join(","));
    Folder::with(&[("p.toml", problem)]).run(&words).expect(2, &["nodes over Zenoh", "1,000"]);
}

#[cfg(feature = "zenoh")]
#[test]
fn a_node_that_gets_no_answer_says_what_a_firewall_must_let_through() {
    let (folder, placement) = (Folder::copy_of("configs"), Folder::placement("zenoh", 2));
    folder.run(&format!("split drones.toml {placement} --out . --timeout 0.1")).expect(0, &[]);
    for words in ["node node-1.json", "coordinator coordinator.json"] {
        folder.run(words).expect(1, &["within 0.6 s", "UDP"]);
    }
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
