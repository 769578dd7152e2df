//! One edge to a row: two ids, and then anything.

use super::Graph;
use super::collect::Collector;
use crate::error::FileError;
use crate::table::Table;
use crate::text::Notes;

pub fn read(table: Table<'_>, notes: &mut Notes) -> Result<Graph, FileError> {
    if table.width()? < 2 {
        return Err(table.columns_error("an edge needs two ids"));
    }
    let mut collector = Collector::default();
    for row in table.rows() {
        let mut end = |column: usize| {
            collector.node(&table.id(row[column])).map_err(|cause| table.error(row[column], cause))
        };
        let (i, j) = (end(0)?, end(1)?);
        collector.edge(i, j);
    }
    collector.sort_numerically();
    collector.finish(table.text, notes)
}
