//! The formats that announce themselves.

use super::{DIMACS, G2O, GML, Ids, JSON, METIS, read, read_by, refusal};

pub const LABELLED: &str = r#"<graphml><key id="e" for="edge" attr.name="label"/>
<key id="k" for="node" attr.name="Label"/><graph edgedefault="undirected">
<node id="0"><data key="k">1</data></node><node id="1"><data key="e">no</data><data key="k">R&amp;D</data></node>
<edge source="0" target="1" directed="true"><data key="e">fibre</data></edge></graph></graphml>"#;

#[test]
fn labels_name_the_nodes_on_request_and_a_clash_with_ids_is_said() {
    let gml = r#"graph [ node [ id 0 label "1" ] node [ id 1 label "R&#38;D" ] edge [ source 0 target 1 ] ]"#;
    let by = |content, ids| read_by("g", content, None, ids);
    for content in [gml, LABELLED] {
        let (graph, said) = by(content, None).unwrap();
        assert!(graph == "0 1; 0-1" && said.contains("ids = \"label\""), "{said}");
        assert!(!by(content, Some(Ids::Id)).unwrap().1.contains("label"));
        assert_eq!(by(content, Some(Ids::Label)).unwrap().0, "1 R&D; 1-R&D");
    }
    assert_eq!(by(JSON, Some(Ids::Label)).unwrap().0, "a b c d; a-b a-c b-c c-d");
    for (content, expected) in [
        (GML, "g:5:48: node 2 has the label `None`, as node 1 does"),
        ("graph [ node [ id 1 ] ]", "g:1:9: node 1 has no label"),
        ("1 2\n", "g: its nodes have no labels"),
    ] {
        let error = by(content, Some(Ids::Label)).unwrap_err();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn nodes_without_edges_or_ids_are_kept() {
    for (content, expected) in [
        ("3 1\n\n3\n2\n", "1 2 3; 2-3"),
        ("3 1\n2\n1\n", "1 2 3; 1-2"),
        ("p edge 3 1\ne 1 2\n", "1 2 3; 1-2"),
        (
            r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}"#,
            "0 1; 0-1",
        ),
        (
            r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b"}]}"#,
            "a b; a-b",
        ),
        (
            r#"{"edges": [{"source": [0, 1], "target": [1, "a"]}]}"#,
            "(0, 1) (1, 'a'); (0, 1)-(1, 'a')",
        ),
    ] {
        assert_eq!(read("g", content).0, expected);
    }
}

#[test]
fn every_kind_of_directed_entry_gets_a_warning() {
    let matrix = "%%MatrixMarket matrix coordinate pattern general\n";
    for content in [
        LABELLED,
        &JSON.replace("false", "true"),
        &format!("{matrix}2 2 1\n1 2\n"),
        "p sp 2 1\na 1 2 5\n",
        "# Directed graph: votes\n1\t2\n",
        "% asym unweighted\n1 2\n",
        "Source,Target,Type\n1,2,Directed\n",
    ] {
        let said = read("g", content).1;
        assert!(said.contains("directed") && said.contains("both ways"), "{content}: {said}");
    }
    for content in [&format!("{matrix}2 2 2\n1 2\n2 1\n"), METIS, DIMACS, G2O, JSON] {
        assert!(!read("g", content).1.contains("directed"), "{content}");
    }
}

#[test]
fn a_damaged_file_is_refused_with_its_place() {
    for (name, content, expected) in [
        ("g", DIMACS.replace("e 3 4\n", ""), "g:3:1: the `p` line promises 4 edges, but 3 follow"),
        ("g", DIMACS.replace("e 3 4", "e 3 0"), "g:8:5: `0` is not a node from 1 to 4"),
        ("g", "p edge 99999999999 0\n".into(), "g:1:1: 99,999,999,999 agents is past the limit"),
        ("g", "p cnf 2 1\n1 -2 0\n".into(), "g:1:3: this DIMACS file holds clauses"),
        ("g", format!("{G2O}EDGE_SE2 4"), "g:10:1: this record lacks the number of a vertex"),
        (
            "g",
            format!("{G2O}EDGE_SE2_CALIB 1 2 3 0"),
            "g:10:1: `EDGE_SE2_CALIB` is not a g2o record",
        ),
        (
            "g.graph",
            METIS.replace("4 4 0", "4 5 0"),
            "g.graph:2:1: this METIS file promises 5 edges, but has 4",
        ),
        (
            "g.graph",
            METIS.replace("9 9 3 1", "9 9 2 1"),
            "g.graph:5:1: node 3 lists node 4, which does not",
        ),
        ("g.metis", "5 5\n2 5\n1 3\n".into(), "g.metis:1:1: this METIS file promises 5 nodes"),
        ("g", JSON.replace("\"target\": 4", "\"target\": 5"), "there is no node 5"),
        ("g", JSON.replace("links", "adjacency"), "g: not a node-link graph in JSON"),
        ("g", JSON[..JSON.len() - 9].into(), "g:3:"),
    ] {
        let error = refusal(name, &content);
        assert!(error.contains(expected), "{content}: {error}");
    }
}

#[test]
fn other_formats_are_refused_by_name() {
    for (name, content, expected) in [
        (
            "g",
            "// drawn\n/* twice */ strict digraph \"a b\"\n{\n graph [pad=1];\n a -> b;\n}\n",
            "Graphviz",
        ),
        ("g", "graph {\n a -- b\n}\n", "Graphviz"),
        ("g.gv.gz", "a b\n", "Graphviz"),
        ("g", "edges:\n- [1, 2]\n- [2, 3]\n", "YAML"),
        ("g", "---\na: b\nb: c\n", "YAML"),
        ("g", "1 Ayr\n2 Ely\n#\n1 2\n", "Trivial Graph Format"),
        ("g", "nodedef>name\na\nedgedef>node1,node2\n", "GDF"),
        ("g", "function mpc = case3\n", "MATPOWER"),
        ("g", "[[0, 1],\n [1, 0]]\n", "list in brackets"),
    ] {
        let error = refusal(name, content);
        assert!(error.contains(expected), "{content}: {error}");
    }
    assert_eq!(
        read("g", "graph tree {}\ntree leaf {}\n").0,
        "graph tree leaf; graph-tree tree-leaf"
    );
}
