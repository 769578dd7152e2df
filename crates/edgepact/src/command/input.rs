//! Reads the problem that a command names, and describes it.

use std::path::Path;

use crate::text::counted;
use crate::{Error, FileErrorKind, Problem, ProblemFile, Solver, read_warm_start};

use crate::command::arguments::{Extras, Input, SolverFlags};
use crate::command::console::Console;
use crate::command::failure::Failure;
use crate::command::watchdog::Watchdog;

impl Input {
    pub fn read(&self, watchdog: &Watchdog, console: &Console) -> Result<ProblemFile, Failure> {
        watchdog.limit(self.solver.checked()?.time_limit);
        read(&self.file, &self.solver, console)
            .inspect(|file| watchdog.limit(file.settings.time_limit))
    }

    /// The same, but a peer's file gives `None` in place of an error.
    pub fn read_unless_peer(
        &self,
        watchdog: &Watchdog,
        console: &Console,
    ) -> Result<Option<ProblemFile>, Failure> {
        let flags = self.solver.checked()?;
        watchdog.limit(flags.time_limit);
        let file = match ProblemFile::read_with(&self.file, &flags) {
            Err(error) if matches!(error.kind(), FileErrorKind::PeerFile) => return Ok(None),
            outcome => outcome?,
        };
        console.warn(&file.notes);
        watchdog.limit(file.settings.time_limit);
        Ok(Some(file))
    }
}

pub fn read(path: &Path, flags: &SolverFlags, console: &Console) -> Result<ProblemFile, Failure> {
    let file = ProblemFile::read_with(path, &flags.checked()?)?;
    console.warn(&file.notes);
    Ok(file)
}

impl Extras {
    pub fn solver<'a>(&self, file: &ProblemFile) -> Result<Solver<'a>, Failure> {
        let solver = Solver::new(&file.problem).settings(&file.settings).reference(self.reference);
        let warm = self.warm_start.as_ref().map(read_warm_start).transpose()?;
        Ok(warm.into_iter().fold(solver, Solver::warm_start))
    }
}

/// `error`, pointed at its line if the problem caused it.
pub fn located(file: &ProblemFile, error: Error) -> Failure {
    match error {
        Error::Problem(error) => file.locate(error).into(),
        other => other.into(),
    }
}

pub fn describe_problem(problem: &Problem) -> String {
    let dimension = match (problem.dimensions().min(), problem.dimensions().max()) {
        (Some(least), Some(most)) if least < most => format!("dimensions {least} to {most}"),
        (_, most) => format!("dimension {}", most.unwrap_or(0)),
    };
    format!(
        "{}, {}, {dimension}",
        counted(problem.ids().len(), "agent"),
        counted(problem.edges().len(), "edge")
    )
}
