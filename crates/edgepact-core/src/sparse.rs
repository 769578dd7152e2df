//! A matrix as the user wrote it, with only its non-zero entries kept.

use serde::{Deserialize, Serialize};

use crate::error::{Cause, Expected, Place, ProblemError, check_finite};
use crate::limits;

/// A matrix given by its non-zero entries. It can stand wherever a matrix is given by its rows.
///
/// ```
/// use edgepact::{Agent, Cost, Problem, Solver, SparseMatrix};
///
/// // x[0] - x[2] = 4.
/// let a = SparseMatrix::new(1, 3, [(0, 0, 1.0), (0, 2, -1.0)])?;
/// let agent = Agent::new("alone").cost(Cost::distance([0.0; 3], 1.0)).equal(a, [4.0]);
/// let solution = Solver::new(&Problem::builder(3).agent(agent).build()?).solve()?;
/// assert!((solution.agents[0].x[2] + 2.0).abs() < 1e-6);
/// # Ok::<(), edgepact::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SparseMatrix {
    columns: usize,
    /// Where each row ends in `entries`.
    ends: Vec<usize>,
    /// (column, value), ascending within a row.
    entries: Vec<(u32, f64)>,
    /// The length of the first row that differs from those before it.
    odd_length: Option<usize>,
    is_from_entries: bool,
}

/// A matrix: a list of its rows, or a [`SparseMatrix`].
pub trait IntoMatrix<Row> {
    #[doc(hidden)]
    fn into_matrix(self) -> SparseMatrix;
}

impl<Row: Into<Vec<f64>>, Rows: IntoIterator<Item = Row>> IntoMatrix<Row> for Rows {
    fn into_matrix(self) -> SparseMatrix {
        let mut matrix = SparseMatrix::default();
        for row in self.into_iter().map(Into::into) {
            matrix.note_length(row.len());
            // A negative zero is kept, since format 1's fingerprint depends on it.
            matrix.entries.extend((0..).zip(row).filter(|(_, value)| value.to_bits() != 0));
            matrix.ends.push(matrix.entries.len());
        }
        matrix
    }
}

impl IntoMatrix<SparseMatrix> for SparseMatrix {
    fn into_matrix(self) -> Self {
        self
    }
}

impl SparseMatrix {
    /// The matrix of this shape with these `entries`: a row, a column and a value, counted from 0. Repeats add up.
    pub fn new(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, ProblemError> {
        let refusal = |cause: Cause| cause.at(Place::Problem);
        limits::ROWS
            .check(rows as u64)
            .and(limits::DENSE_DIMENSION.check(columns as u64))
            .map_err(refusal)?;
        let mut sorted: Vec<_> = entries.into_iter().collect();
        if let Some(&(row, column, _)) =
            sorted.iter().find(|entry| entry.0 >= rows || entry.1 >= columns)
        {
            return Err(refusal(Cause::EntryOutOfRange { row, column, rows, columns }));
        }
        sorted.sort_by_key(|&(row, column, _)| (row, column));
        let mut matrix = Self { columns, is_from_entries: true, ..Self::default() };
        for repeats in sorted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            matrix.ends.resize(repeats[0].0, matrix.entries.len());
            matrix.entries.push((repeats[0].1 as u32, repeats.iter().map(|entry| entry.2).sum()));
        }
        matrix.ends.resize(rows, matrix.entries.len());
        Ok(matrix)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The non-zero entries, row by row: a row, a column and a value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.rows())
            .flat_map(move |row| self.row(row).map(move |(column, value)| (row, column, value)))
    }

    /// The non-zero entries of one row, each with its column.
    #[doc(hidden)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.kept(row)
            .iter()
            .filter(|entry| entry.1 != 0.0)
            .map(|&(column, value)| (column as usize, value))
    }

    /// One row in full.
    #[doc(hidden)]
    pub fn dense_row(&self, row: usize) -> Vec<f64> {
        let mut dense = vec![0.0; self.columns];
        self.kept(row).iter().for_each(|&(column, value)| dense[column as usize] = value);
        dense
    }

    /// Every row in full.
    #[doc(hidden)]
    pub fn dense_rows(&self) -> Vec<Vec<f64>> {
        (0..self.rows()).map(|row| self.dense_row(row)).collect()
    }

    /// Whether it was given by its entries, and not by its rows.
    #[doc(hidden)]
    pub fn is_from_entries(&self) -> bool {
        self.is_from_entries
    }

    pub(crate) fn diagonal(values: &[f64]) -> Self {
        let (ends, entries) =
            ((1..=values.len()).collect(), (0..).zip(values.iter().copied()).collect());
        Self { columns: values.len(), ends, entries, odd_length: None, is_from_entries: true }
    }

    /// Puts the rows of `other` under its own.
    pub(crate) fn append(&mut self, other: Self) {
        if other.rows() > 0 {
            self.note_length(other.columns);
        }
        self.odd_length = self.odd_length.or(other.odd_length);
        self.is_from_entries |= other.is_from_entries;
        self.ends.extend(other.ends.iter().map(|end| end + self.entries.len()));
        self.entries.extend(other.entries);
    }

    /// With each column times its factor.
    pub(crate) fn scale_columns(&self, factors: &[f64]) -> Self {
        let mut scaled = self.clone();
        scaled.entries.iter_mut().for_each(|(column, value)| *value *= factors[*column as usize]);
        scaled
    }

    /// Checks that every row has the expected `width`, and that every value is finite. `what` names a row.
    pub(crate) fn check(&self, what: &'static str, width: Expected) -> Result<(), Cause> {
        let mut lengths =
            (self.rows() > 0).then_some(self.columns).into_iter().chain(self.odd_length);
        lengths.try_for_each(|length| width.length(what, length))?;
        self.entries.iter().try_for_each(|&(_, value)| check_finite(what, &[value]))
    }

    fn note_length(&mut self, length: usize) {
        if self.ends.is_empty() {
            self.columns = length;
        } else if length != self.columns {
            self.odd_length.get_or_insert(length);
        }
    }

    fn kept(&self, row: usize) -> &[(u32, f64)] {
        &self.entries[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

/// By value, however each was given.
impl PartialEq for SparseMatrix {
    fn eq(&self, other: &Self) -> bool {
        (self.rows(), self.columns) == (other.rows(), other.columns)
            && self.entries().eq(other.entries())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_in_any_order_add_up_to_the_rows() {
        let sparse =
            SparseMatrix::new(4, 2, [(2, 1, 1.0), (0, 1, 3.0), (2, 0, 5.0), (2, 1, 0.5)]).unwrap();
        let rows = [[0.0, 3.0], [0.0, -0.0], [5.0, 1.5], [0.0, 0.0]];
        assert_eq!(sparse.dense_rows(), rows);
        assert_eq!(sparse, rows.into_matrix());
    }

    #[test]
    fn a_shape_that_does_not_fit_is_refused() {
        let outside = SparseMatrix::new(2, 2, [(0, 2, 1.0)]).unwrap_err();
        assert_eq!(
            outside.cause,
            Cause::EntryOutOfRange { row: 0, column: 2, rows: 2, columns: 2 }
        );
        assert!(matches!(
            SparseMatrix::new(usize::MAX, 1, []).unwrap_err().cause,
            Cause::OverLimit { .. }
        ));

        let mut ragged = [[1.0, 2.0]].into_matrix();
        ragged.append([[1.0, 2.0, 3.0]].into_matrix());
        assert!(matches!(
            ragged.check("a row", Expected("the dimension", 2)),
            Err(Cause::Length { found: 3, .. })
        ));
    }
}
