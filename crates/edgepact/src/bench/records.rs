//! A benchmark's rows as JSON and as files.

use std::io::{self, Write};
use std::path::Path;

use edgepact_files::output;
use edgepact_report::Files;
use serde_json::{Map, Value};

use crate::FileError;
use crate::save::save_report;

/// The columns of a CSV row, which are also the fields of a JSON one.
pub type Record = Vec<(&'static str, Value)>;

pub fn objects(rows: impl Iterator<Item = Record>) -> Vec<Map<String, Value>> {
    rows.map(|row| row.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
        .collect()
}

/// Writes `bench.csv`, `bench.json` and the `page` into `folder`.
pub fn save(
    folder: &Path,
    csv: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    json: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    page: &Files,
) -> Result<(), FileError> {
    output::prepare(folder)?;
    output::write_whole(&folder.join("bench.csv"), csv)?;
    output::write_whole(&folder.join("bench.json"), json)?;
    save_report(page, folder)
}
