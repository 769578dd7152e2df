//! A group of agents on one thread.

mod block;
mod direct;
mod layout;
mod mailboxes;
mod schedule;
mod slot;
mod stopwatch;
mod tasks;

pub use direct::Loop;
pub use layout::Layout;
pub use tasks::Tasks;

use crate::command::{Command, Reply};
use crate::error::RunError;

/// A block, with one of the two ways to drive its agents.
pub enum Block {
    Loop(Box<Loop>),
    Tasks(Tasks),
}

impl Block {
    pub async fn execute(&mut self, command: Command) -> Result<Reply, RunError> {
        match self {
            Self::Loop(agents) => agents.execute(command),
            Self::Tasks(agents) => agents.execute(command).await,
        }
    }
}
