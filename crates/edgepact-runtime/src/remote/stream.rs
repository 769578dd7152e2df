//! A connection between two processes, over either transport.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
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
pub type Parked = Box<dyn FnOnce() -> io::Result<Box<dyn Duplex>> + Send>;

impl Stream {
    fn inner(self: Pin<&mut Self>) -> Pin<&mut dyn Duplex> {
        match self.get_mut() {
            Self::Tcp(stream) => Pin::new(stream),
            #[cfg(feature = "zenoh")]
            Self::Zenoh(pipe) => Pin::new(pipe),
        }
    }

    /// Lets go of this runtime, and returns the way to take the connection up on another.
    pub fn hand_over(self) -> Parked {
        match self {
            Self::Tcp(stream) => {
                let plain = stream.into_std();
                Box::new(|| Ok(Box::new(TcpStream::from_std(plain?)?)))
            }
            #[cfg(feature = "zenoh")]
            Self::Zenoh(pipe) => Box::new(|| Ok(Box::new(pipe))),
        }
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.inner().poll_read(context, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.inner().poll_write(context, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.inner().poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.inner().poll_shutdown(context)
    }
}
