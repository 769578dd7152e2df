//! The library's errors and advice, in Python's terms.

use std::fmt::Display;
use std::io;

use edgepact::{Error, FileErrorKind, Place, ProblemError, Wording};
use pyo3::{PyErr, PyResult, import_exception};

import_exception!(edgepact._errors, InputError);
import_exception!(edgepact._errors, FileError);
import_exception!(edgepact._errors, MissingFileError);
import_exception!(edgepact._errors, RunError);

/// A mistake in the value of the argument at `path`, such as `equal["A"]`.
pub fn in_argument(path: &str, message: impl Display) -> PyErr {
    let argument = path.split(['[', '.']).next().unwrap_or(path).to_owned();
    InputError::new_err((format!("`{path}`: {message}"), argument))
}

/// For results of the library.
pub trait OrRaise<T> {
    /// The value, or the exception that stands for the error.
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| exception(error.into()))
    }
}

fn exception(error: Error) -> PyErr {
    match error {
        Error::Problem(error) => of_problem(&error),
        Error::File(error) => {
            let message = format!("{error:#}");
            match error.kind() {
                FileErrorKind::Read(cause) if cause.kind() == io::ErrorKind::NotFound => {
                    MissingFileError::new_err(message)
                }
                FileErrorKind::Read(_) | FileErrorKind::Write(_) => FileError::new_err(message),
                _ => InputError::new_err(message),
            }
        }
        Error::Run(edgepact::RunError::NoZenoh) => in_argument(
            "transport",
            "this build has no Zenoh; install edgepact with `--config-settings build-args=--features=zenoh`",
        ),
        Error::Run(error @ edgepact::RunError::NoOptimum(_)) => in_argument("method", error),
        Error::Run(_) | Error::Step(edgepact::StepError::Diverged { .. }) => {
            RunError::new_err(error.to_string())
        }
        other => InputError::new_err(other.to_string()),
    }
}

fn of_problem(error: &ProblemError) -> PyErr {
    match error.place {
        Place::Agent { key: "constraints", .. } => InputError::new_err(error.to_string()),
        Place::Setting { key: "loss" | "delay" } | Place::Outage { .. } => {
            in_argument("network", error)
        }
        Place::Agent { key, .. } | Place::Edge { key, .. } | Place::Setting { key } => {
            in_argument(key, error)
        }
        _ => InputError::new_err(error.to_string()),
    }
}

/// Names each setting as a keyword argument.
pub struct Arguments;

impl Wording for Arguments {
    fn setting(&self, key: &str, value: Option<&str>) -> String {
        match value {
            None => format!("`{key}`"),
            Some("true") => format!("`{key}=True`"),
            Some(number) if number.parse::<f64>().is_ok() => format!("`{key}={number}`"),
            Some(word) => format!("`{key}=\"{word}\"`"),
        }
    }

    fn check(&self) -> String {
        "`problem.check()`".to_owned()
    }
}
