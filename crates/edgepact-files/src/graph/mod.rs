//! Graphs, from a file or a generator.

mod adjacency;
mod collect;
mod edge_list;
mod format;
pub mod generate;
mod gml;
mod graphml;
mod matrix_market;
#[cfg(test)]
mod tests;

use edgepact_core::problem::Id;

pub use format::Format;

use crate::error::FileError;
use crate::table::Table;
use crate::text::{Notes, Text};

/// A simple undirected graph.
#[derive(Debug, Default, PartialEq)]
pub struct Graph {
    pub nodes: Vec<Id>,
    /// Pairs of indices into `nodes`, each pair once.
    pub edges: Vec<(u32, u32)>,
}

impl Graph {
    /// Without a `format`, the file's banner, extension or shape must show it.
    pub fn read(text: &Text, format: Option<Format>, notes: &mut Notes) -> Result<Self, FileError> {
        let told = match format {
            Some(format) => Some(format),
            None => Format::announced(text)?,
        };
        let mut collector = match told {
            Some(Format::Gml) => gml::read(text)?,
            Some(Format::GraphMl) => graphml::read(text)?,
            Some(Format::MatrixMarket) => matrix_market::read(text)?,
            Some(Format::AdjacencyList) => adjacency::list(&Table::read(text)?)?,
            Some(Format::AdjacencyMatrix) => adjacency::matrix(Table::read(text)?, notes)?,
            Some(Format::EdgeList) => edge_list::read(Table::read(text)?, true, notes)?,
            None => match Table::read(text)? {
                table if adjacency::is_plainly_matrix(&table) => adjacency::matrix(table, notes)?,
                table => edge_list::read(table, false, notes)?,
            },
        };
        if !matches!(told, Some(Format::Gml | Format::GraphMl)) {
            collector.sort_numerically();
        }
        collector.finish(text, notes)
    }
}
