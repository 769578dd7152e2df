//! Keeps the calling end of a pipe connected.
//!
//! Zenoh's own reconnection has a race. It calls again while the old connection is still being closed, both are
//! filed under one session's id, and the closing can then take the new one apart and leave it silent for good.
//! So each connection here is a new session, with a new id. One that has stalled is kept, since it may yet recover,
//! until the listener can be reached again and another has taken its place.

use std::net::SocketAddr;
use std::sync::Weak;
use std::thread;
use std::time::Duration;

use ::zenoh::{Session, Wait};
use tokio::sync::oneshot;

use super::pipe::Shared;
use super::pipes::TICK;
use super::probe::{self, Probe};
use super::reliable::keep_alive;
use super::route::{self, CALL_KEY, Route};
use super::session;
use crate::config::Timeouts;
use crate::peers::{Address, Credentials};
use crate::remote::handshake::Refusal;

/// The first wait for an answer to a probe. It doubles up to the keep-alive.
const FIRST_WAIT: Duration = Duration::from_millis(10);

pub struct Caller {
    /// The work ends when this has gone.
    pub pipe: Weak<Shared>,
    pub id: u64,
    pub callee: Address,
    pub tls: Option<Credentials>,
    pub timeouts: Timeouts,
}

impl Caller {
    /// Blocks for as long as the pipe lives. `first` is told of the first connection, or of why there will be none.
    pub fn run(self, first: oneshot::Sender<Result<(), Refusal>>) {
        let (mut first, mut current) = (Some(first), None);
        let mut route = Route { pipe: self.id, connection: 0 };
        while self.pipe.strong_count() > 0 {
            let Some(remote) = self.reach_while_stalled() else {
                thread::sleep(2 * TICK);
                continue;
            };
            route.connection += 1;
            // At start-up, every node's handshake is in the coordinator's queue.
            let wait = if first.is_some() { self.timeouts.start_up } else { self.timeouts.silence };
            match self.connect(remote, route, wait) {
                Ok(None) => {}
                Ok(Some(session)) => {
                    tracing::debug!(to = %self.callee, route.connection, "connected");
                    first.take().map(|first| first.send(Ok(())));
                    current.replace(session).map(session::close);
                }
                Err(error) => {
                    tracing::debug!(to = %self.callee, "cannot connect: {error}");
                    if let Some(first) = first.take_if(|_| session::is_foreign(&error)) {
                        let _ = first.send(Err(Refusal::Certificate));
                        return;
                    }
                    thread::sleep(keep_alive(self.timeouts.silence));
                }
            }
        }
        current.map(session::close);
    }

    fn is_stalled(&self) -> bool {
        self.pipe.upgrade().is_some_and(|pipe| pipe.needs_connection())
    }

    /// The listener's address, once it answers. There is none if no connection is needed, or if there is no route.
    fn reach_while_stalled(&self) -> Option<SocketAddr> {
        self.is_stalled().then_some(())?;
        let remote = probe::resolve(&self.callee).ok()?;
        let (probe, mut wait) = (Probe::new(remote).ok()?, FIRST_WAIT);
        while !probe.is_answered(wait) {
            self.is_stalled().then_some(())?;
            wait = (2 * wait).min(keep_alive(self.timeouts.silence));
        }
        Some(remote)
    }

    /// A session that the pipe now uses, unless the old one has recovered in the meantime.
    fn connect(
        &self,
        remote: SocketAddr,
        route: Route,
        wait: Duration,
    ) -> ::zenoh::Result<Option<Session>> {
        let source = probe::source(remote);
        let session = session::call(&self.callee, source, self.tls.as_ref(), self.timeouts, wait)?;
        let Some(pipe) = self.pipe.upgrade().filter(|_| self.is_stalled()) else {
            session::close(session);
            return Ok(None);
        };
        let receiving = self.pipe.clone();
        let subscriber = session.declare_subscriber(route.answer_key()).callback(move |sample| {
            let packet = sample.payload().to_bytes();
            if let Some(((_, header, chunk), pipe)) =
                Route::decode(&packet).zip(receiving.upgrade())
            {
                pipe.receive(&header, chunk);
            }
        });
        subscriber.background().wait()?;
        pipe.connect(route, route::publisher(&session, CALL_KEY.to_owned())?);
        Ok(Some(session))
    }
}
