//! Writes the agent's state to standard output, as lines of JSON.

use std::io::{self, ErrorKind, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::peer::Peer;

use crate::command::console::Console;
use crate::command::failure::Exit;

/// The least time between two lines.
const PAUSE: Duration = Duration::from_millis(50);

#[derive(Clone, PartialEq, Serialize)]
struct State {
    x: Vec<f64>,
    settled: bool,
    neighbours: Vec<String>,
}

/// Only the newest state waits to be written, so a slow reader misses those in between and never the last.
pub struct StateWriter {
    published: Option<State>,
    shared: Arc<Shared>,
    thread: JoinHandle<Exit>,
}

#[derive(Default)]
struct Shared {
    pending: Mutex<Pending>,
    changed: Condvar,
}

#[derive(Default)]
struct Pending {
    state: Option<State>,
    is_last: bool,
}

impl StateWriter {
    pub fn start() -> io::Result<Self> {
        let shared = Arc::<Shared>::default();
        let (own, thread) = (shared.clone(), thread::Builder::new());
        // A reader that leaves early, as `head` does, is no failure.
        let write = move || match own.write_all() {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Console::error(&format!("cannot write the state: {error}"));
                Exit::Failed
            }
            _ => Exit::Success,
        };
        let thread = thread.name("edgepact-output".to_owned()).spawn(write)?;
        Ok(Self { published: None, shared, thread })
    }

    /// Has the state of `peer` written, if it has changed. It never waits for the reader.
    pub fn publish(&mut self, peer: &Peer) {
        let neighbours = || peer.neighbours().map(|id| id.as_str());
        let is_same = |old: &State| {
            (&old.x[..], old.settled) == (peer.x(), peer.is_settled())
                && neighbours().eq(&old.neighbours)
        };
        if !self.published.as_ref().is_some_and(is_same) {
            let neighbours = neighbours().map(str::to_owned).collect();
            let state = State { x: peer.x().to_vec(), settled: peer.is_settled(), neighbours };
            self.shared.lock().state = Some(state.clone());
            self.shared.changed.notify_one();
            self.published = Some(state);
        }
    }

    /// Waits until the last state has been written. A failure has been reported when it happened.
    pub fn finish(self) -> Exit {
        self.shared.lock().is_last = true;
        self.shared.changed.notify_one();
        self.thread.join().unwrap_or(Exit::Failed)
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Pending> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write_all(&self) -> io::Result<()> {
        let (mut due, mut written) = (Instant::now(), None);
        while self.wait_for_state() {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            let newest = self.lock().state.take();
            // It may have changed, and changed back.
            if newest != written {
                let mut line = serde_json::to_vec(&newest)?;
                line.push(b'\n');
                io::stdout().write_all(&line)?;
                (due, written) = (Instant::now() + PAUSE, newest);
            }
        }
        Ok(())
    }

    /// It returns false once there will be no more.
    fn wait_for_state(&self) -> bool {
        let is_idle = |pending: &mut Pending| pending.state.is_none() && !pending.is_last;
        let pending = self.changed.wait_while(self.lock(), is_idle);
        pending.unwrap_or_else(PoisonError::into_inner).state.is_some()
    }
}
