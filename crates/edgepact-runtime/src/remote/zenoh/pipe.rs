//! A byte stream over a pair of Zenoh keys that loses nothing while a link is down.
//!
//! Zenoh reports success for a message that it drops. So chunks are numbered, kept until the other
//! end acknowledges them, and sent again. A packet is three little-endian `u64` and then a chunk: the
//! sender's identity, the chunk's number or `NO_CHUNK`, and how many chunks the sender has taken in.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use ::zenoh::pubsub::{Publisher, Subscriber};
use ::zenoh::qos::CongestionControl;
use ::zenoh::{Session, Wait};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::error::failed;
use crate::error::RunError;
use crate::random::unguessable;

const HEADER: usize = 24;
const NO_CHUNK: u64 = u64::MAX;
/// It fits in one of Zenoh's batches, so nothing is fragmented.
const CHUNK: usize = 48_000;
/// The most chunks that go unacknowledged, and that many chunks' bytes wait to be read.
const WINDOW: usize = 64;
const RESEND_AFTER: Duration = Duration::from_millis(100);

pub struct Pipe {
    shared: Arc<Shared>,
    _subscriber: Subscriber<()>,
}

pub struct Shared {
    publisher: Publisher<'static>,
    identity: u64,
    patience: Duration,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The first process to speak is the peer. A second copy of it is ignored.
    peer: Option<u64>,
    /// An empty chunk ends the stream.
    unacknowledged: VecDeque<Vec<u8>>,
    acknowledged: u64,
    taken_in: u64,
    /// What `taken_in` was when the peer was last told.
    announced: u64,
    unread: VecDeque<u8>,
    ended: bool,
    silent: bool,
    last_heard: Option<Instant>,
    last_spoke: Option<Instant>,
    /// When the oldest chunk was last sent, or became the oldest.
    waiting_since: Option<Instant>,
    reader: Option<Waker>,
    writer: Option<Waker>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pipe {
    /// Once the peer has been heard, it is lost after `patience` without a word.
    pub fn open(
        session: &Session,
        outgoing: String,
        incoming: String,
        patience: Duration,
    ) -> Result<Self, RunError> {
        // Otherwise Zenoh drops messages at the least congestion, and each costs a resend.
        let publisher = session
            .declare_publisher(outgoing)
            .congestion_control(CongestionControl::Block)
            .express(true);
        let publisher = publisher.wait().map_err(failed("declare a publisher"))?;
        let shared = Arc::new(Shared {
            publisher,
            identity: u64::from_le_bytes(unguessable()?),
            patience,
            state: Mutex::default(),
        });
        let listening = Arc::downgrade(&shared);
        let subscriber = session.declare_subscriber(incoming).callback(move |sample| {
            listening
                .upgrade()
                .inspect(|shared| lock(&shared.state).take_in(&sample.payload().to_bytes()));
        });
        Ok(Self { shared, _subscriber: subscriber.wait().map_err(failed("declare a subscriber"))? })
    }

    pub fn downgrade(&self) -> Weak<Shared> {
        Arc::downgrade(&self.shared)
    }

    fn poll_send(&self, context: &Context<'_>, chunk: &[u8]) -> Poll<io::Result<usize>> {
        let mut state = lock(&self.shared.state);
        if state.silent {
            return Poll::Ready(Err(self.shared.silence()));
        } else if state.unacknowledged.len() >= WINDOW {
            state.writer = Some(context.waker().clone());
            return Poll::Pending;
        }
        let number = state.acknowledged + state.unacknowledged.len() as u64;
        let packet = self.shared.packet(&mut state, number, chunk);
        state.unacknowledged.push_back(chunk.to_vec());
        state.waiting_since.get_or_insert_with(Instant::now);
        drop(state);
        self.shared.put(packet);
        Poll::Ready(Ok(chunk.len()))
    }
}

impl Shared {
    /// Resends what is overdue, acknowledges, keeps the link alive, and notices silence.
    pub fn tend(&self) {
        let mut state = lock(&self.state);
        let longer_ago =
            |time: Option<Instant>, span| time.is_some_and(|time| time.elapsed() > span);
        if longer_ago(state.last_heard, self.patience) {
            state.silent = true;
            [state.reader.take(), state.writer.take()].into_iter().flatten().for_each(Waker::wake);
            return;
        }
        let mut packets = Vec::new();
        if longer_ago(state.waiting_since, RESEND_AFTER) {
            state.waiting_since = Some(Instant::now());
            // While the peer is not heard, one chunk is enough to find out when it is back.
            let count = if longer_ago(state.last_heard, 3 * RESEND_AFTER) { 1 } else { WINDOW };
            let chunks: Vec<_> = (state.acknowledged..)
                .zip(state.unacknowledged.iter().take(count).cloned())
                .collect();
            packets.extend(
                chunks.into_iter().map(|(number, chunk)| self.packet(&mut state, number, &chunk)),
            );
        } else if state.announced != state.taken_in
            || longer_ago(state.last_spoke, (self.patience / 5).min(2 * RESEND_AFTER))
        {
            packets.push(self.packet(&mut state, NO_CHUNK, &[]));
        }
        drop(state);
        packets.into_iter().for_each(|packet| self.put(packet));
    }

    fn packet(&self, state: &mut State, number: u64, chunk: &[u8]) -> Vec<u8> {
        (state.announced, state.last_spoke) = (state.taken_in, Some(Instant::now()));
        [[self.identity, number, state.taken_in].map(u64::to_le_bytes).as_flattened(), chunk]
            .concat()
    }

    /// Whatever fails here is sent again.
    fn put(&self, packet: Vec<u8>) {
        let _ = self.publisher.put(packet).wait();
    }

    fn silence(&self) -> io::Error {
        io::Error::new(io::ErrorKind::TimedOut, format!("nothing came for {:?}", self.patience))
    }
}

impl State {
    fn take_in(&mut self, packet: &[u8]) {
        let Some((header, chunk)) = packet.split_first_chunk::<HEADER>() else { return };
        let [sender, number, taken] =
            [0, 1, 2].map(|field| u64::from_le_bytes(header.as_chunks().0[field]));
        // What is left of an earlier attempt acknowledges chunks that we have never sent.
        let is_plausible = taken <= self.acknowledged + self.unacknowledged.len() as u64;
        if !is_plausible || *self.peer.get_or_insert(sender) != sender {
            return;
        }
        self.last_heard = Some(Instant::now());
        if taken > self.acknowledged {
            self.unacknowledged.drain(..(taken - self.acknowledged) as usize);
            (self.acknowledged, self.waiting_since) =
                (taken, self.last_heard.filter(|_| !self.unacknowledged.is_empty()));
            self.writer.take().into_iter().for_each(Waker::wake);
        }
        if number == self.taken_in && chunk.len() <= CHUNK && self.unread.len() < WINDOW * CHUNK {
            self.taken_in += 1;
            self.ended |= chunk.is_empty();
            self.unread.extend(chunk);
            self.reader.take().into_iter().for_each(Waker::wake);
        }
    }
}

impl AsyncRead for Pipe {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut state = lock(&self.shared.state);
        if !state.unread.is_empty() || state.ended {
            let room = buffer.remaining().min(state.unread.len());
            let count = state.unread.read(buffer.initialize_unfilled_to(room))?;
            buffer.advance(count);
            Poll::Ready(Ok(()))
        } else if state.silent {
            Poll::Ready(Err(self.shared.silence()))
        } else {
            state.reader = Some(context.waker().clone());
            Poll::Pending
        }
    }
}

impl AsyncWrite for Pipe {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if bytes.is_empty() {
            Poll::Ready(Ok(0))
        } else {
            self.poll_send(context, &bytes[..bytes.len().min(CHUNK)])
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_send(context, &[]).map_ok(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packet(sender: u64, number: u64, taken: u64, chunk: &[u8]) -> Vec<u8> {
        [[sender, number, taken].map(u64::to_le_bytes).as_flattened(), chunk].concat()
    }

    #[test]
    fn repeats_gaps_strangers_and_scraps_leave_the_stream_whole() {
        let mut state = State { unacknowledged: [vec![1], vec![2]].into(), ..State::default() };
        for bytes in [
            packet(9, 0, 77, b"stale"),
            packet(5, 0, 0, b"a"),
            packet(5, 0, 0, b"a"),
            packet(5, 2, 1, b"c"),
            packet(6, 1, 0, b"twin"),
            vec![1, 2, 3],
            packet(5, 1, 0, b"b"),
            packet(5, 2, 1, b"c"),
        ] {
            state.take_in(&bytes);
        }
        assert_eq!((&state.unread, state.ended), (&b"abc".to_vec().into(), false));
        assert_eq!((state.acknowledged, state.unacknowledged), (1, [vec![2]].into()));
    }
}
