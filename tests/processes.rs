//! Runs over TCP, launched and by hand, when nothing goes wrong.

use serde_json::json;

use crate::harness::{Folder, REMOTE, essence};

const GRID: &str = "dimension = 5
random_start = [-1, 1]
graph = { kind = 'grid', rows = 3, columns = 4 }
targets = { random = [-10, 10] }";

#[test]
fn every_transport_and_process_count_gives_the_same_bits() {
    let folder = Folder::copy_of("tests/fixtures/format-1");
    folder.write("grid.toml", GRID);
    folder.write("lossy.toml", format!("{GRID}\nnetwork = {{ loss = 0.3, delay = [0, 2] }}"));
    folder.write("dispatch.toml", Folder::copy_of("configs").read("dispatch.toml"));
    for (flags, code, agents) in [
        ("problem.toml --reference", 0, 6),
        ("problem.toml --least-squares=false --method agreement", 4, 6),
        ("problem.toml --method admm --warm-start result.json", 0, 6),
        ("dispatch.toml", 0, 4),
        ("lossy.toml", 0, 12),
        ("grid.toml --integrator rk4 --until 3", 0, 12),
        ("grid.toml --integrator euler --step 5", 5, 12),
    ] {
        let run = |transport: &str| {
            let done = folder
                .run(&format!("run {flags} --json --out out --transport {transport}"))
                .expect(code, &[]);
            (essence(done.json()), folder.read("out/trace.csv"), folder.read("out/trajectory.csv"))
        };
        let direct = run("direct");
        assert_eq!(run("channel --threads 3"), direct);
        for (transport, processes) in
            REMOTE.iter().flat_map(|transport| [1, 2, 3, agents].map(|count| (transport, count)))
        {
            assert_eq!(
                run(&format!("{transport} --processes {processes}")),
                direct,
                "{flags}, {processes} processes"
            );
        }
    }
}

#[test]
fn the_result_counts_what_crossed_the_sockets() {
    let folder = Folder::with(&[("p.toml", GRID)]);
    let done = folder
        .run("run p.toml --json --method flow --max-rounds 10 --transport tcp")
        .expect(3, &["3 edges between"]);
    let traffic = &done.json()["traffic"];
    // Each way, 20 bytes of framing and three messages of ten numbers.
    assert_eq!(
        (&traffic["frames"], &traffic["wire_bytes"]),
        (&json!(20), &json!(20 * (20 + 3 * 80)))
    );
    assert!(traffic["control_bytes"].as_u64().unwrap() > 0);
}

#[test]
fn too_many_processes_are_reduced_and_misplaced_ones_refused() {
    let folder = Folder::copy_of("configs");
    folder
        .run("run paper-formation.toml --transport tcp --processes 50")
        .expect(0, &["reduced to 4", "in 4 processes"]);
    folder.run("run paper-formation.toml --processes 2").expect(2, &["--transport tcp"]);
    folder.run("run paper-formation.toml --transport tcp --timeout 0").expect(2, &["--timeout"]);
}

#[test]
fn processes_started_by_hand_in_any_order_match_a_launched_run() {
    let folder = Folder::copy_of("configs");
    let expected = essence(folder.run("run paper-optimum.toml --json --seed 3").json());
    let commands = ["coordinator coordinator.json --json", "node node-1.json", "node node-2.json"];
    for (transport, order) in REMOTE
        .iter()
        .flat_map(|transport| [[0, 1, 2], [2, 1, 0], [1, 0, 2]].map(|order| (transport, order)))
    {
        folder
            .run(&format!(
                "split paper-optimum.toml {} --out . --seed 3",
                Folder::placement(transport, 2)
            ))
            .expect(0, &[]);
        let running = order.map(|which| {
            let mut process = folder.start(commands[which]);
            process.wait_for("127.0.0.");
            (which, process)
        });
        for (which, process) in running {
            let done = process.finish().expect(0, &[]);
            assert!(which > 0 || essence(done.json()) == expected);
        }
    }
}

#[test]
fn a_part_that_is_damaged_or_of_the_wrong_kind_is_refused() {
    let folder = Folder::copy_of("tests/fixtures/format-1");
    let part = folder.read("node-1.json");
    folder
        .run("node coordinator.json")
        .expect(2, &["this is a coordinator's part, not a node's part"]);
    folder.run("coordinator problem.toml").expect(2, &["not a coordinator's part"]);
    for (changed, cause) in [
        (part[..part.len() / 2].to_owned(), "cut off"),
        (part.replacen("0.5", "0.6", 1), "checksum"),
        (part.replace("\"format\": 1", "\"format\": 99"), "format 99"),
    ] {
        folder.write("bad.json", changed);
        folder.run("node bad.json").expect(2, &["bad.json", cause]);
    }
}

#[test]
fn a_step_longer_than_the_timeout_is_not_a_death() {
    // The first agent's step factorises a 2,000 × 2,000 matrix.
    let problem = "dimension = 2000
solver = { method = 'flow', max_rounds = 1 }
agents = [{ id = 1, objective = 'cosh(x[0] - 1)' }, { id = 2 }]
edges = [{ i = 1, j = 2 }]";
    for transport in REMOTE {
        Folder::with(&[("p.toml", problem)])
            .run(&format!("run p.toml --transport {transport} --timeout 1"))
            .expect(3, &["limit of 1 round"]);
    }
}

#[test]
fn messages_larger_than_the_socket_buffers_do_not_deadlock() {
    let problem = "dimension = 100000\ngraph = { kind = 'complete', agents = 4 }\nsolver = { method = 'flow', max_rounds = 2 }
agents = [{ id = 1, objective = [] }]\ntargets = { random = [0, 1] }";
    for transport in REMOTE {
        Folder::with(&[("p.toml", problem)])
            .run(&format!("run p.toml --transport {transport}"))
            .expect(3, &["4 edges between"]);
    }
}
