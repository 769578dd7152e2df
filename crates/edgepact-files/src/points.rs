//! A table with one point for each agent.

use std::collections::HashMap;
use std::ops::Range;

use edgepact_core::limits;
use edgepact_core::problem::Id;
use edgepact_core::words::{counted, listed, printable};

use crate::error::FileError;
use crate::table::{Cell, ID_NAMES, Table};
use crate::text::{Notes, Text};

const AXES: [&str; 3] = ["x", "y", "z"];

/// The rows of a table of points.
pub struct Points {
    text: Text,
    pub dimension: usize,
    coordinates: Vec<f64>,
    /// Each row's id and its place in the file, unless the rows are in agent order.
    ids: Option<Vec<(Id, Range<usize>)>>,
}

/// Which columns hold what.
struct Columns {
    id: Option<usize>,
    coordinates: Vec<usize>,
}

impl Points {
    /// Without a `dimension`, the header has to show which columns are coordinates.
    pub fn read(
        text: Text,
        dimension: Option<usize>,
        notes: &mut Notes,
    ) -> Result<Self, FileError> {
        let mut table = Table::read(&text)?;
        table.take_header(notes)?;
        table.drop_trailing_notes(notes);
        note_numbered_row(&table, notes);
        limits::AGENTS.check(table.len() as u64).map_err(|cause| text.whole_error(cause))?;
        let columns = Columns::find(&table, dimension, notes)?;
        let mut coordinates = Vec::with_capacity(table.len() * columns.coordinates.len());
        for row in table.rows() {
            for &column in &columns.coordinates {
                coordinates.push(table.number(row, column)?);
            }
        }
        let ids = columns.id.map(|column| read_ids(&table, column)).transpose()?;
        Ok(Self { dimension: columns.coordinates.len(), coordinates, ids, text })
    }

    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    pub fn point(&self, row: usize) -> &[f64] {
        &self.coordinates[row * self.dimension..][..self.dimension]
    }

    pub fn has_ids(&self) -> bool {
        self.ids.is_some()
    }

    /// The agents that the rows stand for. Without ids they count from 1.
    pub fn agents(&self) -> Vec<Id> {
        match &self.ids {
            Some(ids) => ids.iter().map(|(id, _)| id.clone()).collect(),
            None => (1..=self.len()).map(Id::from).collect(),
        }
    }

    /// The row of each of `agents`. Every row must be an agent's, and every agent that `needs` one must have one.
    pub fn rows_of(
        &self,
        agents: &[Id],
        needs: impl Fn(usize) -> bool,
    ) -> Result<Vec<Option<usize>>, FileError> {
        let mut rows = vec![None; agents.len()];
        if let Some(ids) = &self.ids {
            let indices: HashMap<_, _> = agents.iter().zip(0..).collect();
            for (row, (id, span)) in ids.iter().enumerate() {
                let unknown = || {
                    self.text.error(
                        span.clone(),
                        format!("there is no agent {id}; the agents are {}", listed(agents)),
                    )
                };
                rows[*indices.get(id).ok_or_else(unknown)?] = Some(row);
            }
        } else if self.len() > agents.len() || (self.len()..agents.len()).any(&needs) {
            return Err(self.text.whole_error(format!(
                "it has {} without ids, but there are {}",
                counted(self.len(), "row"),
                counted(agents.len(), "agent")
            )));
        } else {
            (0..self.len()).for_each(|row| rows[row] = Some(row));
        }
        let mut lacking =
            (0..agents.len()).filter(|&agent| rows[agent].is_none() && needs(agent)).peekable();
        if lacking.peek().is_some() {
            let lacking = listed(lacking.map(|agent| &agents[agent]));
            return Err(self.text.whole_error(format!("a row is missing for agent {lacking}")));
        }
        Ok(rows)
    }
}

/// pandas heads unnamed columns `0,1,…`, and gives every real a decimal point.
fn note_numbered_row(table: &Table<'_>, notes: &mut Notes) {
    let first = table.row(0);
    if table.header().is_none()
        && table.len() > 1
        && first.iter().enumerate().all(|(k, &cell)| table.raw(cell) == k.to_string())
        && table.rows().skip(1).flatten().all(|&cell| table.raw(cell).contains('.'))
    {
        notes.push(table.text.note(format!(
            "took `{}` as a point; if it is the header that pandas writes, start it with #",
            printable(table.line(first))
        )));
    }
}

fn read_ids(table: &Table<'_>, column: usize) -> Result<Vec<(Id, Range<usize>)>, FileError> {
    table.check_ids(&[column])?;
    let mut ids: Vec<(Id, Range<usize>)> = Vec::with_capacity(table.len());
    let mut seen: HashMap<Id, usize> = HashMap::with_capacity(table.len());
    for cell in table.rows().map(|row| row[column]) {
        if cell.is_empty() {
            return Err(
                table.error(cell, format!("the id in {} is missing", table.column_name(column)))
            );
        }
        let id = Id::from(&*table.id(cell));
        if table.header().is_none()
            && table.looks_like(cell).is_some_and(|value| value.fract() != 0.0)
        {
            let message = format!(
                "`{id}` stands where the id belongs, but looks like a coordinate; check `dimension`, or add a header"
            );
            return Err(table.error(cell, message));
        }
        if let Some(first) = seen.insert(id.clone(), ids.len()) {
            let first = table.text.error(ids[first].1.clone(), "its first row is here");
            return Err(table.error(cell, format!("agent {id} is repeated")).with_related(first));
        }
        ids.push((id, cell.span()));
    }
    Ok(ids)
}

impl Columns {
    fn find(
        table: &Table<'_>,
        dimension: Option<usize>,
        notes: &mut Notes,
    ) -> Result<Self, FileError> {
        let width = table.width()?;
        let mut names = table.header().unwrap_or_default();
        let axes: Vec<_> = (AXES.into_iter())
            .map_while(|axis| names.iter().position(|name| name == axis))
            .collect();
        if axes.is_empty() && dimension.is_some() && table.header_could_be_title() {
            names = &[];
        }
        let named = |wanted: &str| names.iter().position(|name| name == wanted);
        let has_numbers =
            |column: usize| table.rows().any(|row| table.looks_like(row[column]).is_some());
        // A timestamp is the id only if nothing else can be.
        let first = usize::from(
            width > 2
                && table.holds_timestamps(0)
                && match dimension {
                    Some(dimension) => width > dimension + 1,
                    None => !has_numbers(1) || names.get(1).is_some_and(|name| is_id_name(name)),
                },
        );
        let id = (ID_NAMES.iter().find_map(|name| named(name))).or_else(|| {
            (!has_numbers(first) || names.get(first).is_some_and(|name| is_id_name(name)))
                .then_some(first)
        });
        // The first column holds the ids if it is not a coordinate.
        let leading = (!axes.contains(&first)).then_some(first);

        let values: Vec<_> = (first..width)
            .filter(|column| axes.contains(column) || !table.holds_notes(*column))
            .collect();
        let in_order = |id: Option<usize>| Self {
            id,
            coordinates: values.iter().copied().filter(|&column| Some(column) != id).collect(),
        };
        let columns = if !axes.is_empty()
            && dimension.is_none_or(|dimension| dimension <= axes.len())
        {
            // Columns named x, y and z are taken by name, wherever they stand.
            let id = id.or(leading);
            let mut unused =
                values.iter().filter(|&column| Some(*column) != id && !axes.contains(column));
            match dimension {
                None if unused.any(|&column| has_numbers(column)) => in_order(id),
                _ => Self { id, coordinates: axes },
            }
        } else if id.is_some()
            || (dimension == Some(values.len()) && !could_lack_one(table, &values, width))
        {
            in_order(id)
        } else if dimension.is_some_and(|dimension| dimension + 1 == width && first == 0)
            && leading.is_some()
        {
            Self { id: leading, coordinates: (1..width).collect() }
        } else if dimension.is_some() {
            in_order(leading)
        } else {
            return Err(table.columns_error("it is not clear whether the first column holds ids; set `dimension`, or add a header such as id,x,y"));
        };

        let found = columns.coordinates.len();
        limits::DIMENSION.check(found as u64).map_err(|cause| table.columns_error(cause))?;
        if found == 0 || dimension.is_some_and(|dimension| dimension != found) {
            let wanted = dimension.unwrap_or(1);
            return Err(table.columns_error(format!(
                "the table has {}, but the dimension is {wanted}: a row is an id and {}, or those alone",
                counted(width, "column"),
                counted(wanted, "coordinate")
            )));
        }
        let unused = (0..width)
            .filter(|column| Some(*column) != columns.id && !columns.coordinates.contains(column));
        if found + usize::from(columns.id.is_some()) < width {
            notes.push(table.text.note(format!(
                "ignored {}",
                listed(unused.map(|column| table.column_name(column)))
            )));
        }
        Ok(columns)
    }
}

/// Whether the one column that is not among the `values` could be a coordinate beside whole ids.
fn could_lack_one(table: &Table<'_>, values: &[usize], width: usize) -> bool {
    let is_whole = |row: &[Cell]| table.looks_like(row[0]).is_some_and(|id| id.fract() == 0.0);
    values.len() + 1 == width && table.header().is_none() && table.rows().all(is_whole)
}

/// As `moteid` and `agent_id` are.
fn is_id_name(name: &str) -> bool {
    name.ends_with("id")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(content: &str, dimension: Option<usize>) -> Result<Vec<Vec<f64>>, String> {
        let in_agent_order = || {
            let points = Points::read(Text::sample("p.csv", content), dimension, &mut Vec::new())?;
            let rows = points.rows_of(&[1.into(), 2.into()], |_| true)?;
            Ok(rows.into_iter().flatten().map(|row| points.point(row).to_vec()).collect())
        };
        in_agent_order().map_err(|error: FileError| error.to_string())
    }

    #[test]
    fn ids_and_headers_are_optional() {
        for (content, dimension) in [
            ("id,x,y\n2,7,8\n1,5,6\n", Some(2)),
            ("2 7 8\n1 5 6\n", Some(2)),
            ("5,6\n7,8\n", Some(2)),
            ("east,north\n5,6\n7,8\n", Some(2)),
            ("sensor,east,north\n2,7,8\n1,5,6\n", Some(2)),
            ("Y,X,ID,note\n8,7,2,spare\n6,5,1,\n", Some(2)),
            ("1.000e+00 5 6\n2.000e+00 7 8\n", Some(2)),
            ("moteid east north\n1 5 6\n2 7 8\n", None),
            ("x,y\n5,6\n7,8\n", None),
            ("id,x,y,remarks\n1,5,6,checked\n2,7,8,\n", None),
            ("id,x,y,notes\n1,5,6,by the door, left\n2,7,8\n", None),
            ("id,x,y,Notes\n1,5,6,12\n2,7,8,spare\n", None),
            ("id x y comment\n1 5 6 by the old door\n2 7 8\n", None),
            ("id,east,north,place\n1,5,6,door\n2,7,8,\n", None),
            ("1,5,6,door,red\n2,7,8,roof,blue\n", Some(2)),
            ("id,seen,east,north\n1,2024-01-01 12:31,5,6\n2,2024-01-01 12:32,7,8\n", None),
            ("id east north seen\n1 5 6 2024-01-01 12:31\n2 7 8 2024-01-01 12:32\n", None),
            ("2024-01-01T12:31Z,1,5,6\n2024-01-01T12:31Z,2,7,8\n", Some(2)),
            ("ID Y X\n1,6,5\n2,8,7\n", None),
            ("id,y,x\n1 6 5\n2 8 7\n", None),
            ("id x [m] y [m]\n1 5 6\n2 7 8\n", None),
            ("id,x,y\n,m,m\n1,5,6\n2,7,8\n", None),
            ("id,0,1\n1,5,6\n2,7,8\n", None),
            ("Robot positions\n5,6\n7,8\n", Some(2)),
        ] {
            assert_eq!(
                read(content, dimension),
                Ok(vec![vec![5.0, 6.0], vec![7.0, 8.0]]),
                "{content}"
            );
        }
    }

    #[test]
    fn a_table_that_does_not_fit_says_how() {
        for (content, expected) in [
            ("1,5,6\n", "p.csv: a row is missing for agent 2"),
            ("1,5,6\n2,7,8\n1,0,0\n", "p.csv:3:1: agent 1 is repeated (p.csv:1:1:"),
            ("1,5,6\n2,7,8\n9,0,0\n", "p.csv:3:1: there is no agent 9"),
            ("5,6\n7,8\n9,9\n", "p.csv: it has 3 rows without ids, but there are 2 agents"),
            ("id,x\n1,5\n2,7\n", "p.csv:1:1: the table has 2 columns, but the dimension is 2"),
            ("x,y,z\n1,5,6\n2,7,8\n", "p.csv:1:1: the table has 3 columns, but the dimension is 2"),
            ("1,5,north\n2,7,south\n", "p.csv:1:5: `north` in column 3 is not a number"),
            ("id,a,b\n1,5,6 m\n2,7,8 m\n", "p.csv:2:5: `6 m` in column 3 (b) is not a number"),
            ("id,x,y,notes\n1,5,5,6,5,door\n2,7,8,\n", "p.csv:2:1: this row has 6 cells"),
            ("id;x;y\n1;5;6\n1.000;7;8\n", "p.csv:3:1: the id `1.000` seems to have a thousands"),
            (
                "# robots\nsmall:\n  agents: 4\n  points:\n  - [0, 1]\n",
                "p.csv: this looks like YAML",
            ),
            ("0.5,5,6\n2,7,8\n", "p.csv:1:1: `0.5` stands where the id belongs"),
        ] {
            let error = read(content, Some(2)).unwrap_err();
            assert!(error.starts_with(expected), "{content}: {error}");
        }
        assert!(read("1,5\n2,7\n", None).unwrap_err().contains("set `dimension`"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(7), ..Default::default() })]

        #[test]
        fn any_table_gives_finite_points_or_an_error(
            content in "((id|x|1|2|a|9:30|#1|)([ ,;](x|y|notes|m|1|2.5|é|1/2/24|9:30|)){0,3}\n){0,4}",
            dimension in prop::option::of(1_usize..4),
        ) {
            match read(&content, dimension) {
                Ok(points) => prop_assert!(points.concat().iter().all(|value| value.is_finite())),
                Err(error) => prop_assert!(error.starts_with("p.csv")),
            }
        }
    }
}
