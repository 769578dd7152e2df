//! Every error of the library as one type.

use crate::{ExpressionError, FileError, ProblemError, RunError, StepError};

/// Why there is no [`Solution`](crate::Solution).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem or a setting is not valid.
    #[error(transparent)]
    Problem(#[from] ProblemError),
    /// An expression does not parse.
    #[error(transparent)]
    Expression(#[from] ExpressionError),
    /// A file cannot be read or written.
    #[error(transparent)]
    File(#[from] FileError),
    /// The run broke.
    #[error(transparent)]
    Run(#[from] RunError),
    /// A [`LocalAgent`](crate::LocalAgent) cannot go on.
    #[error(transparent)]
    Step(#[from] StepError),
}
