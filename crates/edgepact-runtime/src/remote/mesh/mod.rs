//! The links of one peer to its neighbours, with no coordinator.
//!
//! Each end calls the other and sends on the connection that it made, so the two never have to agree which one
//! to keep, and each owner learns why its own calls fail. Only the newest message for a neighbour waits to be
//! sent, and only the newest from it waits to be read. So a neighbour that is slow or gone costs no memory and
//! holds nobody up.

mod config;
mod connection;
mod dialer;
mod inbox;
mod link;
mod listener;
mod peer_mesh;
#[cfg(test)]
mod tests;
mod trouble;

pub use config::{MeshConfig, MeshTransport};
pub use inbox::Wake;
pub use peer_mesh::PeerMesh;
pub use trouble::LinkTrouble;
