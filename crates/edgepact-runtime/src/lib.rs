//! Runs edgepact's agents: their tasks, the coordinator, and the ways a message can travel.
//!
//! This crate is internal and may change in any release; depend on `edgepact` instead.
//!
//! Agents are grouped in *blocks*, one to a thread. Inside a block they write straight into each
//! other's mailboxes. Two blocks exchange one frame each way per round. The coordinator orders all
//! blocks to advance to the same round, and between orders agents wait for their neighbours only.

pub mod benchmark;
mod block;
pub mod checkpoint;
pub mod codec;
mod command;
mod coordinator;
mod error;
mod link;
mod partition;
pub mod parts;
pub mod peers;
mod pool;
pub mod remote;
mod threads;
mod worker;

pub use command::Sent;
pub use coordinator::{
    AgentList, Checkpointer, Coordinator, CoordinatorState, Interrupt, Observer, Recorded,
};
pub use error::RunError;
pub use partition::Partition;
pub use pool::WorkerPool;
pub use threads::{Job, Transport};
