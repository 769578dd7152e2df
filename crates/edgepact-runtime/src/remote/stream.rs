//! A connection between two processes, over either transport.

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;

#[cfg(feature = "zenoh")]
use super::zenoh::Pipe;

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
