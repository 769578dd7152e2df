//! Graphs, from a file or a generator.

mod collect;
mod edge_list;
pub mod generate;

use edgepact_core::problem::Id;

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
    pub fn read(text: &Text, notes: &mut Notes) -> Result<Self, FileError> {
        edge_list::read(Table::read(text)?, notes)
    }
}
