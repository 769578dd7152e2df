//! What the owner of a member should know.

use std::fmt;

use edgepact_runtime::remote::mesh::LinkTrouble;

use crate::peer::Event;
use crate::{Error, Id};

/// News from a [`Member`](super::Member). `Display` gives a sentence.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// News of the team and its problem.
    Event(Event),
    /// A link that cannot be made.
    Link(LinkTrouble),
    /// A neighbour's message was ignored. Only the first of those that come in a row is reported.
    BadMessage {
        /// The neighbour.
        from: Id,
        /// What was wrong with it.
        error: Error,
    },
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Event(event) => event.fmt(f),
            Self::Link(trouble) => trouble.fmt(f),
            Self::BadMessage { from, error } => {
                write!(f, "a message from agent {from} is ignored: {error}")
            }
        }
    }
}
