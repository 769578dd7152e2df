//! What the coordinator and a node say to each other.

use edgepact_core::method::MethodConfig;
use serde::{Deserialize, Serialize};

use crate::checkpoint::CheckpointId;
use crate::command::{Command, Reply};

#[derive(Debug, Serialize, Deserialize)]
pub enum ToNode {
    /// Every node has joined, and listens on these ports.
    Start {
        method: MethodConfig,
        ports: Vec<u16>,
        resume: Option<CheckpointId>,
    },
    Execute(Command),
    /// The run is over.
    Goodbye,
    /// The run has failed, for this reason.
    Abort(String),
    /// Stopping is overdue, so the step under way is to be abandoned.
    Cancel,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum FromNode {
    Join { port: u16 },
    Reply(Reply),
    LostPeer { peer: u32, loss: String },
    Failed(String),
}
