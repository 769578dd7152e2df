//! What each command prints, writes and exits with.

use serde_json::{Value, json};

use crate::harness::{Folder, assert_states};

const SLOW_RING: &str = "dimension = 2
solver = { method = 'flow' }
graph = { kind = 'ring', agents = 100 }
targets = { random = [-10, 10] }";

const OPEN_TRIANGLE: &str = "dimension = 1
agents = [{ id = 'a' }, { id = 'b' }, { id = 'c' }]
edges = [{ i = 'a', j = 'b', b = [1] }, { i = 'b', j = 'c', b = [1] }, { i = 'c', j = 'a', b = [1] }]";

#[test]
fn a_run_shows_a_header_progress_and_a_summary() {
    let done = Folder::copy_of("configs").run("run paper-optimum.toml");
    let done = done.expect(0, &["4 agents, 4 edges, dimension 2", "step 0.18", "edge residual"]);
    assert!(done.stdout.contains("converged") && done.stdout.contains("-3.143665      1.059392"));
    assert!(!done.stdout.contains('\u{1b}') && !done.stderr.contains('\u{1b}'));
}

#[test]
fn quiet_says_nothing_and_verbose_logs_each_check() {
    let folder = Folder::copy_of("configs");
    assert_eq!(folder.run("run paper-optimum.toml -q").expect(0, &[]).stderr, "");
    folder.run("run paper-optimum.toml -v").expect(0, &["check round=1 ", "edge_residual="]);
}

#[test]
fn out_writes_the_result_the_trace_and_the_trajectory() {
    let folder = Folder::copy_of("configs");
    let result =
        folder.run("run paper-optimum.toml --json --reference --out a/b").expect(0, &[]).json();
    assert_eq!(serde_json::from_str::<Value>(&folder.read("a/b/result.json")).unwrap(), result);
    assert_eq!((&result["format"], &result["transport"]), (&json!(1), &json!("channel")));

    let last_row = |name| {
        folder
            .read(name)
            .lines()
            .last()
            .unwrap()
            .split(',')
            .map(|cell| cell.parse().unwrap())
            .collect::<Vec<f64>>()
    };
    let reals =
        |keys: &[&Value]| keys.iter().map(|value| value.as_f64().unwrap()).collect::<Vec<_>>();
    let columns = ["rounds", "time", "objective", "edge_residual", "stationarity", "V", "W"];
    assert!(
        folder.read("a/b/trace.csv").starts_with(
            "round,time,objective,edge_residual,stationarity,V,W,payload_bytes\n0,0.0,"
        )
    );
    let last =
        [&columns.map(|key| &result[key])[..], &[&result["traffic"]["payload_bytes"]]].concat();
    assert_eq!(last_row("a/b/trace.csv"), reals(&last));
    assert!(result["W"].as_f64().unwrap() < 1e-14);
    let x = &result["agents"][3]["x"];
    assert_eq!(
        last_row("a/b/trajectory.csv"),
        reals(&[&result["rounds"], &result["time"], &json!(4), &x[0], &x[1]])
    );
}

#[test]
fn ids_stay_text_in_a_spreadsheet() {
    let folder = Folder::with(&[(
        "p.toml",
        r#"dimension = 1
agents = [{ id = '=HYPERLINK("x","y")' }, { id = -3 }]"#,
    )]);
    folder.run("run p.toml --until 0 --out .").expect(0, &[]);
    assert_eq!(
        folder.read("trajectory.csv"),
        "round,time,id,x0\n0,0.0,\"'=HYPERLINK(\"\"x\"\",\"\"y\"\")\",0.0\n0,0.0,-3,0.0\n"
    );
}

#[test]
fn each_ending_has_its_exit_code_and_still_prints_json() {
    let folder = Folder::copy_of("configs");
    folder.write("open.toml", OPEN_TRIANGLE);
    for (words, code, status, phrase) in [
        ("paper-optimum.toml --until 1", 0, "time_reached", ""),
        ("paper-optimum.toml --max-rounds 1e1", 3, "round_limit", "--max-rounds"),
        ("paper-optimum.toml --time-limit 0", 3, "time_limit", "--time-limit"),
        ("paper-optimum.toml --integrator euler --step 2", 5, "diverged", "the step 2 is too long"),
        ("open.toml", 4, "infeasible", "(a, c)"),
        ("open.toml --least-squares", 0, "converged", "best compromise"),
    ] {
        assert_eq!(
            folder.run(&format!("run --json {words}")).expect(code, &[phrase]).json()["status"],
            status
        );
    }
}

#[test]
fn an_unwritable_folder_fails_before_the_run() {
    let done = Folder::copy_of("configs")
        .run("run drones.toml --out drones.toml/out")
        .expect(1, &["cannot write"]);
    assert!(!done.stderr.contains("round"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_still_writes_the_result() {
    let folder = Folder::with(&[("p.toml", SLOW_RING)]);
    let mut running = folder.start("run p.toml --until 1e12 --max-rounds 1e15 --json --out out");
    running.wait_for(" 20 ");
    running.signal("INT");
    let result = running.finish().expect(130, &["interrupted"]).json();
    assert_eq!(
        (&result["status"], result["agents"].as_array().unwrap().len()),
        (&json!("interrupted"), 100)
    );
    assert_eq!(serde_json::from_str::<Value>(&folder.read("out/result.json")).unwrap(), result);
}

#[test]
fn check_warns_of_a_slow_flow_and_its_forecast_holds() {
    let folder = Folder::with(&[("p.toml", SLOW_RING)]);
    folder.run("check p.toml").expect(0, &["slow", "million", "--gain auto"]);
    folder.run("run p.toml --max-rounds 5").expect(3, &["slow", "--gain auto"]);
    let expected =
        folder.run("check p.toml --gain auto --json").expect(0, &[]).json()["expected_rounds"]
            .as_f64()
            .unwrap();
    let taken = folder.run("run p.toml --gain auto --json").expect(0, &[]).json()["rounds"]
        .as_f64()
        .unwrap();
    assert!((0.5..2.0).contains(&(expected / taken)), "{expected} against {taken}");
}

#[test]
fn check_finds_conflicts_and_components_without_running() {
    let folder = Folder::with(&[
        ("open.toml", OPEN_TRIANGLE),
        ("apart.toml", "dimension = 1\nagents = [{ id = 1 }, { id = 2 }]"),
    ]);
    assert!(
        folder
            .run("check open.toml")
            .expect(4, &["--least-squares"])
            .stdout
            .contains("3 edges cannot be met")
    );
    folder.run("check open.toml --least-squares").expect(0, &[]);
    folder.run("check apart.toml").expect(0, &["2 components"]);
}

#[test]
fn every_example_is_written_out_whole_and_agrees_with_the_central_solve() {
    let listing = Folder::with(&[]).run("example").expect(0, &[]).stdout;
    let configs = std::fs::read_dir(crate::harness::repository("configs")).unwrap();
    let problems =
        configs.filter(|file| file.as_ref().unwrap().path().extension().unwrap() == "toml");
    assert_eq!(listing.lines().count(), problems.count());
    for name in listing.lines().map(|line| line.split(' ').next().unwrap()) {
        let folder = Folder::with(&[]);
        folder.run(&format!("example {name}")).expect(0, &[]);
        let central = folder.run(&format!("reference {name}.toml --json")).expect(0, &[]).json();
        let states: Vec<(&str, Vec<f64>)> = (central["agents"].as_array().unwrap().iter())
            .map(|agent| {
                (agent["id"].as_str().unwrap(), serde_json::from_value(agent["x"].clone()).unwrap())
            })
            .collect();
        let run = folder.run(&format!("run {name}.toml --json")).expect(0, &[]);
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        assert_states(&run.json(), &states.iter().map(|(id, x)| (*id, &x[..])).collect::<Vec<_>>());
    }
}

#[test]
fn an_example_does_not_overwrite_the_users_edits() {
    let folder = Folder::with(&[("consensus-links.txt", "mine")]);
    folder.run("example consensus").expect(2, &["consensus-links.txt exists"]);
    assert!(
        folder.read("consensus-links.txt") == "mine" && !folder.path("consensus.toml").exists()
    );
    folder.run("example consensus --force").expect(0, &[]);
    folder.run("example drone").expect(2, &["did you mean `drones`"]);
}

#[test]
fn the_constrained_examples_have_the_answers_worked_by_hand() {
    let folder = Folder::copy_of("configs");
    let dispatch =
        folder.run("run dispatch.toml --json").expect(0, &["newton: a tree of depth 2"]).json();
    let (dam, gas) = ([110.0, 60.0, 50.0], [50.0, 45.0, -5.0]);
    assert_states(
        &dispatch,
        &[("dam", &dam), ("gas", &gas), ("town", &[-60.0, -45.0]), ("mill", &[-50.0, 5.0])],
    );
    let fenced = folder.run("run geofence.toml --json").expect(0, &[]).json();
    assert_states(
        &fenced,
        &[("1", &[37.0, 23.0]), ("2", &[40.0, 20.0]), ("3", &[37.0, 17.0]), ("4", &[34.0, 20.0])],
    );
    folder
        .run("run geofence.toml --method flow")
        .expect(2, &["geofence.toml:", "use the method `admm`"]);
}

#[test]
fn a_run_starts_warm_from_a_saved_result() {
    let folder = Folder::copy_of("configs");
    let rounds = |flags: &str| {
        folder.run(&format!("run dispatch.toml --method admm --json {flags}")).expect(0, &[]).json()
            ["rounds"]
            .as_u64()
            .unwrap()
    };
    let cold = rounds("--out first");
    assert!(
        rounds("--warm-start first/result.json") < cold / 5
            && rounds("--warm-start first") < cold / 5
    );
    folder.run("run drones.toml --warm-start first").expect(2, &["none of this problem's agents"]);
    folder
        .run("run drones.toml --warm-start drones.toml")
        .expect(2, &["drones.toml:1:", "not a result"]);
}

#[test]
fn constraints_that_the_edges_cannot_meet_are_infeasible_for_every_command() {
    let problem = r#"{ "dimension": 1, "edges": [{ "i": 1, "j": 2, "b": [5] }, { "i": 2, "j": 3 }], "agents": [
        { "id": 1, "lower": [null], "upper": [1] }, { "id": 2, "lower": [0] }, { "id": 3, "objective": "x[0]^2" }] }"#;
    let folder = Folder::with(&[("p.json", problem)]);
    for command in ["run", "check", "reference"] {
        folder
            .run(&format!("{command} p.json"))
            .expect(4, &["1 edge cannot be met, the worst by 4: (1, 2);"]);
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = Folder::with(&[]).run(&format!("completions {shell}")).expect(0, &[]).stdout;
        assert!(script.contains("coordinator") && script.contains("max-rounds"), "{shell}");
    }
}

#[test]
fn the_manuals_first_problems_have_the_answers_shown() {
    for (page, last) in
        [("docs/first-problem.md", "4.000000      4.750000"), ("README.md", "4.000000")]
    {
        let page = std::fs::read_to_string(crate::harness::repository(page)).unwrap();
        let problem = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
        let done = Folder::with(&[("first.toml", problem)]).run("run first.toml").expect(0, &[]);
        assert!(done.stdout.lines().last().unwrap().contains(last), "{}", done.stdout);
    }
}

#[test]
fn check_allows_for_the_outages_that_a_run_must_wait_out() {
    let rounds = |outage: &str| {
        let problem =
            format!("{SLOW_RING}\nnetwork.outages = [{{ i = 1, j = 2, rounds = {outage} }}]");
        let folder = Folder::with(&[("ring.toml", &problem)]);
        folder.run("check ring.toml --method admm --json").json()["expected_rounds"]
            .as_f64()
            .unwrap()
    };
    assert!(rounds("[5, 90000]") > 90_000.0 && rounds("[80000, 90000]") < 1000.0);
}

#[cfg(unix)]
#[test]
fn the_time_limit_holds_while_a_file_is_still_being_read() {
    // Nobody writes to the pipe, so reading it never ends.
    let folder = Folder::with(&[]);
    let made = std::process::Command::new("mkfifo").arg(folder.path("p.toml")).status();
    assert!(made.unwrap().success());
    for command in ["run", "reference"] {
        let done = folder.run(&format!("{command} p.toml --time-limit 0.01 --json"));
        let result = done.expect(3, &["time limit"]).json();
        assert_eq!((&result["status"], &result["agents"]), (&json!("time_limit"), &json!([])));
    }
}
