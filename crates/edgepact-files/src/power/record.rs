//! One row of a case's table, read by its columns.

use edgepact_core::words::counted;

use super::script::Row;
use crate::error::FileError;
use crate::text::Text;

/// One row of a table.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub text: &'a Text,
    pub row: &'a Row,
}

impl Record<'_> {
    pub fn width(self) -> usize {
        self.row.values.len()
    }

    pub fn error(self, message: impl ToString) -> FileError {
        self.text.error(self.row.span.clone(), message)
    }

    /// The finite number in a `column`, which MATPOWER calls `name`.
    pub fn real(self, column: usize, name: &str) -> Result<f64, FileError> {
        self.limit(column, name, 0.0)
    }

    /// The same, unless it is the infinity `none`.
    pub fn limit(self, column: usize, name: &str, none: f64) -> Result<f64, FileError> {
        match self.row.values.get(column) {
            Some(&value) if value.is_finite() || value == none => Ok(value),
            Some(value) => {
                Err(self.error(format!("{name}, in column {}, cannot be {value}", column + 1)))
            }
            None => Err(self.error(format!(
                "this row has {}, and {name} is column {}",
                counted(self.width(), "number"),
                column + 1
            ))),
        }
    }
}
