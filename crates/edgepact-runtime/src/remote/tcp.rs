//! Makes and takes TCP connections on loopback. Only processes of the run get past this.

use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout_at};

use super::frames::Disconnect;
use super::handshake::{self, Arrivals, Failure, Hello, Party, Trusted};
use super::stream::Stream;

use crate::config::RunConfig;
use crate::error::RunError;
use crate::peers::Address;

/// Handshakes under way at once. One more pushes out the oldest, so silent callers cannot keep others out.
const MOST_PENDING: usize = 128;
/// Callers that are turned away with a warning. Later ones are logged at a lower level.
const MOST_WARNINGS: usize = 5;
const RETRY: Duration = Duration::from_millis(50);

/// The only address that the TCP transport listens on or dials.
pub fn loopback(port: u16) -> std::net::SocketAddr {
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
        let bind = || {
            let socket = std::net::TcpListener::bind(loopback(port))?;
            socket.set_nonblocking(true)?;
            Ok(Self { port: socket.local_addr()?.port(), socket })
        };
        bind().map_err(RunError::io(format!("listen on {}", loopback(port))))
    }

    /// Gives the port up, in a way that keeps the system from picking it for anyone else for a while.
    pub fn reserve(self) -> u16 {
        // The end that closes first lingers in TIME_WAIT, which bars all but a bind to this very port.
        let caller = std::net::TcpStream::connect_timeout(&loopback(self.port), RETRY);
        drop((self.socket.accept(), caller));
        self.port
    }

    /// As [`reserve`](Self::reserve), with the host.
    pub fn into_address(self) -> Address {
        Address { host: loopback(self.port).ip().to_string(), port: self.reserve() }
    }

    /// The port that it has.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Admits each of the `expected` nodes once, for as long as the receiver is kept.
    pub(super) fn open(
        self,
        config: &RunConfig,
        me: Party,
        expected: HashSet<u32>,
    ) -> Result<Arrivals, RunError> {
        let socket = TcpListener::from_std(self.socket).map_err(RunError::io("listen"))?;
        let (admitted, arrivals) = mpsc::channel(expected.len().max(1));
        tokio::spawn(accept_all(
            socket,
            Arc::new(Acceptor {
                config: config.clone(),
                me,
                expected: Mutex::new(expected),
                admitted,
            }),
        ));
        Ok(arrivals)
    }
}

struct Acceptor {
    config: RunConfig,
    me: Party,
    expected: Mutex<HashSet<u32>>,
    admitted: mpsc::Sender<(u32, Trusted<Stream>)>,
}

impl Acceptor {
    async fn examine(self: Arc<Self>, stream: TcpStream) -> Result<(), Failure> {
        let admit =
            |node| self.expected.lock().unwrap_or_else(PoisonError::into_inner).remove(&node);
        stream.set_nodelay(true).map_err(Disconnect::from)?;
        let (node, trusted) =
            handshake::answer(stream, &self.config, self.me, self.config.timeouts.silence, admit)
                .await?;
        // There is room for everyone expected, so this fails only once the run is over.
        let _ = self.admitted.try_send((node, trusted.map(Stream::Tcp)));
        Ok(())
    }
}

async fn accept_all(socket: TcpListener, acceptor: Arc<Acceptor>) {
    let (mut handshakes, mut pending) = (JoinSet::new(), VecDeque::<AbortHandle>::new());
    let mut turned_away = 0;
    loop {
        tokio::select! {
            biased;
            () = acceptor.admitted.closed() => return,
            Some(ended) = handshakes.join_next() => if let Ok(Err(failure)) = ended {
                turned_away += 1;
                if turned_away <= MOST_WARNINGS {
                    tracing::warn!("turned a connection away: {failure}");
                } else {
                    tracing::debug!("turned a connection away: {failure}");
                }
            },
            accepted = socket.accept() => {
                pending.retain(|handshake| !handshake.is_finished());
                // An error here means that descriptors have run out, and giving one up may help.
                if pending.len() >= MOST_PENDING || accepted.is_err() {
                    pending.pop_front().inspect(AbortHandle::abort);
                }
                match accepted {
                    Ok((stream, _)) => pending.push_back(handshakes.spawn(acceptor.clone().examine(stream))),
                    Err(_) => sleep(RETRY).await,
                }
            }
        }
    }
}

/// Calls `port` until it answers, refuses, or the `deadline` passes.
pub(super) async fn dial(
    port: u16,
    config: &RunConfig,
    from: u32,
    to: Party,
    deadline: Instant,
) -> Result<Trusted<Stream>, Failure> {
    let attempt = async || {
        let stream = TcpStream::connect(loopback(port)).await.map_err(Disconnect::from)?;
        stream.set_nodelay(true).map_err(Disconnect::from)?;
        let trusted =
            handshake::call(stream, config, Hello::new(config, from, to)?, config.timeouts.silence)
                .await?;
        Ok(trusted.map(Stream::Tcp))
    };
    let mut last = Disconnect::Silent(deadline.saturating_duration_since(Instant::now()));
    loop {
        match timeout_at(deadline, attempt()).await {
            Ok(Err(Failure::Lost(loss))) => last = loss,
            Ok(answered) => return answered,
            Err(_) => return Err(last.into()),
        }
        if Instant::now() + RETRY >= deadline {
            return Err(last.into());
        }
        sleep(RETRY).await;
    }
}
