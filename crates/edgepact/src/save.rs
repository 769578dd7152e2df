//! The files of `--out`.

use std::path::Path;

use edgepact_files::output;

use crate::{FileError, Solution};

/// Writes a run's output files into `folder`.
pub fn save(solution: &Solution, folder: impl AsRef<Path>) -> Result<(), FileError> {
    output::save(solution, folder.as_ref())
}
