//! Ctrl-C, SIGTERM and SIGHUP end a run with a checkpoint and a result, whichever of its processes they reach.

use crate::harness::{ENDLESS, Finished, Folder, REMOTE, UNDER_WAY, essence, signal_all};

/// Asserts that the run was interrupted, and that the checkpoint in `saved` has the round and states of its result.
#[track_caller]
fn assert_saved(folder: &Folder, done: Finished) {
    let result = done.expect(130, &[]).json();
    assert_eq!(result["status"], "interrupted");
    let rounds = &result["rounds"];
    assert_eq!(folder.part("saved/checkpoint.json")["round"], *rounds);
    let reopened = folder.run(&format!("run p.toml --json --resume saved --max-rounds {rounds}"));
    assert_eq!(reopened.expect(3, &[]).json()["agents"], result["agents"]);
}

#[test]
fn each_signal_stops_a_single_process_alike() {
    for signal in ["INT", "TERM", "HUP"] {
        let folder = Folder::with(&[("p.toml", ENDLESS)]);
        let mut running = folder.start("run p.toml --json --checkpoint saved");
        running.wait_for(UNDER_WAY);
        running.signal(signal);
        assert_saved(&folder, running.finish());
    }
}

#[test]
fn a_signal_to_one_node_or_to_every_process_stops_the_whole_run() {
    let cases = [("TERM", &[2][..]), ("INT", &[3]), ("HUP", &[0]), ("TERM", &[3, 2, 1, 0])];
    for (transport, (signal, victims)) in
        REMOTE.iter().flat_map(|transport| cases.map(|case| (transport, case)))
    {
        let folder = Folder::with(&[("p.toml", ENDLESS)]);
        let placement = Folder::placement(transport, 3);
        folder.run(&format!("split p.toml {placement} --out .")).expect(0, &[]);
        let mut processes =
            vec![folder.start("coordinator coordinator.json --json --checkpoint saved")];
        processes.extend(
            (1..=3).map(|node| folder.start(&format!("node node-{node}.json --checkpoint saved"))),
        );
        processes[0].wait_for(UNDER_WAY);
        let ids: Vec<_> = victims.iter().map(|&victim| processes[victim].id()).collect();
        signal_all(&ids, signal);
        let coordinator = processes.remove(0).finish();
        processes.into_iter().for_each(|node| drop(node.finish().expect(0, &["dismissed"])));
        assert_saved(&folder, coordinator);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_to_launched_nodes_stops_the_whole_run() {
    for (transport, to_all) in REMOTE.iter().flat_map(|name| [(name, false), (name, true)]) {
        let folder = Folder::with(&[("p.toml", ENDLESS)]);
        let mut launcher =
            folder.start(&format!("run p.toml --json --checkpoint saved --transport {transport}"));
        launcher.wait_for(UNDER_WAY);
        let all = [launcher.children(), vec![launcher.id()]].concat();
        signal_all(if to_all { &all } else { &all[..1] }, "TERM");
        assert_saved(&folder, launcher.finish());
    }
}

#[test]
fn a_signal_to_a_node_that_is_waiting_ends_the_wait() {
    for transport in REMOTE {
        let folder = Folder::with(&[("p.toml", ENDLESS)]);
        let placement = Folder::placement(transport, 2);
        folder.run(&format!("split p.toml {placement} --out .")).expect(0, &[]);
        let interrupt_after = |text| {
            let mut node = folder.start("node node-1.json -v");
            node.wait_for(text);
            node.signal("TERM");
            node.finish().expect(130, &["interrupted before the first round"]);
        };
        interrupt_after("calling");
        let coordinator = folder.start("coordinator coordinator.json");
        interrupt_after("joined the run");
        coordinator.finish().expect(130, &["node 1 (agents 1, 2, 3) was interrupted"]);
    }
}

#[test]
fn a_run_under_nohup_ignores_a_hangup() {
    let folder = Folder::with(&[("p.toml", ENDLESS)]);
    let words = "run p.toml --json --max-rounds 500000";
    let mut running = folder.start_under(&["nohup"], words);
    running.wait_for(UNDER_WAY);
    running.signal("HUP");
    let result = running.finish().expect(3, &[]).json();
    assert_eq!(essence(result), essence(folder.run(words).json()));
}
