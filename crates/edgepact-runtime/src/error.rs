//! Failures of the run itself, as opposed to outcomes of the problem.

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
