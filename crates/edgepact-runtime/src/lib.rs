//! Runs edgepact's agents: their tasks, the coordinator, and the ways a message can travel.
//!
//! This crate is internal and may change in any release; depend on `edgepact` instead.
//!
//! Agents are grouped in *blocks*, one to a thread. Inside a block they write straight into each
//! other's mailboxes. Two blocks exchange one frame each way per round. The coordinator commands all
//! blocks to advance to the same round, and between commands agents wait for their neighbours only.

mod agent_list;
pub mod benchmark;
mod block;
mod channel;
pub mod checkpoint;
pub mod codec;
mod command;
pub mod config;
mod coordinator;
mod driver;
mod error;
mod job;
mod observer;
mod partition;
pub mod parts;
pub mod peers;
mod pool;
mod random;
mod reactive;
pub mod remote;
mod stop;
pub mod store;
mod threads;
mod worker;

pub use agent_list::AgentList;
pub use command::Sent;
pub use coordinator::{Checkpointer, Coordinator};
pub use error::RunError;
pub use job::Job;
pub use observer::{Interrupt, Observer};
pub use partition::Partition;
pub use pool::WorkerPool;
pub use stop::StopSignal;
pub use threads::Transport;
pub use worker::outside_any_runtime;
