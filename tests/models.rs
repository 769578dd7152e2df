//! Weights, inequalities, ranges, sparse matrices and names, as problem files have them.

use serde_json::json;

use crate::harness::{Folder, REMOTE, assert_states, essence};

/// The rover wants (9, 0). The range holds it at 5 from the base, and the gap holds the scout 2 behind it.
const TEAM: &str = r#"names = ["=east", "north <m>"]
agents = [
  { id = "base", lower = [0, 0], upper = [0, 0] },
  { id = "rover", objective = { kind = "distance", target = [9, 0] }, within = [{ centre = [0, 0], radius = 8 }] },
  { id = "scout", objective = { kind = "linear", c = [-3, 0], constant = 1 } },
]
edges = [
  { i = "rover", j = "base", within = 5 },
  { i = "scout", j = "rover", A = { shape = [2, 2], entries = [[0, 0, 0.5], [0, 0, 0.5], [1, 1, 1]] }, b = [-2, inf], sense = "at_most" },
  { i = "scout", j = "base", A = [[0, 1]], b = [1], weight = [4] },
  { i = "base", j = "scout", A = [[0, 1]], b = [-2], weight = [[1]] },
]
"#;

#[test]
fn every_kind_has_its_answer_and_its_multiplier_on_every_transport() {
    let folder = Folder::with(&[("p.toml", TEAM)]);
    for method in ["", "--method admm"] {
        let run = |flags: &str| {
            folder.run(&format!("run p.toml --json {method} {flags}")).expect(0, &[]).json()
        };
        let result = run("");
        assert_states(
            &result,
            &[("base", &[0.0, 0.0]), ("rover", &[5.0, 0.0]), ("scout", &[3.0, 1.2])],
        );
        assert!((result["objective"].as_f64().unwrap() - (16.0 - 8.0 + 0.8)).abs() < 1e-6);
        let written = result["multipliers"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|edge| edge["written"].as_array().unwrap());
        let own = ["upper", "lower"]
            .into_iter()
            .flat_map(|key| result["agents"][0]["multipliers"][key].as_array().unwrap());
        let found: Vec<_> = written.chain(own).map(|value| value.as_f64().unwrap()).collect();
        let expected = [11.0, 0.0, 1.6, 1.6, 3.0, 0.0, 11.0, 0.0, 0.0, 0.0];
        assert!(
            found.len() == expected.len()
                && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
            "{found:?}"
        );
        for transport in REMOTE {
            assert_eq!(
                essence(run(&format!("--transport {transport} --processes 3"))),
                essence(result.clone())
            );
        }
    }
    assert_eq!(folder.run("check p.toml --json").expect(0, &[]).json()["method"], "newton");
}

#[test]
fn names_label_the_tables_and_the_axes_and_stay_text() {
    let folder = Folder::with(&[("p.toml", TEAM)]);
    assert!(
        folder.run("run p.toml --out out").expect(0, &[]).stdout.contains("=east     north <m>")
    );
    assert!(folder.read("out/trajectory.csv").starts_with("round,time,id,'=east,north <m>\n"));
    assert!(folder.read("out/formation.svg").contains("north &lt;m&gt;"));
    for words in
        ["upper bound on =east", "<td>base — rover</td><td>11</td>", "<dt>Ranges</dt><dd>1</dd>"]
    {
        assert!(folder.read("out/report.html").contains(words), "{words}");
    }
    assert_eq!(folder.run("run p.toml --json").json()["names"], json!(["=east", "north <m>"]));
}

#[test]
fn mistakes_are_shown_where_they_are() {
    for (old, new, place, words) in [
        ("within = 5", "within = 5, weight = 1", "8:39", "list the pair twice"),
        ("within = 5", "within = -5", "8:39", "above 0"),
        ("[1, 1, 1]]", "[1, 2, 1]]", "9:90", "count from 0"),
        ("[1, 1, 1]]", "[1, 1]]", "9:90", "three numbers"),
        ("\"at_most\"", "\"atmost\"", "9:127", "did you mean `at_most`"),
        ("weight = [4]", "weight = [4, 4]", "10:62", "the weight has 2 entries"),
        ("radius = 8", "radius = 0", "4:80", "above 0"),
        ("{ id = \"base\",", "{ id = \"base\", names = [\"x\"],", "3:26", "`names` has 1 entry"),
    ] {
        let folder = Folder::with(&[("p.toml", &TEAM.replace(old, new))]);
        folder.run("run p.toml").expect(2, &[&format!("p.toml:{place}"), words]);
    }
}

#[test]
fn a_table_of_measurements_is_weighted_by_its_sigma() {
    let problem =
        "measurements = { file = 'm.csv' }\nagents = [{ id = 'a', lower = [0], upper = [0] }]";
    let folder = Folder::with(&[
        ("p.toml", problem),
        ("m.csv", "i,j,offset,sigma\na,b,-1,1\nb,a,2,0.5\nc,b,3,9\n"),
    ]);
    let result = folder.run("run p.toml --json").expect(0, &[]).json();
    assert_states(&result, &[("a", &[0.0]), ("b", &[1.8]), ("c", &[4.8])]);
    assert!((result["objective"].as_f64().unwrap() - 0.8).abs() < 1e-9);
    folder.run("run p.toml --method agreement").expect(2, &["p.toml:1:", "weight"]);
}
