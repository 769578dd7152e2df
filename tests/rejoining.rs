//! A node that is killed and started again rejoins a run that has checkpoints.

use serde_json::Value;

use crate::harness::{ENDLESS, Folder, REMOTE, Running, essence};

/// With a checkpoint at every stop, a run of this is long and nearly always in the middle of a save.
const RING: &str = "dimension = 2
graph = { kind = 'ring', agents = 150 }
targets = { random = [-10, 10] }
network = { loss = 0.1, delay = [0, 1] }";
/// Newton's method takes some 300 steps on it.
const CURVED: &str = "dimension = 1
solver = { method = 'newton' }
graph = { kind = 'ring', agents = 6 }
targets = { random = [-10, 10] }
agents = [{ id = 3, objective = 'cosh(x[0] - 300)' }]";
const SAVED: &str = "saved a checkpoint";

struct Cluster {
    folder: Folder,
    coordinator: Running,
    nodes: Vec<Running>,
    /// A node's flags, with `#` for its number.
    node_flags: &'static str,
}

fn split(problem: &str, transport: &str, flags: &str) -> Folder {
    let (folder, placement) =
        (Folder::with(&[("p.toml", problem)]), Folder::placement(transport, 3));
    folder.run(&format!("split p.toml {placement} --out . {flags}")).expect(0, &[]);
    folder
}

fn start_node(folder: &Folder, number: usize, flags: &str) -> Running {
    folder.start(&format!("node node-#.json {flags}").replace('#', &number.to_string()))
}

impl Cluster {
    fn start(folder: Folder, flags: &str, node_flags: &'static str) -> Self {
        let coordinator = folder.start(&format!("coordinator coordinator.json --json -v {flags}"));
        let nodes = (1..=3).map(|number| start_node(&folder, number, node_flags)).collect();
        Self { folder, coordinator, nodes, node_flags }
    }

    /// Kills these nodes, and then starts them again.
    fn restart(&mut self, numbers: &[usize]) {
        numbers.iter().for_each(|number| self.nodes[number - 1].kill());
        for &number in numbers {
            self.nodes[number - 1] = start_node(&self.folder, number, self.node_flags);
        }
    }

    /// The coordinator's result, once every process has exited with `code`, or with 0 if it is a node.
    fn finish(self, code: i32) -> (Value, Folder) {
        let result = essence(self.coordinator.finish().expect(code, &[]).json());
        self.nodes.into_iter().for_each(|node| drop(node.finish().expect(0, &[])));
        (result, self.folder)
    }

    fn assert_all_fail(self, reason: &str) {
        for process in self.nodes.into_iter().chain([self.coordinator]) {
            process.finish().expect(1, &[reason]);
        }
    }
}

fn unbroken(folder: &Folder) -> Value {
    essence(folder.run("run p.toml --json --out unbroken").expect(0, &[]).json())
}

#[test]
fn nodes_that_are_killed_at_any_moment_rejoin_and_the_run_ends_with_the_same_bits() {
    for transport in REMOTE {
        let flags = "--checkpoint central --checkpoint-every 1e-9 --out out";
        let mut cluster =
            Cluster::start(split(RING, transport, "--timeout 30"), flags, "--checkpoint own-#");
        for (saves, victims) in [(1, &[2][..]), (3, &[1]), (2, &[3]), (0, &[1, 3]), (4, &[1, 2, 3])]
        {
            // A kill in the middle of a QUIC handshake would hold a neighbour's listener up for 30 s.
            let saves = saves.max(usize::from(*transport == "zenoh"));
            (0..saves).for_each(|_| drop(cluster.coordinator.wait_for(SAVED)));
            cluster.restart(victims);
            cluster.coordinator.wait_for("the run goes back to round");
        }
        let (result, folder) = cluster.finish(0);
        assert_eq!(result, unbroken(&folder));
        for name in ["trace.csv", "trajectory.csv"] {
            assert_eq!(
                folder.read(&format!("out/{name}")),
                folder.read(&format!("unbroken/{name}"))
            );
        }
    }
}

#[test]
fn a_run_of_newton_that_was_resumed_goes_back_to_a_checkpoint_in_its_new_folder() {
    for transport in REMOTE {
        let folder = split(CURVED, transport, "--timeout 30");
        let (_, folder) =
            Cluster::start(folder, "--checkpoint first --max-rounds 1", "--checkpoint first-#")
                .finish(3);
        let flags = "--resume first --checkpoint second --checkpoint-every 1e-9";
        let mut cluster = Cluster::start(folder, flags, "--resume first-# --checkpoint second-#");
        cluster.coordinator.wait_for(SAVED);
        cluster.restart(&[2]);
        cluster.coordinator.wait_for("the run goes back to round");
        let (result, folder) = cluster.finish(0);
        assert_eq!(result, unbroken(&folder));
    }
}

#[test]
fn a_node_that_stays_away_is_named_by_all() {
    for transport in REMOTE {
        let mut cluster =
            Cluster::start(split(ENDLESS, transport, "--timeout 3"), "--checkpoint central", "");
        cluster.coordinator.wait_for(SAVED);
        drop(cluster.nodes.remove(1));
        cluster.assert_all_fail("node 2 (agents 3, 4) went silent, and did not rejoin within 3 s");
    }
}

#[test]
fn a_node_that_comes_back_without_its_files_fails_the_run() {
    for transport in REMOTE {
        let folder = split(ENDLESS, transport, "--timeout 30");
        let mut cluster = Cluster::start(folder, "--checkpoint central", "--checkpoint own-#");
        cluster.coordinator.wait_for(SAVED);
        cluster.node_flags = "--checkpoint elsewhere";
        cluster.restart(&[3]);
        cluster.assert_all_fail("files of this checkpoint are missing");
    }
}

#[cfg(feature = "zenoh")]
#[test]
fn without_checkpoints_a_restart_fails_the_run_at_once() {
    let mut cluster = Cluster::start(split(ENDLESS, "zenoh", "--timeout 1000"), "", "");
    cluster.coordinator.wait_for(crate::harness::UNDER_WAY);
    cluster.restart(&[3]);
    cluster.assert_all_fail("node 3 (agents 5, 6) went silent, and was started again");
}
