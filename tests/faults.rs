//! Real processes that are killed, frozen, absent or pestered.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use crate::harness::{ENDLESS, Folder, REMOTE, Running, UNDER_WAY, essence};

fn split(flags: &str) -> Folder {
    split_for("tcp", flags)
}

fn split_for(transport: &str, flags: &str) -> Folder {
    let folder = Folder::with(&[("p.toml", ENDLESS)]);
    folder
        .run(&format!("split p.toml {} --out . {flags}", Folder::placement(transport, 3)))
        .expect(0, &[]);
    folder
}

/// The coordinator and then the three nodes, once the rounds have begun.
fn start_all(folder: &Folder) -> Vec<Running> {
    let mut processes = vec![folder.start("coordinator coordinator.json")];
    processes.extend((1..=3).map(|node| folder.start(&format!("node node-{node}.json"))));
    processes[0].wait_for(UNDER_WAY);
    processes
}

#[test]
fn every_survivor_names_the_process_that_was_killed_or_frozen() {
    REMOTE.iter().for_each(|transport| kill_and_freeze_each(transport));
}

fn kill_and_freeze_each(transport: &str) {
    std::thread::scope(|scope| {
        for (victim, name) in [
            (0, "the coordinator went silent"),
            (1, "node 1 (agents 1, 2) went silent"),
            (2, "node 2 (agents 3, 4) went silent"),
        ] {
            for signal in ["KILL", "STOP"] {
                scope.spawn(move || {
                    let folder = split_for(transport, "--timeout 3");
                    let mut processes = start_all(&folder);
                    let victim = processes.remove(victim);
                    victim.signal(signal);
                    for survivor in processes {
                        survivor.finish().expect(1, &[name]);
                    }
                });
            }
        }
    });
}

#[test]
fn a_node_that_never_starts_is_named_by_all() {
    REMOTE.iter().for_each(|transport| leave_one_out(transport));
}

fn leave_one_out(transport: &str) {
    let folder = split_for(transport, "");
    let mut nodes = [1, 3].map(|node| folder.start(&format!("node node-{node}.json")));
    nodes.iter_mut().for_each(|node| drop(node.wait_for("calling")));
    let absent = ["node 2 (agents 3, 4) did not join within 3 s"];
    folder.run("coordinator coordinator.json --startup-timeout 3").expect(1, &absent);
    for node in nodes {
        node.finish().expect(1, &absent);
    }
}

#[test]
fn a_coordinator_that_never_starts_is_named() {
    split("--timeout 0.1")
        .run("node node-1.json")
        .expect(1, &["the coordinator at 127.0.0.1:", "did not answer within 0.6 s"]);
}

#[test]
fn a_port_in_use_is_an_error_at_both_ends() {
    let squatter = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = squatter.local_addr().unwrap().port();
    let folder = split(&format!("--port {port} --timeout 0.1"));
    folder
        .run("coordinator coordinator.json")
        .expect(1, &[&format!("cannot listen on 127.0.0.1:{port}"), "--port"]);
    folder.run("node node-1.json").expect(1, &["did not answer"]);
}

#[test]
fn a_part_from_another_split_is_turned_away_and_the_right_one_still_joins() {
    let (folder, other) = (split("--max-rounds 50"), split(""));
    let coordinator = folder.start("coordinator coordinator.json");
    other
        .run(&format!("node node-1.json --port {}", folder.port()))
        .expect(1, &["different splits"]);
    let _nodes = [1, 2, 3].map(|node| folder.start(&format!("node node-{node}.json")));
    coordinator.finish().expect(3, &["turned a connection away"]);
}

#[test]
fn a_second_copy_of_a_node_is_turned_away_and_ctrl_c_dismisses_everyone() {
    let folder = split("");
    let mut processes = start_all(&folder).into_iter();
    folder.run("node node-2.json").expect(1, &["already joined"]);
    let coordinator = processes.next().unwrap();
    coordinator.signal("INT");
    assert!(coordinator.finish().expect(130, &[]).stdout.contains("interrupted"));
    processes.for_each(|node| drop(node.finish().expect(0, &[])));
}

#[test]
fn strays_at_any_port_do_not_disturb_the_run() {
    let folder = split("--max-rounds 300");
    let mut coordinator = folder.start("coordinator coordinator.json --json");
    let mut first = folder.start("node node-1.json -v");
    coordinator.wait_for("waiting on");
    let node_port = first.wait_for("joined the run").rsplit('=').next().unwrap().parse().unwrap();
    let mut silent = Vec::new();
    for port in [folder.port(), node_port] {
        silent.push(TcpStream::connect(("127.0.0.1", port)).unwrap());
        let oversized = [0xff; 64];
        let cut_off = [100, 0, 0, 0, 1, 2, 3];
        for bytes in [&b"GET / HTTP/1.0\r\n\r\n"[..], &oversized, &cut_off, &[0; 4]] {
            let mut stray = TcpStream::connect(("127.0.0.1", port)).unwrap();
            stray.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
            stray.write_all(bytes).unwrap();
            let _ = stray.shutdown(std::net::Shutdown::Write);
            let answer = stray.read(&mut [0; 64]).map_err(|error| error.kind());
            assert!(
                matches!(answer, Ok(0) | Err(std::io::ErrorKind::ConnectionReset)),
                "{answer:?}"
            );
        }
    }
    let _others = [2, 3].map(|node| folder.start(&format!("node node-{node}.json")));
    let undisturbed = folder.run("run p.toml --json --max-rounds 300").json();
    assert_eq!(essence(coordinator.finish().expect(3, &[]).json()), essence(undisturbed));
}

/// `finish` returns only when every node has closed standard error, so it shows that none is left.
#[cfg(target_os = "linux")]
mod launched {
    use std::fs;

    use super::*;
    use crate::harness::signal;

    fn launch(folder: &Folder) -> (Running, Vec<u32>) {
        let mut launcher =
            folder.start("run p.toml --transport tcp --processes 3 --timeout 3 --json");
        launcher.wait_for(UNDER_WAY);
        let nodes = launcher.children();
        assert_eq!(nodes.len(), 3);
        (launcher, nodes)
    }

    #[test]
    fn no_node_outlives_a_killed_launcher_even_if_frozen() {
        let folder = Folder::with(&[("p.toml", ENDLESS)]);
        let (launcher, nodes) = launch(&folder);
        signal(nodes[0], "STOP");
        launcher.signal("KILL");
        assert_eq!(launcher.finish().code, None);
    }

    #[test]
    fn a_lost_node_fails_the_run_once_and_the_rest_are_ended() {
        for fault in ["KILL", "STOP"] {
            let folder = Folder::with(&[("p.toml", ENDLESS)]);
            let (launcher, nodes) = launch(&folder);
            let is_second = |node: &u32| {
                fs::read(format!("/proc/{node}/cmdline"))
                    .unwrap()
                    .ends_with(b"node\0--launched\x002\0")
            };
            signal(nodes.into_iter().find(is_second).unwrap(), fault);
            let done = launcher.finish().expect(1, &["node 2 (agents 3, 4) went silent"]);
            assert_eq!(done.stderr.matches("error:").count(), 1, "{}", done.stderr);
        }
    }

    #[test]
    fn every_socket_is_on_loopback_and_ctrl_c_keeps_the_result() {
        let folder = Folder::with(&[("p.toml", ENDLESS)]);
        let (launcher, nodes) = launch(&folder);
        let table = fs::read_to_string("/proc/net/tcp").unwrap();
        for node in nodes {
            let open = fs::read_dir(format!("/proc/{node}/fd"))
                .unwrap()
                .filter_map(|file| fs::read_link(file.ok()?.path()).ok());
            let open: Vec<_> = open.map(|target| target.display().to_string()).collect();
            let rows = table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
            let own: Vec<_> =
                rows.filter(|row| open.contains(&format!("socket:[{}]", row[9]))).collect();
            assert!(
                !own.is_empty() && own.iter().all(|row| row[1].starts_with("0100007F:")),
                "{own:?}"
            );
        }
        launcher.signal("INT");
        assert_eq!(launcher.finish().expect(130, &[]).json()["status"], "interrupted");
    }
}
