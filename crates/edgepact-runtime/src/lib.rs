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
mod coordinator;
mod crew;
mod error;
mod link;
mod order;
mod partition;
pub mod parts;
pub mod post;
pub mod remote;
mod threads;
mod worker;

pub use coordinator::{Bookmark, Coordinator, Interrupt, Keeper, Observer, Recorded, Roster};
pub use crew::Crew;
pub use error::RunError;
pub use order::Sent;
pub use partition::Partition;
pub use threads::{Job, Transport};
