//! What problem files mean.

use serde_json::Value;

use crate::harness::{Folder, assert_states};

fn solve(files: &[(&str, &str)]) -> Value {
    Folder::with(files).run(&format!("run {} --json", files[0].0)).expect(0, &[]).json()
}

#[test]
fn stored_problems_of_format_1_keep_their_answer() {
    let folder = Folder::copy_of("tests/fixtures/format-1");
    let stored: Value = serde_json::from_str(&folder.read("result.json")).unwrap();
    let x = |agent: usize| {
        serde_json::from_value::<Vec<f64>>(stored["agents"][agent]["x"].clone()).unwrap()
    };
    for name in ["problem.toml", "problem.json"] {
        let result = folder.run(&format!("run {name} --json")).expect(0, &[]).json();
        assert_states(
            &result,
            &[
                ("1", &x(0)),
                ("2", &x(1)),
                ("3", &x(2)),
                ("4", &x(3)),
                ("5", &x(4)),
                ("mast", &x(5)),
            ],
        );
        assert_has_the_fields_of(&result, &stored);
    }
}

#[test]
fn stored_constrained_problems_of_format_1_keep_their_answer() {
    let folder = Folder::copy_of("tests/fixtures/format-1/constrained");
    let expected: [(&str, &[f64]); 2] = [("a", &[1.0, 0.5, 0.0]), ("b", &[1.0, 0.5, 0.0])];
    assert_states(&folder.run("run problem.toml --json").expect(0, &[]).json(), &expected);
    assert_states(
        &folder.run("run problem.toml --json --warm-start result.json --max-rounds 0").json(),
        &expected,
    );
    let port = crate::harness::free_port();
    let node = folder.start(&format!("node node-1.json --port {port}"));
    assert_states(
        &folder
            .run(&format!("coordinator coordinator.json --json --port {port}"))
            .expect(0, &[])
            .json(),
        &expected,
    );
    node.finish().expect(0, &[]);
}

fn assert_has_the_fields_of(new: &Value, old: &Value) {
    for (key, value) in old.as_object().into_iter().flatten() {
        let kept = new.get(key).unwrap_or_else(|| panic!("`{key}` is gone from the result"));
        assert_eq!(std::mem::discriminant(kept), std::mem::discriminant(value), "{key}");
        assert_has_the_fields_of(kept, value);
    }
}

#[test]
fn listed_agents_and_edges_replace_the_bulk_ones() {
    let problem = "dimension = 1
graph = { kind = 'path', agents = 3 }
formation = { file = 'shape.csv' }
targets = { file = 'targets.csv', weight = 2 }
agents = [{ id = '3', objective = [] }, { id = 'extra', objective = ['x[0]^2', '-4 * x[0]'] }]
edges = [{ i = 3, j = 2, b = [100] }]";
    let result = solve(&[
        ("p.toml", problem),
        ("shape.csv", "0\n1\n2\n"),
        ("targets.csv", "id,t\n2,10\n1,5\n"),
    ]);
    assert_states(&result, &[("1", &[7.0]), ("2", &[8.0]), ("3", &[108.0]), ("extra", &[2.0])]);
}

#[test]
fn a_disk_graph_takes_its_agents_and_dimension_from_the_table() {
    let problem = "graph = { kind = 'disk', radius = 5 }\nformation = { file = 'shape.txt' }";
    let folder =
        Folder::with(&[("p.toml", problem), ("shape.txt", "name x y\nb 0 0\na 3 4\nfar 50 50\n")]);
    let result = folder.run("run p.toml --json").expect(0, &["1 edge", "2 components"]).json();
    assert_states(&result, &[("b", &[-1.5, -2.0]), ("a", &[1.5, 2.0]), ("far", &[0.0, 0.0])]);
}

#[test]
fn an_edge_list_may_have_comments_extra_columns_repeats_and_loops() {
    let links = "% a header\n# another\n30 10 0.5\n10 30 0.7\n\n20\t10 1 # checked\n40 40 0\n";
    let problem = "dimension = 1\ngraph = { file = 'links' }\ntargets = { file = 't' }";
    let folder = Folder::with(&[("p.toml", problem), ("links", links), ("t", "1\n2\n6\n9\n")]);
    let result = folder
        .run("run p.toml --json")
        .expect(0, &["merged 1 repeated", "dropped 1 self-loop"])
        .json();
    assert_states(&result, &[("10", &[3.0]), ("20", &[3.0]), ("30", &[3.0]), ("40", &[9.0])]);
}

#[test]
fn the_seed_decides_every_draw() {
    let problem = "dimension = 2\nrandom_start = [2, 3]\ngraph = { kind = 'random', agents = 20, degree = 3 }\nsolver = { seed = 7 }";
    let folder = Folder::with(&[("p.toml", problem)]);
    let start = |flags: &str| {
        folder.run(&format!("run p.toml --json --until 0 {flags}")).expect(0, &["30 edges"]).json()
            ["agents"]
            .take()
    };
    assert_eq!(start(""), start("--seed 7"));
    assert_ne!(start(""), start("--seed 8"));
    assert!(
        start("")
            .as_array()
            .unwrap()
            .iter()
            .all(|agent| (2.0..3.0).contains(&agent["x"][1].as_f64().unwrap()))
    );
}
