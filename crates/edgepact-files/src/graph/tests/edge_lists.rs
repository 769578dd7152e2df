//! What may and may not pass for an edge list.

use super::{Format, read, read_as, refusal};

#[test]
fn marks_in_a_later_column_do_not_split_the_ends() {
    for content in [
        "a,b,wifi;lte\nb,c,wifi;lte\n",
        "a,b,x;y;z\nb,c,x;y\n",
        "a;b;wifi,lte\nb;c;wifi,lte\n",
        "a, b, wifi; lte\nb, c, wifi; lte\n",
        "a b wifi,lte\nb c wifi,lte\n",
        "a b 0,5\nb c 1,5\n",
        "a|b|1,2,3\nb|c|4,5,6\n",
        "a,b,\"one\ntwo\"\nb,c,\"three\nfour\"\n",
        "a,b,{'x': 1, 'y': 2}\nb,c,{}\n",
    ] {
        assert_eq!(read("g", content).0, "a b c; a-b b-c", "{content}");
    }
    assert_eq!(read("g", "hub,a,x;y\nhub,b,x;y\n").0, "hub a b; hub-a hub-b");
}

#[test]
fn ids_keep_their_spaces_hashes_and_brackets() {
    for (content, expected) in [
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", ["(0, 0)", "(0, 1)", "(1, 1)"]),
        ("(0, 0),(0, 1)\n(0, 1),((1, 1), 'a')\n", ["(0, 0)", "(0, 1)", "((1, 1), 'a')"]),
        ("Ayr, UK;Ely, UK\nEly, UK;Rye, UK\n", ["Ayr, UK", "Ely, UK", "Rye, UK"]),
        ("Old Mill Road,Bay\nBay,New Mill Road\n", ["Old Mill Road", "Bay", "New Mill Road"]),
        ("from,to\nUnit # 1,hub\nhub,Unit # 2\n", ["Unit # 1", "hub", "Unit # 2"]),
        ("a,Bay # east\nBay # east,Bay # west\n", ["a", "Bay # east", "Bay # west"]),
        ("from,to\nhub,#1\n#1,#2\n", ["hub", "#1", "#2"]),
        ("1 Mill Road\t2 Mill Road\n2 Mill Road\t3 Bay\n", ["1 Mill Road", "2 Mill Road", "3 Bay"]),
        ("C C#\nC# C#4\n", ["C", "C#", "C#4"]),
        ("a b#the first\nb c # the second\n", ["a", "b", "c"]),
        ("a,b # 1\nb,c # 2\n", ["a", "b", "c"]),
        ("1 2#first\n2 3\n", ["1", "2", "3"]),
        ("1.000 2.000\n2.000 3.000\n", ["1", "2", "3"]),
        ("{A-1},{B-2}\n{B-2},{C-3}\n", ["{A-1}", "{B-2}", "{C-3}"]),
    ] {
        let [a, b, c] = expected;
        assert_eq!(read("g", content).0, format!("{a} {b} {c}; {a}-{b} {b}-{c}"), "{content}");
    }
}

#[test]
fn an_adjacency_list_may_have_tuples_too() {
    let graph =
        read("g.adjlist", "(0, 0) (0, 1) (1, 0)\n(0, 1) (1, 0) (1, 1)\n(1, 0) (1, 1)\n(1, 1)\n").0;
    assert!(
        graph.starts_with("(0, 0) (0, 1) (1, 0) (1, 1); ") && graph.matches('-').count() == 5,
        "{graph}"
    );
}

#[test]
fn a_header_or_an_index_is_no_edge() {
    for content in [
        "source target\n5,6\n6,7\n",
        "weight,to_node,from_node\n1,6,5\n1,7,6\n",
        ",a,b\n0,5,6\n1,6,7\n",
        ",0,1\n0,5,6\n1,6,7\n2,7,6\n",
        "\"a\" \"b\"\n\"1\" 5 6\n\"2\" 6 7\n",
        "id,site 1,site 2\n1,5,6\n2,6,7\n",
        "source,target\n5,6\nsource,target\n6,7\n",
        "7 7 2\n5 6\n6 7\n",
    ] {
        assert_eq!(read("g", content).0, "5 6 7; 5-6 6-7", "{content}");
    }
    assert_eq!(read("g", "a b\nu v\nx y\n").0, "a b u v x y; a-b u-v x-y");
    let ring: String = (0..9).map(|node| format!("{node} {}\n", (node + 1) % 9)).collect();
    assert_eq!(read("g", &format!("9 9\n{ring}")).0, read("g", &ring).0);
}

#[test]
fn a_table_of_something_else_is_refused() {
    for (content, expected) in [
        ("e 1 2\ne 2 3\ne 3 1\n", "g:1:1: the nodes seem to be in columns 2 and 3"),
        ("LINK 1 2 0.5\nLINK 2 3 0.5\n", "columns 2 and 3"),
        ("0,a,b\n1,b,c\n2,c,a\n", "columns 2 and 3"),
        ("a likes b\nb knows c\nc likes a\n", "columns 1 and 3"),
        ("bus 1 bus 2\nbus 2 bus 3\n", "g:1:1: an id here seems to hold a space"),
        ("Ayr Ely {}\nEly New York {}\n", "g:2:1: an id here seems to hold a space"),
        ("hub Unit # 1\nhub Unit # 2\n", "g:1:1: the # here starts a comment"),
        ("hub -> a\nhub -> b\n", "g:1:5: `->` looks like an arrow"),
        ("1 -- 2\n2 -- 3\n", "`--` looks like an arrow"),
        ("id,x,y\n1,0,2\n2,4,6\n", "a table of points"),
        ("+1 1:0.5 2:1\n-1 1:0.25 2:3\n", "LIBSVM"),
        ("0,1,2,3,4\n1,2,3,4,0\n", "the two ends of 5 edges"),
        ("% bip unweighted\n1 1\n1 2\n", "g:1:1: this KONECT graph is bipartite"),
        (
            "from,to\n999,\"1,000\"\n1,2\n",
            "g:2:6: the id `1,000` seems to have a thousands separator",
        ),
        ("from;to\n999;1.000\n1;2\n", "thousands separator"),
        ("from,to\n1,2\n999,1,000\n", "g:3:1: this row has 3 cells, but the header has 2"),
        ("from,to\n1.23457E+11,2\n", "lost its last digits"),
        ("hub,Bay # east\nhub,Bay # west\n", "g:2:5: this # could start a comment"),
        ("a b\nb c\nc d\nd #1\n", "the rest is a comment"),
    ] {
        let error = refusal("g", content);
        assert!(error.contains(expected), "{content}: {error}");
    }
    assert!(refusal("g.edges", "e 1 2\ne 2 3\ne 3 1\n").contains("columns 2 and 3"));
    let stated = read_as("g", "e 1 2\ne 2 3\ne 3 1\n", Some(Format::EdgeList));
    assert_eq!(stated.unwrap().0, "e 1 2 3; e-1 e-2 e-3");
}

#[test]
fn a_star_with_weights_proves_itself() {
    for content in [
        "hub 1 1\nhub 2 1\nhub 3 1\n",
        "hub 1 0.5\nhub 2 7\nhub 3 40\n",
        "hub 1 5\nhub 2 1\nhub 3 7\n",
    ] {
        assert_eq!(read("g", content).0, "hub 1 2 3; hub-1 hub-2 hub-3");
    }
}

#[test]
fn a_doubtful_row_gets_a_warning() {
    for (content, expected) in [
        ("a,b\n#c,a\nb,d\n", "skipped `#c,a` as a comment"),
        ("1,2\n2,3\n3,4\nTotal,3\n", "g:4:1: took `Total` as a node"),
        ("4 3\n0 1\n1 2\n2 3\n", "if it counts the nodes and edges"),
    ] {
        let said = read("g", content).1;
        assert!(said.contains(expected), "{content}: {said}");
    }
    assert!(read("g.graph", "5 6\n2 5\n1 3\n2 4\n3 5\n4 1\n").1.contains("not valid METIS"));
    assert_eq!(read("g", "1 0\n\n").0, "0 1; 0-1");
    assert_eq!(read("g", "#from to\n1 2\n2 3\n").1, "");
}
