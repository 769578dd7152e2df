//! Graphs, from a file or a generator.

mod adjacency;
mod collect;
mod dimacs;
mod edge_list;
mod foreign;
mod format;
mod g2o;
pub mod generate;
mod gml;
mod graphml;
mod heading;
mod labels;
mod matrix_market;
mod metis;
mod node_link;
mod proof;
#[cfg(test)]
mod tests;

use edgepact_core::problem::Id;

use collect::Collector;
use edge_list::Trust;
pub use format::Format;
pub use labels::Ids;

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
    pub fn read(
        text: &Text,
        format: Option<Format>,
        ids: Option<Ids>,
        notes: &mut Notes,
    ) -> Result<Self, FileError> {
        let trust = if format.is_some() { Trust::Stated } else { Trust::Extension };
        let format = match format {
            Some(format) => Some(format),
            None => Format::announced(text)?,
        };
        let table = || Table::split(text);
        let mut collector = match format {
            Some(Format::Gml) => gml::read(text)?,
            Some(Format::GraphMl) => graphml::read(text)?,
            Some(Format::NodeLink) => node_link::read(text)?,
            Some(Format::MatrixMarket) => matrix_market::read(text)?,
            Some(Format::G2o) => g2o::read(text)?,
            Some(Format::Dimacs) => dimacs::read(text, notes)?,
            Some(Format::Metis) => metis::read(text)?,
            Some(Format::AdjacencyList) => adjacency::list(&table()?)?,
            Some(Format::AdjacencyMatrix) => adjacency::matrix(table()?, notes)?,
            Some(Format::EdgeList) => edge_list::read(table()?, trust, notes)?,
            None => guess(text, notes)?,
        };
        if !matches!(format, Some(Format::Gml | Format::GraphMl | Format::NodeLink)) {
            collector.sort_numerically();
        }
        collector.choose_ids(text, ids, notes)?;
        collector.finish(text, notes)
    }
}

/// Tries the formats that have no banner, from the one that is hardest to fit by chance.
fn guess(text: &Text, notes: &mut Notes) -> Result<Collector, FileError> {
    let not_metis = match metis::read(text) {
        Ok(collector) => return Ok(collector),
        Err(error) => error,
    };
    // Edge lists go by this extension too, but have no line of counts.
    if text.extension() == "graph" && metis::could_be_damaged(text) {
        return Err(not_metis);
    }
    match Table::split(text)? {
        table if adjacency::is_plainly_matrix(&table) => adjacency::matrix(table, notes),
        table => edge_list::read(table, Trust::Guess, notes),
    }
}
