//! A reliable stream as tokio reads and writes it, over whichever Zenoh connection it has at the time.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use ::zenoh::Wait;
use ::zenoh::pubsub::Publisher;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::reliable::{Header, Reliable};
use super::route::Route;

/// How long a pipe that has been dropped goes on delivering what was written to it.
pub const LINGER: Duration = Duration::from_millis(300);

/// Dropping it closes the stream.
pub struct Pipe(Arc<Shared>);

/// What a pipe shares with the threads that receive its packets and keep its time.
pub struct Shared(Mutex<State>);

struct State {
    stream: Reliable,
    /// The newest connection.
    outlet: Option<(Route, Publisher<'static>)>,
    dropped_at: Option<Instant>,
    reader: Option<Waker>,
    writer: Option<Waker>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pipe {
    /// It has no connection yet. Once the peer has been heard, it is lost after `timeout` without a packet.
    pub fn new(timeout: Duration) -> (Self, Arc<Shared>) {
        let shared = Arc::new(Shared(Mutex::new(State {
            stream: Reliable::new(timeout),
            outlet: None,
            dropped_at: None,
            reader: None,
            writer: None,
        })));
        (Self(shared.clone()), shared)
    }
}

impl Shared {
    /// Sends on `publisher` from now on, unless a later connection has been seen.
    pub fn connect(&self, route: Route, publisher: Publisher<'static>) {
        let mut state = lock(&self.0);
        if state.is_new(route) {
            let replaced = state.outlet.replace((route, publisher));
            let now = Instant::now();
            state.stream.reconnected(now);
            state.flush(now);
            // Undeclaring takes Zenoh's locks, so ours goes first.
            drop((state, replaced));
        }
    }

    /// Whether `route` is later than the connection that it has.
    pub fn is_new(&self, route: Route) -> bool {
        lock(&self.0).is_new(route)
    }

    pub fn receive(&self, header: &Header, chunk: &[u8]) {
        let (mut state, now) = (lock(&self.0), Instant::now());
        state.stream.receive(header, chunk, now);
        state.flush(now);
        let has_news = !chunk.is_empty() || header.is_last;
        let wakers = [state.reader.take_if(|_| has_news), state.writer.take()];
        drop(state);
        wakers.into_iter().flatten().for_each(Waker::wake);
    }

    /// Sends what is due by now, and notices silence. It returns false once the pipe has no more to do.
    pub fn tick(&self) -> bool {
        let (mut state, now) = (lock(&self.0), Instant::now());
        if state.stream.silence(now).is_some() {
            [state.reader.take(), state.writer.take()].into_iter().flatten().for_each(Waker::wake);
        } else {
            state.flush(now);
        }
        state.dropped_at.is_none() || state.is_lingering(now)
    }

    /// Whether it has been dropped, and is still delivering.
    pub fn is_lingering(&self) -> bool {
        lock(&self.0).is_lingering(Instant::now())
    }

    pub fn needs_connection(&self) -> bool {
        lock(&self.0).stream.needs_connection(Instant::now())
    }
}

impl State {
    fn is_new(&self, route: Route) -> bool {
        self.outlet.as_ref().is_none_or(|(own, _)| own.connection < route.connection)
    }

    fn is_lingering(&self, now: Instant) -> bool {
        self.dropped_at.is_some_and(|at| now < at + LINGER) && !self.stream.is_delivered()
    }

    /// It publishes under the lock, since packets that overtook each other would look like a gap.
    fn flush(&mut self, now: Instant) {
        let Some((route, publisher)) = &self.outlet else { return };
        let prefix = route.encode();
        while let Some(packet) = self.stream.transmit(&prefix, now) {
            // Whatever is lost here shows as a gap.
            let _ = publisher.put(packet).wait();
        }
    }

    /// Waits for the peer, unless that has been silent too long.
    fn pending<T>(&self, now: Instant) -> Poll<io::Result<T>> {
        self.stream.silence(now).map_or(Poll::Pending, |timeout| {
            let message = format!("nothing came for {timeout:?}");
            Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, message)))
        })
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        let (mut state, now) = (lock(&self.0.0), Instant::now());
        state.stream.close();
        state.flush(now);
        state.dropped_at = Some(now);
    }
}

impl AsyncRead for Pipe {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (mut state, now) = (lock(&self.0.0), Instant::now());
        let Some(count) = state.stream.read(buffer.initialize_unfilled()) else {
            state.reader = Some(context.waker().clone());
            return state.pending(now);
        };
        buffer.advance(count);
        state.flush(now);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Pipe {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let (mut state, now) = (lock(&self.0.0), Instant::now());
        if !state.stream.is_writable() {
            return Poll::Ready(Err(io::ErrorKind::BrokenPipe.into()));
        }
        let count = state.stream.write(bytes);
        if count == 0 && !bytes.is_empty() {
            state.writer = Some(context.waker().clone());
            return state.pending(now);
        }
        state.flush(now);
        Poll::Ready(Ok(count))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut state = lock(&self.0.0);
        state.stream.finish();
        state.flush(Instant::now());
        Poll::Ready(Ok(()))
    }
}
