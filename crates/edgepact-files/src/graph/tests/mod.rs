mod edge_lists;
mod formats;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Format, Graph, Ids};
use crate::text::Text;

/// The graph as "nodes; edges", and the notes.
fn read_as(name: &str, content: &str, format: Option<Format>) -> Result<(String, String), String> {
    read_by(name, content, format, None)
}

fn read_by(
    name: &str,
    content: &str,
    format: Option<Format>,
    ids: Option<Ids>,
) -> Result<(String, String), String> {
    let mut notes = Vec::new();
    let graph = Graph::read(&Text::sample(name, content), format, ids, &mut notes)
        .map_err(|error| error.to_string())?;
    let id = |node: u32| graph.nodes[node as usize].as_str();
    let nodes: Vec<_> = (0..graph.nodes.len() as u32).map(id).collect();
    let edges: Vec<_> = graph.edges.iter().map(|&(i, j)| format!("{}-{}", id(i), id(j))).collect();
    Ok((format!("{}; {}", nodes.join(" "), edges.join(" ")), notes.join("\n")))
}

fn read(name: &str, content: &str) -> (String, String) {
    read_as(name, content, None).unwrap_or_else(|error| panic!("{content}\n{error}"))
}

fn refusal(name: &str, content: &str) -> String {
    read_as(name, content, None).expect_err(content)
}

const GML: &str = r#"Creator "a tool"
graph
[ directed 1 label "Myanmar [Burma]"  # a comment ]
  edge [ source 4 target 3 id "e0" ]
  node [ id 1 label "None" graphics [ id 9 ] ] node [ id 2 label "None" ] node [ id 3 ] node [ id 4 ]
  edge [ source 1 target 2 ] edge [ source 2 target 1 ] edge [ source 2 target 3 ] edge [ source 3 target 1 ] edge [ source 2 target 2 ]
]"#;

const GRAPHML: &str = r#"<?xml version="1.0"?><!-- made by hand -->
<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="d0"/><graph edgedefault="undirected">
  <edge source="3" target="&#52;"/><node id="1"><data key="d0">R&amp;D <node id="decoy"/></data></node>
  <node id="2"/><node id='3'><graph><node id="4"/></graph></node>
  <edge source="1" target="2"/><edge source="2" target="3"/><edge source="1" target="3"/>
</graph></graphml>"#;

const G2O: &str = "PARAMS_SE3OFFSET 0 0 0 0 0 0 0 1\nVERTEX_SE2 4 0 0 0\nFIX 4\nVERTEX_XY 1 2 2
EDGE_SE2 1 2 1 0 0 1 0 0 1 0 1\nEDGE_SE2_XY 2 3 1 0 1 0 1\nEDGE_PRIOR_SE2 2 4 0 0 1 0 0 1 0 1
EDGE_SE3:QUAT 3 1 1 0 0 0 0 0 1\nEDGE2 3 4 1 0 0 1 0 1 1 0 0\n";

const DIMACS: &str = "c four nodes\nc\np edge 4 4\nn 1 7\ne 1 2\ne 2 3\ne 3 1\ne 3 4\n";

const METIS: &str =
    "% weights on both\n4 4 011 2\n9 9 2 5 3 5\n9 9 1 5 3 7\n9 9 1 5 2 7 4 1\n9 9 3 1\n";

const JSON: &str = r#"{"directed": false, "graph": {"name": "kite"},
 "nodes": [{"id": 1, "label": "a"}, {"id": "2", "name": "b"}, {"id": 3.0, "label": "c"}, {"id": 4, "label": "\u0064"}],
 "links": [{"source": 1, "target": "2", "weight": 2}, {"source": 2, "target": 3}, {"source": 3, "target": 1}, {"source": 3, "target": 4}]}"#;

#[test]
fn every_format_gives_the_same_graph() {
    for (name, content) in [
        ("g", "3 4\n1 2\n2 3\n3 1\n"),
        ("g.txt", "# both ways\n1\t2\n2\t1\n2\t3\n3\t2\n1\t3\n3\t4\n"),
        ("g.csv", "Links of 2024,,\nFrom,To,km\n1,2,0.5\n2,3,1\n1,3,7\n3,4,1\n"),
        ("g.csv", "Id;Source;Target;Weight\n7;1;2;0,5\n8;2;3;1\n9;1;3;7\n10;3;4;1\n"),
        ("g.csv", "bus a,bus b\n1,2\n2,3\n1,3\n3,4\n"),
        ("g.txt", "My network\n1 2 1\n2 3 1\n3 1 1\n3 4 1\n"),
        ("g.txt", "1 2 {}\n2 3 {'weight': 1, 'colour': 'red'}\n1 3 {}\n3 4 {}\n"),
        ("g.txt", "1.0e+00 2.0e+00\n2.0e+00 3.0e+00\n1.0e+00 3.0e+00\n3.0e+00 4.0e+00\n"),
        ("g.edgelist", "1 2 0.5\n2 3\n1 3\n3 4 1 2\n"),
        ("g.adjlist", "3 1 2 4\n1 2\n2\n4\n"),
        ("g.txt", "#save.py\n# GMT Thu Jan  1 00:00:00 1970\n# \n3 1 2 4\n1 2\n2\n4\n"),
        ("g.csv", "0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n"),
        ("g.txt", "   0.0e+00   1.0e+00   1.0e+00   0.0e+00\n 0 0 1 0\n 0 0 0 1\n 0 0 0 0\n"),
        ("g.csv", "A1,A2,A3,A4\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n"),
        ("g.csv", ",4,2,3,1\n4,0,0,2.5,0\n2,0,0,1,1\n3,2.5,1,0,1\n1,0,1,1,0\n"),
        (
            "g.txt",
            "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 4\n2 1\n3 1\n3 2\n4 3\n",
        ),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate real general\n4 4 5\n2 1 .5\n1 3 -1\n3 2 1\n4 3 1\n4 1 0\n",
        ),
        (
            "g.mtx",
            "%%MatrixMarket matrix array integer symmetric\n4 4\n0\n1\n1\n0\n0\n1\n0\n0\n1\n0\n",
        ),
        ("g.txt", GML),
        ("g.xml", GRAPHML),
        ("g.csv", "1,2,3,4\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n"),
        ("g.txt", G2O),
        ("g.edges", DIMACS),
        ("g.gr", "p sp 4 4\na 1 2 9\na 2 3 9\na 3 1 9\na 3 4 9\n"),
        ("g.gr", "p tw 4 4\n1 2\n2 3\n3 1\n3 4\n"),
        ("g.graph", METIS),
        ("g.txt", "4 4\n2 3\n1 3\n1 2 4\n3"),
        ("g.graph", "3 4\n1 2\n2 3\n3 1\n"),
        ("g.txt", JSON),
        ("g.json", r#"{"nodes": [1, 2, 3, 4], "edges": [[1, 2], [2, 3, 0.5], [1, 3], [3, 4]]}"#),
    ] {
        assert_eq!(read(name, content).0, "1 2 3 4; 1-2 1-3 2-3 3-4", "{content}");
    }
}

#[test]
fn it_says_what_was_merged_dropped_or_assumed() {
    for (content, notes) in [
        (GML, &["merged 1 repeated or reversed edge", "dropped 1 self-loop", "directed"][..]),
        ("0 1 1\n0 0 0\n0 0 0\n", &["not symmetric, so 2 edges"]),
        ("town city\nleeds york\nyork hull\n", &["took `town` and `city` as an edge"]),
        ("1 2 3\n2 4 5\n", &["if it is an adjacency list"]),
    ] {
        let said = read("g.txt", content).1;
        assert!(notes.iter().all(|note| said.contains(note)), "{said}");
    }
    assert_eq!(
        read("g.txt", "source target\nu v\nv w\n"),
        ("u v w; u-v v-w".to_owned(), String::new())
    );
    assert_eq!(read("g.txt", "u v\nv w\n").0, "u v w; u-v v-w");
    assert_eq!(read("g.txt", "a b weight\nx y 2\ny z 3\n").0, "x y z; x-y y-z");
}

#[test]
fn a_file_that_could_be_two_formats_is_refused_until_it_is_told() {
    for (content, other, told, expected) in [
        ("1 2 3\n2 3\n3\n", "adjlist", Format::AdjacencyList, "1 2 3; 1-2 1-3 2-3"),
        (
            "1 2 4\n2 1 3\n3 2 4\n4 3 1\n",
            "adjlist",
            Format::AdjacencyList,
            "1 2 3 4; 1-2 1-4 2-3 3-4",
        ),
        ("0 2 0\n2 0 5\n0 5 0\n", "matrix", Format::AdjacencyMatrix, "1 2 3; 1-2 2-3"),
        ("0 0.5\n0.5 0\n", "matrix", Format::AdjacencyMatrix, "1 2; 1-2"),
    ] {
        assert!(
            read_as("g.txt", content, None).unwrap_err().contains(&format!("format = \"{other}\"")),
            "{content}"
        );
        assert_eq!(read_as("g.txt", content, Some(told)).unwrap().0, expected);
    }
}

#[test]
fn broken_files_are_refused_with_their_place() {
    let banner = "%%MatrixMarket matrix coordinate pattern symmetric";
    let bomb = "<!DOCTYPE g [<!ENTITY a \"aaaa\"><!ENTITY b \"&a;&a;\">]>\n<graphml><graph><node id=\"&b;\"/></graph></graphml>";
    for (content, expected) in [
        (format!("{banner}\n3 1\n4 1\n"), "g:2:1: the size line is missing"),
        (
            format!("{banner}\n3 3 2\n2 1\n"),
            "g:2:1: the size line promises 2 entries, but 1 follow",
        ),
        (
            format!("{banner}\n3 3 1\n0 1\n"),
            "g:3:1: an entry starts with a row and a column, each from 1 to 3",
        ),
        (
            format!("{banner}\n99999999999 99999999999 0\n"),
            "g:2:1: 99,999,999,999 agents is past the limit",
        ),
        (GML.replace("source 4", "source 5"), "g:4:17: there is no node 5"),
        (GML.replace("id 3", "id 2"), "node 2 is declared twice"),
        (GML[..GML.len() - 1].to_owned(), "g:2:1: this list is never closed"),
        (format!("graph [{}", " a [".repeat(100_000)), "past the limit"),
        (GRAPHML.replace("</graph></graphml>", ""), "may be cut off"),
        (format!("<graphml>{}", "<a>".repeat(100_000)), "past the limit"),
        (bomb.to_owned(), "g:1:1: XML entities"),
        ("<gexf/>".to_owned(), "GEXF"),
        ("<svg/>".to_owned(), "not GraphML"),
        ("*Vertices 2\n1 a\n2 b\n".to_owned(), "Pajek"),
        (
            "from,to\n1,2\n3,\n".to_owned(),
            "g:3:1: an edge needs two ids, and the one in column 2 (to) is missing",
        ),
        ("0 1 1 0\n1 0 1 0\n1 1 0 1\n".to_owned(), "could be an adjacency matrix"),
    ] {
        let error = read_as("g", &content, None).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

fn format() -> impl Strategy<Value = Option<Format>> {
    prop::option::of(prop::sample::select(Format::NAMES).prop_map(|name| name.parse().unwrap()))
}

fn assert_sound(content: &str, format: Option<Format>) {
    for (name, ids) in [("g", None), ("g.graph", Some(Ids::Label))] {
        match Graph::read(&Text::sample(name, content), format, ids, &mut Vec::new()) {
            Ok(graph) => {
                assert!(graph.edges.iter().all(|&(i, j)| i < j && (j as usize) < graph.nodes.len()))
            }
            Err(error) => assert!(error.to_string().starts_with(name)),
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(4), ..Default::default() })]

    #[test]
    fn any_table_is_a_simple_graph_or_an_error(
        content in "(%%MatrixMarket matrix (array|coordinate) real (general|skew-symmetric)\n)?((0|1|2|i|j|é|.5|\"|\\{|)([ ,](0|1|2|a|j|)){0,3}\n){0,5}",
        format in format(),
    ) {
        assert_sound(&content, format);
    }

    #[test]
    fn any_records_are_a_simple_graph_or_an_error(
        content in "((p edge|p|e|a|c|EDGE2|FIX|VERTEX2|from|id|#a|graph|/\\*|\\(0,|\"\"|1|2|3|)([ ,;\t](0|1|2|3|11|to|1\\)|000|1.000|é # b|#|\\{|\"é\"|)){0,4}\n){0,6}",
        format in format(),
    ) {
        assert_sound(&content, format);
    }

    #[test]
    fn a_damaged_file_is_a_simple_graph_or_an_error(
        whole in prop::sample::select(&[GML, GRAPHML, G2O, DIMACS, METIS, JSON, formats::LABELLED][..]),
        at in any::<prop::sample::Index>(),
        cut in 0_usize..30,
        patch in "[\\[\\]\"<>{},/&;# é\n01]{0,3}",
        format in format(),
    ) {
        let at = at.index(whole.len());
        assert_sound(&format!("{}{patch}{}", &whole[..at], &whole[whole.len().min(at + cut)..]), format);
    }
}
