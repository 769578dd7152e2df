//! Failures of the run itself, as opposed to outcomes of the problem.

use std::any::Any;

use edgepact_core::error::panic_text;
use edgepact_core::problem::Id;

/// A run that could not be carried through.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum RunError {
    #[error("agent {agent} panicked: {message}")]
    AgentPanicked { agent: Id, message: String },
    #[error("the run panicked: {0}")]
    Panicked(String),
    // Only the command meets the hidden ones.
    #[error("{process} {loss}")]
    #[doc(hidden)]
    Lost { process: String, loss: String },
    #[error("{by} turned this process away: {reason}")]
    #[doc(hidden)]
    Refused { by: String, reason: String },
    #[error("the coordinator ended the run: {0}")]
    #[doc(hidden)]
    Aborted(String),
    #[error("the link to node {} {loss}", peer + 1)]
    #[doc(hidden)]
    Link { peer: u32, loss: String },
    #[error("interrupted before the first round")]
    #[doc(hidden)]
    Interrupted,
    #[error("{0}")]
    #[doc(hidden)]
    Checkpoint(String),
    #[error(
        "this build has no Zenoh; install one that has, with `cargo install --locked --path crates/edgepact --features zenoh`"
    )]
    #[doc(hidden)]
    NoZenoh,
    #[error("cannot {action}: {source}")]
    Io { action: String, source: std::io::Error },
}

impl RunError {
    /// For `map_err`: the operating system refused `action`.
    #[doc(hidden)]
    pub fn io(action: impl Into<String>) -> impl FnOnce(std::io::Error) -> Self {
        |source| Self::Io { action: action.into(), source }
    }
}

/// The outcome of work that ended in `panic`.
pub fn panicked<T>(panic: Box<dyn Any + Send>) -> Result<T, RunError> {
    Err(RunError::Panicked(panic_text(&*panic)))
}
