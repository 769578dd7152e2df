//! The errors of the library.

use edgepact_core::peer::MessageError;

use crate::{ExpressionError, FileError, Id, ProblemError, RunError};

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
    /// A [`Peer`](crate::peer::Peer) was given bytes that are not a message for it.
    #[error(transparent)]
    Message(#[from] MessageError),
}

/// Why a [`LocalAgent`](crate::LocalAgent) cannot take a message or a step. Its state is unchanged.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum StepError {
    #[error("agent {from} is not a neighbour of agent {agent}")]
    NotANeighbour { agent: Id, from: Id },
    #[error("a message from agent {from} must be {expected} finite numbers")]
    BadMessage { from: Id, expected: usize },
    #[error("agent {agent} has not heard from agent {from} in this round")]
    NotHeard { agent: Id, from: Id },
    #[error("agent {from} is more than one round ahead of agent {agent}")]
    TooFarAhead { agent: Id, from: Id },
    #[error("agent {agent} diverged; check its objective, or use a shorter step")]
    Diverged { agent: Id },
}
