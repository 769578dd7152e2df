//! A run's output files.

use std::path::Path;
use std::{fs, io};

use edgepact_files::output;
use edgepact_report::Files;

use crate::{FileError, FileErrorKind, LibraryWording, Solution, Wording};

/// Writes a run's output files into `folder`: the result, its tables, `report.html` and its figures.
///
/// A figure that an earlier run left there, and that this run does not have, is removed.
///
/// ```
/// # use edgepact::{Agent, Cost, Edge, Problem};
/// use edgepact::{Solver, read_warm_start, save};
///
/// # let problem = Problem::builder(1)
/// #     .agents([("a", 0.0), ("b", 4.0)].map(|(id, home)| Agent::new(id).cost(Cost::distance([home], 1.0))))
/// #     .edge(Edge::new("a", "b"))
/// #     .build()?;
/// # let folder = tempfile::tempdir().unwrap();
/// let solution = Solver::new(&problem).trajectory(true).solve()?;
/// save(&solution, &folder)?;
/// assert_eq!(read_warm_start(&folder)?.agents, solution.agents);
/// # Ok::<(), edgepact::Error>(())
/// ```
pub fn save(solution: &Solution, folder: impl AsRef<Path>) -> Result<(), FileError> {
    save_worded(solution, &LibraryWording, folder)
}

/// As [`save`], with the report naming settings as a front end does.
pub fn save_worded(
    solution: &Solution,
    wording: &dyn Wording,
    folder: impl AsRef<Path>,
) -> Result<(), FileError> {
    let folder = folder.as_ref();
    output::save(solution, folder)?;
    save_report(&edgepact_report::run::report(solution, wording), folder)
}

/// The text of `report.html`, which needs no other file.
pub fn report_page(solution: &Solution, wording: &dyn Wording) -> String {
    edgepact_report::run::report(solution, wording).into_page()
}

/// Makes `folder` hold this report's files, and no figure of an earlier one.
pub(crate) fn save_report(files: &Files, folder: &Path) -> Result<(), FileError> {
    for path in files.stale.iter().map(|name| folder.join(name)) {
        if let Err(error) = fs::remove_file(&path)
            && error.kind() != io::ErrorKind::NotFound
        {
            return Err(FileError::new(&path, None, FileErrorKind::Write(error)));
        }
    }
    files.written.iter().try_for_each(|(name, text)| {
        output::write_whole(&folder.join(name), |out| out.write_all(text.as_bytes()))
    })
}
