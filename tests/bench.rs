//! The benchmark's counts against what the graph implies. Its times are only checked for sense.

use serde_json::Value;

use crate::harness::Folder;

fn rows(folder: &Folder, flags: &str) -> Vec<Value> {
    let report =
        folder.run(&format!("bench --json --rounds 16 --repeats 2 {flags}")).expect(0, &[]).json();
    assert!(report["bare_round_trip"]["median_seconds"].as_f64().unwrap() > 0.0);
    report["rows"].as_array().unwrap().clone()
}

#[test]
fn counts_follow_from_the_graph() {
    let rows = rows(
        &Folder::with(&[]),
        "--graph ring,complete --agents 12 --dimension 1,7 --processes 1,3 --transport direct,channel,tcp",
    );
    assert_eq!(rows.len(), 2 * 2 * 4);
    for row in rows {
        let count = |key: &str| row[key].as_u64().unwrap();
        let (edges, crossing) = if row["problem"] == "ring" { (12, 3) } else { (66, 48) };
        let message = 2 * count("dimension") * 8;
        assert_eq!(
            (count("messages_per_round"), count("payload_bytes_per_round")),
            (2 * edges, 2 * edges * message)
        );
        // Three processes make three pairs, with a frame each way.
        let wire =
            if count("processes") == 3 { (6, 6 * 20 + 2 * crossing * message) } else { (0, 0) };
        assert_eq!((count("frames_per_round"), count("wire_bytes_per_round")), wire, "{row}");

        let real = |key: &str| row[key].as_f64().unwrap();
        let round = real("computing_seconds_per_round") + real("communicating_seconds_per_round");
        assert!((round * real("rounds_per_second") - 1.0).abs() < 1e-9);
        assert!(real("rounds_per_second_min") <= real("rounds_per_second_max"));
        assert!(real("latency_median_seconds") <= real("latency_p99_seconds"));
        assert!(row["transport"] != "direct" || real("overhead_over_direct") == 1.0);
    }
}

#[test]
fn it_takes_a_problem_file_and_prints_each_format() {
    let folder = Folder::copy_of("configs");
    let row = &rows(&folder, "paper-formation.toml --transport tcp")[0];
    assert!(row["method"] == "agreement" && row["payload_bytes_per_round"] == 8 * 16);

    folder.write("=x.toml", folder.read("paper-formation.toml"));
    let csv = folder
        .run("bench =x.toml --rounds 8 --transport channel --format csv --out out")
        .expect(0, &[])
        .stdout;
    assert!(
        csv.starts_with("problem,method,agents,")
            && csv.contains("\n'=x.toml,agreement,4,4,2,channel,1,1,8,5,")
    );
    assert_eq!(folder.read("out/bench.csv"), csv);
    let table = folder.run("bench drones.toml --rounds 8").expect(0, &[]).stdout;
    assert!(table.contains("tcp, 4 processes") && table.contains("bare TCP round trip"));
}

#[test]
fn it_refuses_to_time_agents_that_have_diverged_or_a_sweep_past_the_limits() {
    let folder = Folder::copy_of("configs");
    folder
        .run("bench paper-optimum.toml --rounds 1000 --integrator euler --step 9")
        .expect(5, &["diverged"]);
    folder.run("bench --graph complete --agents 100000").expect(2, &["limit"]);
}

#[test]
fn loss_and_delay_are_swept_against_the_rounds_and_bytes_to_converge() {
    let report = Folder::with(&[])
        .run("bench --json --graph ring --agents 12 --dimension 2 --loss 0,0.5 --delay 0,3")
        .expect(0, &[])
        .json();
    let count = |row: usize, key: &str| report["rows"][row][key].as_u64().unwrap();
    assert!((0..4).all(|row| count(row, "converged") == 5
        && count(row, "payload_bytes") == count(row, "rounds") * 24 * 32));
    assert!(count(0, "rounds") < count(1, "rounds").min(count(2, "rounds")));
    assert!(
        count(1, "messages_lost") == 0
            && (0.45..0.55)
                .contains(&(count(2, "messages_lost") as f64 / count(2, "messages") as f64))
    );
}
