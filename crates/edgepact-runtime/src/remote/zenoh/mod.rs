//! Processes on several hosts, joined by Zenoh. It is embedded in each, so there is no server.

mod error;
mod pipe;
mod round_trip;
mod session;
mod tls;

use std::collections::HashSet;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use ::zenoh::{Session, Wait};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout_at};

pub use pipe::Pipe;
pub use round_trip::bare_round_trips;
pub use tls::peer_configs;

use super::frames::Disconnect;
use super::handshake::{self, Arrivals, Failure, Hello, Party, Refusal, Trusted};
use super::stream::Stream;
use crate::config::RunConfig;
use crate::error::RunError;
use crate::peers::PeerConfig;

/// How often pipes acknowledge, resend, and notice silence.
const TICK: Duration = Duration::from_millis(20);
/// How often a caller that gets no answer looks at the certificate of the one it calls.
const PROBE: Duration = Duration::from_secs(1);

/// One process's session, and its pipes to the others.
pub struct Mesh {
    session: Session,
    peers: PeerConfig,
    me: Party,
    pipes: Arc<std::sync::Mutex<Vec<Weak<pipe::Shared>>>>,
}

/// A party's place in a configuration's addresses.
fn place(party: Party) -> usize {
    match party {
        Party::Coordinator => 0,
        Party::Node(node) => node as usize + 1,
    }
}

impl Mesh {
    /// Zenoh does not relay between peers, so this connects to each of `callees` itself.
    pub fn open(
        config: &RunConfig,
        peers: &PeerConfig,
        me: Party,
        callees: &[Party],
    ) -> Result<Self, RunError> {
        let session = session::open(
            peers,
            place(me),
            callees.iter().map(|&callee| place(callee)),
            config.timeouts.silence,
        )?;
        let mesh = Self { session, peers: peers.clone(), me, pipes: Arc::default() };
        let pipes = Arc::downgrade(&mesh.pipes);
        // A thread of its own, so that pipes stay alive through a slow step.
        let tend = move || {
            while let Some(pipes) = pipes.upgrade() {
                let alive: Vec<_> = pipe::lock(&pipes).iter().filter_map(Weak::upgrade).collect();
                alive.iter().for_each(|pipe| pipe.tend());
                drop((alive, pipes));
                thread::sleep(TICK);
            }
        };
        thread::Builder::new()
            .name("edgepact-pipes".to_owned())
            .spawn(tend)
            .map_err(RunError::io("start a thread"))?;
        Ok(mesh)
    }

    fn pipe(&self, config: &RunConfig, other: Party) -> Result<Pipe, RunError> {
        let key = |from, to| format!("edgepact/{:012x}/{}/{}", config.run, place(from), place(to));
        let pipe = Pipe::open(
            &self.session,
            key(self.me, other),
            key(other, self.me),
            config.timeouts.silence,
        )?;
        pipe::lock(&self.pipes).push(pipe.downgrade());
        Ok(pipe)
    }

    pub fn admit(&self, config: &RunConfig, expected: HashSet<u32>) -> Result<Arrivals, RunError> {
        let (admitted, arrivals) = mpsc::channel(expected.len().max(1));
        for node in expected {
            let (pipe, admitted, me) =
                (self.pipe(config, Party::Node(node))?, admitted.clone(), self.me);
            let config = config.clone();
            tokio::spawn(async move {
                match handshake::answer(pipe, &config, me, Duration::MAX, |from| from == node).await
                {
                    Ok((node, trusted)) => {
                        drop(admitted.try_send((node, trusted.map(Stream::Zenoh))))
                    }
                    Err(failure) => tracing::warn!("turned node {} away: {failure}", node + 1),
                }
            });
        }
        Ok(arrivals)
    }

    pub async fn dial(
        &self,
        config: &RunConfig,
        from: u32,
        to: Party,
        deadline: Instant,
    ) -> Result<Trusted<Stream>, Failure> {
        let pipe = self
            .pipe(config, to)
            .map_err(|error| Disconnect::Broken(std::io::Error::other(error)))?;
        let waited = deadline.saturating_duration_since(Instant::now());
        let call = handshake::call(pipe, config, Hello::new(config, from, to)?, waited);
        // Zenoh keeps retrying in silence when a certificate is refused, so we look for ourselves.
        let foreign = async {
            loop {
                sleep(PROBE).await;
                let (peers, (tell, told)) = (self.peers.clone(), tokio::sync::oneshot::channel());
                let _ = thread::Builder::new()
                    .spawn(move || tell.send(tls::is_foreign(&peers, place(to), PROBE)));
                if told.await == Ok(true) {
                    return Err(Refusal::Certificate.into());
                }
            }
        };
        let answered = timeout_at(deadline, async {
            tokio::select! { answer = call => answer, refusal = foreign => refusal }
        });
        answered
            .await
            .unwrap_or(Err(Disconnect::Silent(waited).into()))
            .map(|trusted| trusted.map(Stream::Zenoh))
    }
}

impl Drop for Mesh {
    fn drop(&mut self) {
        // Closing waits, which Zenoh forbids on a runtime's thread, and a dead link can make it wait long.
        let (session, (closed, has_closed)) = (self.session.clone(), std::sync::mpsc::channel());
        let _ = thread::Builder::new().spawn(move || closed.send(session.close().wait().is_ok()));
        let _ = has_closed.recv_timeout(10 * TICK);
    }
}
