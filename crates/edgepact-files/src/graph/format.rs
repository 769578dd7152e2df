//! The formats of graph files, and how a file announces its own.

use std::str::FromStr;

use edgepact_core::settings::UnknownChoice;

use crate::error::FileError;
use crate::text::Text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    EdgeList,
    AdjacencyList,
    AdjacencyMatrix,
    MatrixMarket,
    Gml,
    GraphMl,
}

/// Formats that look enough like a table to be misread as one, by how their first line starts.
const FOREIGN: &[(&str, &str)] = &[
    ("*vertices", "Pajek"),
    ("*network", "Pajek"),
    ("digraph", "Graphviz"),
    ("strict ", "Graphviz"),
    ("p edge", "DIMACS"),
    ("p sp", "DIMACS"),
    ("{", "JSON"),
    ("[", "JSON, or a matrix in brackets,"),
];

impl Format {
    pub const NAMES: &[&str] = &["edgelist", "adjlist", "matrix", "mtx", "gml", "graphml"];

    /// The format that the first lines or the extension show, if they show one.
    pub fn announced(text: &Text) -> Result<Option<Self>, FileError> {
        let head =
            text.content[..text.content.floor_char_boundary(4096)].trim_start().to_lowercase();
        let mut lines = head
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with(['#', '%']));
        let first = lines.clone().next().unwrap_or_default();
        // GML may put a few keys, such as Creator, before its graph.
        let opens_graph = |line: &str| {
            line.strip_prefix("graph")
                .is_some_and(|rest| rest.trim().is_empty() || rest.trim().starts_with('['))
        };
        if head.starts_with('%') && head.trim_start_matches('%').starts_with("matrixmarket") {
            return Ok(Some(Self::MatrixMarket));
        } else if head.starts_with('<') {
            return Ok(Some(Self::GraphMl));
        } else if head.contains('[') && lines.by_ref().take(4).any(opens_graph) {
            return Ok(Some(Self::Gml));
        }
        let graphviz = (first.starts_with("graph") && first.ends_with('{')).then_some("Graphviz");
        if let Some(name) = FOREIGN
            .iter()
            .find(|(start, _)| first.starts_with(start))
            .map(|(_, name)| *name)
            .or(graphviz)
        {
            return Err(text.whole_error(format!(
                "this looks like {name} and cannot be read; the formats are {}",
                Self::NAMES.join(", ")
            )));
        }
        // NetworkX starts an adjacency list with the command line, and then the time.
        let from_networkx = head.starts_with('#')
            && head.lines().nth(1).is_some_and(|line| line.starts_with("# gmt "));
        Ok(text.extension().parse().ok().or(from_networkx.then_some(Self::AdjacencyList)))
    }
}

impl FromStr for Format {
    type Err = UnknownChoice;

    fn from_str(word: &str) -> Result<Self, UnknownChoice> {
        Ok(match word.to_lowercase().replace(['_', '-', ' '], "").as_str() {
            "edgelist" | "edges" => Self::EdgeList,
            "adjlist" | "adjacencylist" => Self::AdjacencyList,
            "matrix" | "adjacencymatrix" => Self::AdjacencyMatrix,
            "mtx" | "matrixmarket" => Self::MatrixMarket,
            "gml" => Self::Gml,
            "graphml" => Self::GraphMl,
            _ => return Err(UnknownChoice::new("graph format", word, Self::NAMES)),
        })
    }
}
