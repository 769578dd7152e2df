//! `newton` as real processes, and `compare`.

use serde_json::{Value, json};

use crate::harness::{Folder, REMOTE, essence};

#[test]
fn processes_give_the_bits_of_one_process_and_count_their_frames() {
    let folder = Folder::copy_of("configs");
    for problem in ["dispatch.toml", "regression.toml", "consensus.toml"] {
        let run = |flags: &str| {
            folder.run(&format!("run {problem} --json {flags}")).expect(0, &[]).json()
        };
        let alone = run("");
        assert!(alone["method"] == "newton" && alone["iterations"].as_u64() > Some(0));
        for transport in REMOTE {
            let spread = run(&format!("--transport {transport} --processes 3"));
            assert!(spread["traffic"]["wire_bytes"].as_u64() > Some(0));
            assert_eq!(essence(spread), essence(alone.clone()), "{problem} over {transport}");
        }
    }
}

#[test]
fn bench_times_whole_solves_again_and_again() {
    let words = "bench dispatch.toml --transport direct,channel,tcp --processes 2 --rounds 500 --repeats 1 --json";
    let bench = Folder::copy_of("configs").run(words).expect(0, &[]).json();
    let rows = bench["rows"].as_array().unwrap();
    assert_eq!(rows.len(), 3);
    for row in rows {
        assert_eq!(
            (&row["method"], &row["messages_per_round"]),
            (&json!("newton"), &rows[0]["messages_per_round"])
        );
        assert!(
            row["rounds"].as_u64() >= Some(500) && row["rounds_per_second"].as_f64() > Some(0.0)
        );
    }
}

#[test]
fn compare_tabulates_and_draws_each_method_that_can_run() {
    let folder = Folder::copy_of("configs");
    folder.run("compare dispatch.toml --out out").expect(0, &["`flow` is left out"]);
    let saved: Value = serde_json::from_str(&folder.read("out/compare.json")).unwrap();
    for (row, method) in saved["rows"].as_array().unwrap().iter().zip(["newton", "admm"]) {
        let alone = folder.run(&format!("run dispatch.toml --json --method {method}")).json();
        assert_eq!((&row["method"], &row["rounds"]), (&json!(method), &alone["rounds"]));
        assert_eq!(row["payload_bytes"], alone["traffic"]["payload_bytes"]);
        assert!(row["error"].as_f64().unwrap() < 1e-6);
        assert!(folder.read("out/compare.csv").contains(&format!("\n{method},{},", row["rounds"])));
        for cost in ["rounds", "bytes", "time"] {
            assert!(folder.read(&format!("out/error-{cost}.svg")).contains(&format!(">{method}<")));
        }
    }
    let table = folder.run("compare drones.toml --methods flow,auto").expect(0, &[]).stdout;
    assert_eq!(
        table.lines().filter_map(|line| line.split(' ').next()).collect::<Vec<_>>(),
        ["method", "flow", "newton"]
    );
    folder.run("compare dispatch.toml --methods flow").expect(2, &["cannot handle"]);
}
