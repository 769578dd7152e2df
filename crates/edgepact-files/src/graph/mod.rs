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
mod shape;
#[cfg(test)]
mod tests;

use collect::Collector;
pub use collect::Graph;
use edge_list::Trust;
pub use format::Format;
pub use labels::Ids;

use crate::error::FileError;
use crate::table::Table;
use crate::text::{Notes, Text};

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
        Ok(collector) if !collector.graph.edges.is_empty() => return Ok(collector),
        outcome => outcome.err(),
    };
    let as_table = Table::split(text).and_then(|table| {
        if adjacency::is_plainly_matrix(&table) {
            adjacency::matrix(table, notes)
        } else {
            edge_list::read(table, Trust::Guess, notes)
        }
    });
    // METIS files go by this extension, but so do some edge lists.
    match not_metis.filter(|_| text.extension() == "graph" && metis::starts_with_counts(text)) {
        Some(error) if as_table.is_err() => return Err(error),
        Some(_) => notes.push(text.note(
            "it is not valid METIS, so it was read as a table; set format = \"metis\" to see why",
        )),
        None => {}
    }
    as_table
}
