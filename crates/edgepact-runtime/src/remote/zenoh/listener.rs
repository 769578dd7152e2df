//! Hands the packets that callers publish to their pipes, and opens a pipe for each new caller.

use std::sync::{Arc, Mutex, Weak};

use ::zenoh::{Session, Wait};
use tokio::sync::mpsc;

use super::error::failed;
use super::pipe::{Pipe, lock};
use super::pipes::Pipes;
use super::route::{self, CALL_KEY, Route};
use crate::error::RunError;

/// New pipes that wait to be taken up. A caller that finds no room gets in with a later packet.
const BACKLOG: usize = 128;

struct Listener {
    session: Session,
    pipes: Weak<Pipes>,
    /// Locked while a pipe is opened, since two connections of one caller may deliver at once.
    opened: Mutex<mpsc::Sender<Pipe>>,
}

/// The pipes that callers open, for as long as `session` is open.
pub fn listen(session: &Session, pipes: &Arc<Pipes>) -> Result<mpsc::Receiver<Pipe>, RunError> {
    let (opened, incoming) = mpsc::channel(BACKLOG);
    let listener =
        Listener { session: session.clone(), pipes: Arc::downgrade(pipes), opened: opened.into() };
    let subscriber = session.declare_subscriber(CALL_KEY).callback(move |sample| {
        listener.receive(&sample.payload().to_bytes());
    });
    subscriber.background().wait().map(|()| incoming).map_err(failed("declare a subscriber"))
}

impl Listener {
    fn receive(&self, packet: &[u8]) -> Option<()> {
        let ((route, header, chunk), pipes) = (Route::decode(packet)?, self.pipes.upgrade()?);
        let opened = lock(&self.opened);
        let pipe = match pipes.get(route.pipe) {
            Some(pipe) => pipe,
            None if header.opens() => {
                let room = opened.try_reserve().ok()?;
                let (pipe, shared) = pipes.open(route.pipe);
                room.send(pipe);
                shared
            }
            // The pipe has been closed, or was with a process that had this address before.
            None => {
                drop(opened);
                let mut rejection = route.encode().to_vec();
                header.rejection()?.encode(&mut rejection);
                return self.session.put(route.answer_key(), rejection).wait().ok();
            }
        };
        drop(opened);
        pipe.receive(&header, chunk);
        if pipe.is_new(route) {
            pipe.connect(route, route::publisher(&self.session, route.answer_key()).ok()?);
        }
        Some(())
    }
}
