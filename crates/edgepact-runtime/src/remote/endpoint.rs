//! How the processes of a run reach each other. Above this, TCP and Zenoh are the same.

use std::collections::HashSet;

use tokio::time::Instant;

use super::handshake::{Arrivals, Failure, Party, Trusted};
use super::stream::Stream;
use super::tcp::{self, Listener};
#[cfg(feature = "zenoh")]
use super::zenoh::Mesh;
use crate::config::RunConfig;
use crate::error::RunError;

/// A process's means of calling and being called.
pub struct Endpoint(Kind);

enum Kind {
    /// The listener goes to a task of its own once it is opened.
    Tcp { port: u16, listener: Option<Listener> },
    #[cfg(feature = "zenoh")]
    Zenoh(Mesh),
}

impl From<Listener> for Endpoint {
    fn from(listener: Listener) -> Self {
        Self(Kind::Tcp { port: listener.port(), listener: Some(listener) })
    }
}

impl Endpoint {
    /// Starts listening as the coordinator. It must be called outside any runtime.
    pub fn for_coordinator(config: &RunConfig) -> Result<Self, RunError> {
        Self::new(config, Party::Coordinator, &[])
    }

    /// `callees` are those that this process will call.
    pub(super) fn new(config: &RunConfig, me: Party, callees: &[Party]) -> Result<Self, RunError> {
        match &config.peers {
            None => Listener::bind(if me == Party::Coordinator { config.port } else { 0 })
                .map(Self::from),
            #[cfg(feature = "zenoh")]
            Some(peers) => {
                Mesh::open(config, peers, me, callees).map(|mesh| Self(Kind::Zenoh(mesh)))
            }
            #[cfg(not(feature = "zenoh"))]
            Some(_) => {
                let _ = callees;
                Err(RunError::NoZenoh)
            }
        }
    }

    /// The port to announce. Zenoh's addresses are all in the parts, so it has none.
    pub(super) fn port(&self) -> u16 {
        match self.0 {
            Kind::Tcp { port, .. } => port,
            #[cfg(feature = "zenoh")]
            Kind::Zenoh(_) => 0,
        }
    }

    /// Admits each of the `expected` nodes once.
    pub(super) fn admit(
        &mut self,
        config: &RunConfig,
        me: Party,
        expected: HashSet<u32>,
    ) -> Result<Arrivals, RunError> {
        match &mut self.0 {
            Kind::Tcp { listener, .. } => {
                listener.take().map_or_else(|| Listener::bind(0), Ok)?.open(config, me, expected)
            }
            #[cfg(feature = "zenoh")]
            Kind::Zenoh(mesh) => mesh.admit(config, expected),
        }
    }

    /// Calls `to`, who announced `port`, until it answers, refuses, or the `deadline` passes.
    pub(super) async fn dial(
        &self,
        config: &RunConfig,
        from: u32,
        to: Party,
        port: u16,
        deadline: Instant,
    ) -> Result<Trusted<Stream>, Failure> {
        match &self.0 {
            Kind::Tcp { .. } => tcp::dial(port, config, from, to, deadline).await,
            #[cfg(feature = "zenoh")]
            Kind::Zenoh(mesh) => mesh.dial(config, from, to, deadline).await,
        }
    }
}
