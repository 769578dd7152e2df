//! The one reader behind every delimited file: points, edge lists, matrices and data.

mod number;
mod split;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;

use edgepact_core::words::{counted, printable};

use crate::error::FileError;
use crate::text::{Notes, Text};
pub use number::is_sheet_error;
use number::{DecimalMark, is_missing, lenient};
pub use split::Cell;
use split::{Rows, Separator};

/// A header is looked for in this many rows.
pub const PREAMBLE: usize = 10;

/// Rows of cells. Comments and empty rows are gone.
pub struct Table<'a> {
    pub text: &'a Text,
    cells: Vec<Cell>,
    rows: Vec<Range<u32>>,
    decimal: DecimalMark,
    /// The column names in lower case, once a header has been taken.
    header: Option<(Vec<String>, Range<usize>)>,
}

impl<'a> Table<'a> {
    pub fn read(text: &'a Text) -> Result<Self, FileError> {
        let Rows { separator, cells, rows } = Rows::split(text)?;
        let contents = cells.iter().map(|cell| &text.content[cell.span()]);
        let decimal = DecimalMark::of(contents, separator == Separator::Mark(';'));
        let mut table = Self { text, cells, rows, decimal, header: None };
        if table.rows.is_empty() {
            return Err(text.whole_error("the file has no rows"));
        }
        table.drop_empty_margins();
        Ok(table)
    }

    /// Spreadsheets save the unused columns on either side of a table.
    fn drop_empty_margins(&mut self) {
        let left = self.rows().filter_map(|row| row.iter().position(|cell| !cell.is_empty())).min();
        let right =
            self.rows().filter_map(|row| row.iter().rposition(|cell| !cell.is_empty())).max();
        for row in &mut self.rows {
            let end = row.end.min(row.start + right.unwrap_or(0) as u32 + 1);
            *row = row.start + left.unwrap_or(0) as u32..end;
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, index: usize) -> &[Cell] {
        &self.cells[self.rows[index].start as usize..self.rows[index].end as usize]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Cell]> + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    pub fn header(&self) -> Option<&[String]> {
        self.header.as_ref().map(|(names, _)| &names[..])
    }

    /// A cell as written, inside any quotes.
    pub fn raw(&self, cell: Cell) -> &'a str {
        &self.text.content[cell.span()]
    }

    pub fn content(&self, cell: Cell) -> Cow<'a, str> {
        let raw = self.raw(cell);
        if cell.quoted && raw.contains('"') { raw.replace("\"\"", "\"").into() } else { raw.into() }
    }

    /// A cell as an id. NumPy and MATLAB save the id 7 as `7.000e+00`.
    pub fn id(&self, cell: Cell) -> Cow<'a, str> {
        let raw = self.raw(cell);
        let whole = |value: &f64| value.fract() == 0.0 && value.abs() < 1e15;
        match raw.contains(['.', ',']).then(|| lenient(raw)).flatten().filter(whole) {
            Some(value) => (value as i64).to_string().into(),
            None => self.content(cell),
        }
    }

    /// The cell's number, without regard to which decimal mark the table uses.
    pub fn looks_like(&self, cell: Cell) -> Option<f64> {
        lenient(self.raw(cell)).filter(|value| value.is_finite())
    }

    /// Whether the cell is empty, or says that its value is missing.
    pub fn is_missing(&self, cell: Cell) -> bool {
        is_missing(self.raw(cell))
    }

    /// The finite number in a `column` of `row`.
    pub fn number(&self, row: &[Cell], column: usize) -> Result<f64, FileError> {
        let raw = self.raw(row[column]);
        self.decimal.parse(raw).map_err(|fault| {
            let value = if raw.is_empty() {
                "the empty cell".to_owned()
            } else {
                format!("`{}`", printable(raw))
            };
            self.error(row[column], format!("{value} in {} {fault}", self.column_name(column)))
        })
    }

    /// `column 3`, with its name if it has one.
    pub fn column_name(&self, column: usize) -> String {
        match self.header().and_then(|names| names.get(column)).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", column + 1, printable(name)),
            None => format!("column {}", column + 1),
        }
    }

    pub fn error(&self, cell: Cell, message: impl ToString) -> FileError {
        self.text.error(cell.span(), message)
    }

    pub fn row_error(&self, row: &[Cell], message: impl ToString) -> FileError {
        self.text.error(row_span(row), message)
    }

    /// A mistake in the columns, shown at the header or else the first row.
    pub fn columns_error(&self, message: impl ToString) -> FileError {
        let span =
            self.header.as_ref().map_or_else(|| row_span(self.row(0)), |(_, span)| span.clone());
        self.text.error(span, message)
    }

    /// The width that most rows have.
    pub fn usual_width(&self) -> usize {
        let mut widths: Vec<_> =
            self.rows().skip(self.len().min(2 * PREAMBLE) / 2).map(<[_]>::len).collect();
        let middle = widths.len() / 2;
        *widths.select_nth_unstable(middle).1
    }

    /// The width of every row, and of the header.
    pub fn width(&self) -> Result<usize, FileError> {
        let width = self.usual_width();
        if let Some(row) = self.rows().find(|row| row.len() != width) {
            let message =
                format!("this row has {}, but the others have {width}", counted(row.len(), "cell"));
            return Err(self.row_error(row, message));
        }
        match self.header().map(<[_]>::len) {
            Some(names) if names != width => Err(self.columns_error(format!(
                "the header has {}, but the rows have {}",
                counted(names, "name"),
                counted(width, "cell")
            ))),
            _ => Ok(width),
        }
    }

    /// Sets aside the title and header, if there are any, of a table whose rows hold numbers.
    pub fn take_header(&mut self, notes: &mut Notes) -> Result<(), FileError> {
        let width = self.usual_width();
        let numbers =
            |row: &[Cell]| row.iter().filter(|&&cell| self.looks_like(cell).is_some()).count();
        let words = |row: &[Cell]| {
            row.iter().filter(|&&cell| !is_missing(self.raw(cell))).count() - numbers(row)
        };
        let is_data = |row: &[Cell]| {
            numbers(row) > 0
                && (words(row) == 0 || (row.len() == width && numbers(row) >= words(row)))
        };
        // The corner may be blank or absent, as over the index that pandas and R save.
        let is_header = |row: &[Cell]| {
            let names = &row[usize::from(row[0].is_empty())..];
            let lacks_corner =
                names.len() + 1 == width && (names.len() < row.len() || row[0].quoted);
            words(names) == names.len() && (names.len() >= width.min(2) || lacks_corner)
        };
        let preamble = self.rows().take(PREAMBLE).take_while(|row| !is_data(row));
        let header =
            preamble.clone().enumerate().filter(|(_, row)| is_header(row)).last().map(|(at, _)| at);
        let header = header.or_else(|| self.is_numbered_header(self.row(0)).then_some(0));
        let is_title = |row: &&[Cell]| {
            numbers(row) == 0 && (row.len() != width || row[1..].iter().all(|cell| cell.is_empty()))
        };
        let titles = header.unwrap_or_else(|| preamble.take_while(is_title).count());
        self.set_aside(titles, header.is_some(), notes)
    }

    /// pandas names unnamed columns `,0,1,…`.
    fn is_numbered_header(&self, row: &[Cell]) -> bool {
        row[0].is_empty()
            && row[1..].iter().enumerate().all(|(k, &cell)| self.raw(cell) == k.to_string())
    }

    pub fn drop_first_row(&mut self) {
        self.rows.remove(0);
    }

    /// Removes so many rows of `titles`, and then the header if there is one.
    pub fn set_aside(
        &mut self,
        titles: usize,
        has_header: bool,
        notes: &mut Notes,
    ) -> Result<(), FileError> {
        if titles > 0 {
            let title = printable(&self.text.content[row_span(self.row(0))]);
            notes.push(
                self.text
                    .note(format!("skipped {} of title, from `{title}`", counted(titles, "line"))),
            );
        }
        if has_header {
            let row = self.row(titles);
            let mut names: Vec<_> =
                row.iter().map(|&cell| self.content(cell).to_lowercase()).collect();
            // R writes no name over its row names.
            if names.len() + 1 == self.usual_width() && row.iter().all(|cell| cell.quoted) {
                names.insert(0, String::new());
            }
            self.header = Some((names, row_span(row)));
        }
        self.rows.drain(..titles + usize::from(has_header));
        if self.rows.is_empty() {
            return Err(self.text.whole_error("the file has no rows of values"));
        }
        Ok(())
    }
}

fn row_span(row: &[Cell]) -> Range<usize> {
    row[0].span().start..row[row.len() - 1].span().end
}
