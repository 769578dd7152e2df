//! Makes and takes TCP connections on loopback.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};

use crate::error::RunError;

/// The only address that a run over TCP listens on or dials.
pub fn loopback(port: u16) -> SocketAddr {
    (std::net::Ipv4Addr::LOCALHOST, port).into()
}

/// A port on the loopback address.
#[derive(Debug)]
pub struct Listener {
    socket: std::net::TcpListener,
    port: u16,
}

impl Listener {
    /// Takes `port`, or one that the system picks if that is 0.
    pub fn bind(port: u16) -> Result<Self, RunError> {
        Self::bind_at(loopback(port))
    }

    pub(super) fn bind_at(address: SocketAddr) -> Result<Self, RunError> {
        let bind = || {
            let socket = std::net::TcpListener::bind(address)?;
            socket.set_nonblocking(true)?;
            Ok(Self { port: socket.local_addr()?.port(), socket })
        };
        bind().map_err(RunError::io(format!("listen on {address}")))
    }

    /// Gives the port up, in a way that keeps the system from picking it for anyone else for a while.
    pub fn reserve(self) -> u16 {
        // The end that closes first lingers in TIME_WAIT, which bars all but a bind to this very port.
        let caller =
            std::net::TcpStream::connect_timeout(&loopback(self.port), Duration::from_millis(50));
        drop((self.socket.accept(), caller));
        self.port
    }

    /// The port that it has.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// The socket, for use on this runtime.
    pub(super) fn here(self) -> io::Result<TcpListener> {
        TcpListener::from_std(self.socket)
    }
}

pub(super) async fn accept(listener: &TcpListener) -> io::Result<TcpStream> {
    without_delay(listener.accept().await?.0)
}

pub(super) async fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    without_delay(TcpStream::connect(address).await?)
}

fn without_delay(stream: TcpStream) -> io::Result<TcpStream> {
    stream.set_nodelay(true).map(|()| stream)
}
