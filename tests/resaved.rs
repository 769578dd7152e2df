//! Files as people really save them give the result of the clean ones.

use crate::harness::{Folder, assert_states, essence};

const PROBLEM: &str = "# Température\n[graph]\nfile = 'links.csv'\n[formation]\nfile = 'shape.csv'
[data]\nfile = 'data.csv'\nloss = 'logistic'\nlabel = 'état'\nl2 = 0.5\n";
const TABLES: [(&str, &str); 3] = [
    ("links.csv", "from,to,km\nnord,côte,1.5\ncôte,sud,2.25\n"),
    ("shape.csv", "id,x,y\nsud,0.5,-1\nnord,2,0.25\ncôte,0,0\n"),
    ("data.csv", "a,état,b\n0.5,bon,1\n-1.25,usé,2\n2,bon,-0.75\n0.125,usé,0\n"),
];

fn solve(problem: impl Fn(&str) -> Vec<u8>, table: impl Fn(&str) -> Vec<u8>) -> serde_json::Value {
    let folder = Folder::with(&[]);
    folder.write("p.toml", problem(PROBLEM));
    TABLES.iter().for_each(|(name, text)| folder.write(name, table(text)));
    essence(folder.run("run p.toml --json").expect(0, &[]).json())
}

#[test]
fn encodings_and_line_endings_change_nothing() {
    let clean = solve(|text| text.into(), |text| text.into());
    let savers: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.trim_end().replace('\n', "\r").into(),
    ];
    for save in savers {
        assert_eq!(solve(save, save), clean);
    }
}

#[test]
fn separators_quotes_spaces_titles_and_case_change_nothing() {
    let clean = solve(|text| text.into(), |text| text.into());
    let editors: [fn(&str) -> String; 10] = [
        |text| text.replacen(',', " ", 2),
        |text| text.replace(',', "\t").replacen('\t', ",", 2),
        |text| text.replace(',', ";").replace('.', ","),
        |text| text.replace(',', "\t"),
        |text| text.replace(',', "   "),
        |text| text.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect(),
        |text| text.replace(',', " , ").replace('\n', " \n "),
        |text| text.replace('\n', "\n\n,,\n"),
        |text| format!("Exported on 3 May 2024,,\n\n{text}"),
        |text| {
            text.split_once('\n')
                .map(|(header, rows)| format!("{}\n{rows}", header.to_uppercase()))
                .unwrap()
        },
    ];
    for edit in editors {
        assert_eq!(
            solve(|text| text.into(), |text| edit(text).into()),
            clean,
            "{}",
            edit(TABLES[0].1)
        );
    }
}

#[test]
fn labels_match_a_renumbered_graph_with_its_table() {
    let graph =
        "graph [ node [ id 0 label \"2\" ] node [ id 1 label \"0\" ] node [ id 2 label \"1\" ]
        edge [ source 0 target 1 ] ]";
    let problem = "targets = { file = 't.csv' }\n[graph]\nfile = 'g.gml'\n";
    let folder =
        Folder::with(&[("p.toml", problem), ("g.gml", graph), ("t.csv", "id,x\n0,0\n1,8\n2,2\n")]);
    folder.run("check p.toml").expect(0, &["ids = \"label\""]);
    folder.write("p.toml", format!("{problem}ids = 'label'"));
    let result = folder.run("run p.toml --json").expect(0, &[]).json();
    assert_states(&result, &[("2", &[1.0]), ("0", &[1.0]), ("1", &[8.0])]);
}

#[test]
fn a_regression_has_the_answer_worked_by_hand_and_each_agent_only_its_rows() {
    // With the intercept, X'X + I = [[15, 6], [6, 4]] and X'y = (29.75, 12.5). The 1-norm takes 0.5 off each.
    let problem = "graph = { kind = 'path', agents = 2 }\ndata = { file = 'd', loss = 'squared', intercept = true, l2 = 1, l1 = 0.5 }";
    let folder = Folder::with(&[("p.toml", problem), ("d", "2.125 1:1\n3.5 1:2\n6.875 1:3\n")]);
    let x = [45.0 / 24.0, 4.5 / 24.0];
    assert_states(&folder.run("run p.toml --json").expect(0, &[]).json(), &[("1", &x), ("2", &x)]);
    folder.run("split p.toml --processes 2 --out .").expect(0, &[]);
    let holds =
        |part: &str| ["2.125", "3.5", "6.875"].map(|label| folder.read(part).contains(label));
    let mut holdings = [holds("node-1.json"), holds("node-2.json")];
    holdings.sort();
    assert_eq!(holdings, [[false, true, false], [true, false, true]]);
}

#[test]
fn the_schema_is_json() {
    assert_eq!(
        Folder::with(&[]).run("schema").expect(0, &[]).json()["properties"]["format"]["const"],
        1
    );
}
