//! A group of agents on one thread.

mod desk;
mod direct;
mod layout;
mod mailboxes;
mod schedule;
mod seat;
mod stopwatch;
mod tasks;

pub use direct::Loop;
pub use layout::Layout;
pub use tasks::Tasks;

use crate::error::RunError;
use crate::order::{Order, Reply};

/// A block, with one of the two ways to drive its agents.
pub enum Block {
    Loop(Box<Loop>),
    Tasks(Tasks),
}

impl Block {
    pub async fn obey(&mut self, order: Order) -> Result<Reply, RunError> {
        match self {
            Self::Loop(agents) => agents.obey(order),
            Self::Tasks(agents) => agents.obey(order).await,
        }
    }
}
