//! A run as several processes: launched on this machine, or cut into parts to be started by hand.

mod launch;
mod node;
mod options;
mod program;
mod sockets;
mod split;

pub(crate) use launch::Launch;
pub use node::{Connection, Node, RunInfo};
pub use options::Processes;
pub use program::NodeProgram;
pub(crate) use sockets::allow_many_sockets;
pub use split::{Hosts, Parts};
