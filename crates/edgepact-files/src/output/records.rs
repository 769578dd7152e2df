//! Rows of named values as CSV, with users' text kept as text.

use std::borrow::Cow;
use std::io::{self, Write};

use serde_json::Value;

/// `text` with an apostrophe in front if a spreadsheet would run it as a formula.
pub fn spreadsheet_safe(text: &str) -> Cow<'_, str> {
    let formula =
        text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula && text.parse::<i64>().is_err() { format!("'{text}").into() } else { text.into() }
}

/// Writes `rows` of (name, value) under a header of the first row's names. A null is an empty cell.
pub fn write_csv(
    rows: impl Iterator<Item = Vec<(&'static str, Value)>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    for (index, row) in rows.enumerate() {
        if index == 0 {
            table.write_record(row.iter().map(|(name, _)| name))?;
        }
        table.write_record(row.iter().map(|(_, value)| match value {
            Value::Null => String::new(),
            Value::String(text) => spreadsheet_safe(text).into_owned(),
            number => number.to_string(),
        }))?;
    }
    table.flush()
}
