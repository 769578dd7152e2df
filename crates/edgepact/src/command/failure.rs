//! Exit codes, and the errors that lead to them.

use crate::{Error, FileError, FileErrorKind, RunError, Status};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    Success = 0,
    Failed = 1,
    BadInput = 2,
    Limit = 3,
    Infeasible = 4,
    Diverged = 5,
    Interrupted = 130,
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        match status {
            Status::Converged | Status::TimeReached => Self::Success,
            Status::RoundLimit | Status::TimeLimit => Self::Limit,
            Status::Infeasible => Self::Infeasible,
            Status::Diverged => Self::Diverged,
            Status::Interrupted => Self::Interrupted,
            _ => Self::Failed,
        }
    }
}

/// A command that could not do its job.
#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
}

impl Failure {
    pub fn bad_input(message: impl ToString) -> Self {
        Self { exit: Exit::BadInput, message: message.to_string() }
    }

    pub fn failed(message: impl ToString) -> Self {
        Self { exit: Exit::Failed, message: message.to_string() }
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        match error.kind() {
            FileErrorKind::Write(_) => Self::failed(error),
            _ => Self::bad_input(format!("{error:#}")),
        }
    }
}

impl From<RunError> for Failure {
    fn from(error: RunError) -> Self {
        let (exit, advice) = match error {
            RunError::Interrupted => (Exit::Interrupted, ""),
            RunError::NoZenoh => (
                Exit::BadInput,
                "; install one that has, with `cargo install --locked --path crates/edgepact --features zenoh`",
            ),
            RunError::PortOverZenoh => (
                Exit::BadInput,
                "; `--port` is for tcp, so split again with `--hosts HOST:PORT` or `--coordinator HOST:PORT`",
            ),
            RunError::AddressTaken(_) | RunError::NotLoopback(_) => (Exit::BadInput, ""),
            RunError::BenchmarkDiverged => (Exit::Diverged, "; `run` says what to change"),
            _ => (Exit::Failed, ""),
        };
        Self { exit, message: format!("{error}{advice}") }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::File(error) => error.into(),
            Error::Run(error) => error.into(),
            Error::Problem(_) | Error::Expression(_) => Self::bad_input(error),
            _ => Self::failed(error),
        }
    }
}
