//! A run as several processes, over TCP on one machine or over Zenoh on several.
//!
//! Each node has a *line* to the coordinator, for orders, replies and heartbeats, and a *link* to
//! each node that it shares an edge with. Lines have a thread of their own, so a slow step is not
//! taken for silence. Only the coordinator declares a node lost, so every survivor names the same one.

mod control;
mod endpoint;
mod floor;
mod frames;
mod handshake;
mod link;
mod node;
mod server;
mod tcp;
#[cfg(test)]
mod tests;
#[cfg(feature = "zenoh")]
pub(crate) mod zenoh;

use std::net::{Ipv4Addr, SocketAddr};

use edgepact_core::agent::Recipe;
use serde::{Deserialize, Serialize};

pub use endpoint::Endpoint;
pub use floor::{bare_round_trips, bare_zenoh_round_trips};
pub use node::run_node;
pub use server::Server;
pub use tcp::Listener;

use crate::checkpoint::CheckpointId;
use crate::command::{Command, Reply};

/// The only address that the TCP transport listens on or dials.
fn loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

#[derive(Debug, Serialize, Deserialize)]
enum ToNode {
    /// Every node has joined, and listens on these ports.
    Start {
        recipe: Recipe,
        ports: Vec<u16>,
        resume: Option<CheckpointId>,
    },
    Execute(Command),
    /// The run is over.
    Goodbye,
    /// The run has failed, for this reason.
    Abort(String),
}

#[derive(Debug, Serialize, Deserialize)]
enum FromNode {
    Join { port: u16 },
    Reply(Reply),
    LostPeer { peer: u32, loss: String },
    Failed(String),
}
