//! How the processes of a run reach each other. Above this, TCP and Zenoh are the same.

use std::collections::HashSet;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio::time::Instant;

use super::handshake::{Failure, Party, Trusted};
use super::tcp::{self, Listener};
#[cfg(feature = "zenoh")]
use super::zenoh::{Mesh, Pipe};
use crate::error::RunError;
use crate::parts::RunConfig;

/// The nodes that have called and proved themselves.
pub type Arrivals = mpsc::Receiver<(u32, Trusted<Stream>)>;

/// A process's means of calling and being called.
pub struct Endpoint(Kind);

enum Kind {
    /// The listener goes to a task of its own once it is opened.
    Tcp { port: u16, listener: Option<Listener> },
    #[cfg(feature = "zenoh")]
    Zenoh(Mesh),
}

/// Bytes both ways, in order and without loss.
pub trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

/// A connection that is not yet tied to the runtime that will use it.
pub enum Stream {
    Tcp(TcpStream),
    #[cfg(feature = "zenoh")]
    Zenoh(Pipe),
}

/// Takes a connection up on the runtime that calls it.
pub type Parked = Box<dyn FnOnce() -> std::io::Result<Box<dyn Duplex>> + Send>;

impl Stream {
    /// The connection, for use on this runtime.
    pub fn here(self) -> Box<dyn Duplex> {
        match self {
            Self::Tcp(stream) => Box::new(stream),
            #[cfg(feature = "zenoh")]
            Self::Zenoh(pipe) => Box::new(pipe),
        }
    }

    /// Lets go of this runtime, and returns the way to take the connection up on another.
    pub fn hand_over(self) -> Parked {
        match self {
            Self::Tcp(stream) => {
                let plain = stream.into_std();
                Box::new(|| Ok(Self::Tcp(TcpStream::from_std(plain?)?).here()))
            }
            #[cfg(feature = "zenoh")]
            Self::Zenoh(pipe) => Box::new(|| Ok(Self::Zenoh(pipe).here())),
        }
    }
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
