//! One edge to a row: two ids, and then anything.

use std::collections::HashSet;

use edgepact_core::words::{counted, printable};

use super::adjacency;
use super::collect::Collector;
use crate::error::FileError;
use crate::table::{Cell, PREAMBLE, Table, is_sheet_error};
use crate::text::Notes;

/// Headings for an edge's two ends, in lower case and without spaces or underscores.
const ENDS: &[[&str; 2]] = &[
    ["source", "target"],
    ["source", "destination"],
    ["src", "dst"],
    ["from", "to"],
    ["fromnodeid", "tonodeid"],
    ["frombus", "tobus"],
    ["fbus", "tbus"],
    ["node1", "node2"],
    ["id1", "id2"],
    ["endnodes1", "endnodes2"],
    ["i", "j"],
    ["u", "v"],
];

/// Unless the format was `told`, it refuses a table that could well be another format.
pub fn read(mut table: Table<'_>, told: bool, notes: &mut Notes) -> Result<Collector, FileError> {
    let ends = take_heading(&mut table, notes)?;
    let certain = told || table.header().is_some_and(|names| ends_named(names).is_some());
    if !certain {
        refuse_other_formats(&table, notes)?;
    }
    let mut collector = Collector::default();
    for row in table.rows() {
        let mut end =
            |column: usize| match row.get(column).filter(|cell| !is_no_id(table.raw(**cell))) {
                Some(&cell) => {
                    collector.node(&table.id(cell)).map_err(|cause| table.error(cell, cause))
                }
                None => Err(table.row_error(
                    row,
                    format!(
                        "an edge needs two ids, and the one in {} is missing",
                        table.column_name(column)
                    ),
                )),
            };
        let (i, j) = (end(ends[0])?, end(ends[1])?);
        collector.edge(i, j);
    }
    Ok(collector)
}

/// Fewer words count as missing than in a column of numbers, since `NA` may be a node.
fn is_no_id(cell: &str) -> bool {
    matches!(cell, "" | "?" | "NaN" | "nan") || is_sheet_error(cell)
}

fn ends_named(names: &[impl AsRef<str>]) -> Option<[usize; 2]> {
    let names: Vec<_> =
        names.iter().map(|name| name.as_ref().to_lowercase().replace(['_', ' '], "")).collect();
    let place = |wanted: &str| names.iter().position(|name| name == wanted);
    ENDS.iter().find_map(|[first, second]| Some([place(first)?, place(second)?]))
}

/// Sets aside any title and header, and returns the columns of the two ends.
fn take_heading(table: &mut Table<'_>, notes: &mut Notes) -> Result<[usize; 2], FileError> {
    let texts = |row: &[Cell]| row.iter().map(|&cell| table.raw(cell)).collect::<Vec<_>>();
    let recurs = |at: usize, id: &str| {
        table.rows().skip(at + 1).any(|row| row.iter().take(2).any(|&cell| table.raw(cell) == id))
    };
    let named = table.rows().take(PREAMBLE).enumerate().find_map(|(at, row)| {
        let ends = ends_named(&texts(row))
            .filter(|ends| !ends.iter().any(|&end| recurs(at, table.raw(row[end]))))?;
        (at + 1 < table.len()).then_some((at, ends))
    });
    let is_numeric = |row: &[Cell]| {
        row.len() > 1 && row[..2].iter().all(|&cell| table.looks_like(cell).is_some())
    };
    let width = table.usual_width();
    let is_words = |row: &[Cell]| row.iter().all(|&cell| table.looks_like(cell).is_none());
    let is_title = |row: &[Cell]| {
        table.looks_like(row[0]).is_none()
            && (row.len() != width || table.is_missing(row[row.len().min(2) - 1]))
    };
    let leading = table
        .rows()
        .take(PREAMBLE)
        .take_while(|row| !is_numeric(row) && (is_words(row) || is_title(row)))
        .count();

    if let Some((at, ends)) = named.filter(|&(at, _)| at <= leading) {
        return table.set_aside(at, true, notes).map(|()| ends);
    }
    // Words above nothing but numbered nodes, or above a column of numbers, are no edge.
    let body = || table.rows().skip(leading);
    let has_numbers = |row: &[Cell]| {
        is_numeric(row) || row.get(2).is_some_and(|&cell| table.looks_like(cell).is_some())
    };
    if leading > 0 && leading < table.len() && body().all(has_numbers) {
        let last = table.row(leading - 1);
        let has_header = !is_title(last);
        if has_header {
            notes.push(
                table
                    .text
                    .note(format!("took `{}` as the header", printable(&texts(last).join(" ")))),
            );
        }
        table.set_aside(leading - usize::from(has_header), has_header, notes)?;
    } else if let [first, second, ..] = texts(table.row(0))[..]
        && table.len() > 2
        && is_words(table.row(0))
        && !(recurs(0, first) || recurs(0, second))
    {
        let ids = format!("`{}` and `{}`", printable(first), printable(second));
        notes.push(
            table
                .text
                .note(format!("took {ids} as an edge; if that line is a header, start it with #")),
        );
    }
    Ok([0, 1])
}

fn refuse_other_formats(table: &Table<'_>, notes: &mut Notes) -> Result<(), FileError> {
    let choose = |other: &str| {
        format!("say which with format = \"edgelist\" or format = \"{other}\" under [graph]")
    };
    let width = table.usual_width();
    if let Some(row) = table.rows().find(|row| row.len() != width) {
        let widths = format!("this row has {}, and most have {width}", counted(row.len(), "cell"));
        return Err(table.row_error(
            row,
            format!(
                "{widths}, so the file could be an adjacency list or an edge list; {}",
                choose("adjlist")
            ),
        ));
    }
    let fractional =
        |cell: &&Cell| table.looks_like(**cell).is_some_and(|value| value.fract() != 0.0);
    if adjacency::could_be_matrix(table) {
        return Err(table.columns_error(format!(
            "this could be an adjacency matrix or an edge list; {}",
            choose("matrix")
        )));
    } else if let Some(&cell) = table.rows().flat_map(|row| row.iter().take(2)).find(fractional) {
        return Err(table.error(
            cell,
            format!(
                "this is an odd id, so the file may be a weighted adjacency matrix; {}",
                choose("matrix")
            ),
        ));
    }
    match listed_back(table) {
        Some(true) => return Err(table.columns_error(format!("this could be an adjacency list or an edge list; {}", choose("adjlist")))),
        Some(false) => notes.push(table.text.note("read as an edge list with extra columns; if it is an adjacency list, set format = \"adjlist\"")),
        None => {}
    }
    if let [_, edges] = table.row(0)
        && table.len() > 8
        && table.looks_like(*edges) == Some((table.len() - 1) as f64)
    {
        notes.push(table.text.note(
            "took the first row as an edge; if it counts the nodes and edges, start it with #",
        ));
    }
    Ok(())
}

/// If each row could be a different node and its neighbours, whether all of those list it in turn.
fn listed_back(table: &Table<'_>) -> Option<bool> {
    if table.usual_width() < 3 || table.len() < 2 {
        return None;
    }
    let (mut heads, mut pairs) = (HashSet::new(), HashSet::new());
    for row in table.rows() {
        let head = table.raw(row[0]);
        let is_neighbour = |&cell: &Cell| {
            let is_like_an_id = table.looks_like(cell).map(|value| value.fract() == 0.0)
                == table.looks_like(row[0]).map(|_| true);
            is_like_an_id && table.raw(cell) != head && pairs.insert((head, table.raw(cell)))
        };
        if !heads.insert(head) || !row[1..].iter().all(is_neighbour) {
            return None;
        }
    }
    Some(pairs.iter().all(|&(head, other)| pairs.contains(&(other, head))))
}
