//! The sending half of a reliable stream.

use std::collections::VecDeque;
use std::collections::vec_deque::Iter;
use std::time::{Duration, Instant};

use super::packet::{CHUNK, Header, WINDOW};

/// The wait after the first pass that gets nothing across.
const FIRST_BACKOFF: Duration = Duration::from_millis(10);
/// A receiver may sit on the acknowledgement of almost one chunk, so a sender needs room for two.
const LEAST_FLIGHT: u64 = 2 * CHUNK as u64;

/// Its positions keep `acknowledged <= next <= furthest <= written + 1`.
pub struct Sender {
    /// The bytes before `written` that are not acknowledged.
    kept: VecDeque<u8>,
    written: u64,
    is_finished: bool,
    acknowledged: u64,
    next: u64,
    furthest: u64,
    /// How much the peer has read.
    consumed: u64,
    pass: u32,
    /// The most bytes in flight. A gap cuts it to the least, and it grows by what is acknowledged: slow start.
    flight: u64,
    /// The wait before the next pass. It doubles with each pass that gets nothing across.
    backoff: Duration,
    longest_backoff: Duration,
    held_until: Option<Instant>,
}

impl Sender {
    pub fn new(longest_backoff: Duration) -> Self {
        Self {
            kept: VecDeque::new(),
            written: 0,
            is_finished: false,
            acknowledged: 0,
            next: 0,
            furthest: 0,
            consumed: 0,
            pass: 1,
            flight: WINDOW as u64,
            backoff: Duration::ZERO,
            longest_backoff,
            held_until: None,
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> usize {
        let count = if self.is_finished { 0 } else { bytes.len().min(WINDOW - self.kept.len()) };
        self.kept.extend(&bytes[..count]);
        self.written += count as u64;
        count
    }

    pub fn finish(&mut self) {
        self.is_finished = true;
    }

    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    /// Whether the end of the stream has been acknowledged.
    pub fn is_acknowledged(&self) -> bool {
        self.acknowledged > self.written
    }

    /// Takes in what the peer says of this direction. It returns false if the peer claims what was never sent.
    pub fn acknowledge(&mut self, header: &Header, now: Instant) -> bool {
        if header.received > self.furthest || header.consumed > header.received {
            return false;
        }
        self.consumed = self.consumed.max(header.consumed);
        if header.received > self.acknowledged {
            let gained = header.received - self.acknowledged;
            self.kept.drain(..self.kept.len().min(gained as usize));
            (self.acknowledged, self.next) = (header.received, self.next.max(header.received));
            self.flight = (self.flight + gained).min(WINDOW as u64);
            self.backoff = Duration::ZERO;
        }
        // A report of an earlier pass has been acted on already.
        if header.gap == self.pass {
            (self.next, self.flight) = (self.acknowledged, LEAST_FLIGHT);
            self.pass = self.pass.wrapping_add(1);
            self.held_until = Some(now + self.backoff);
            self.backoff = (2 * self.backoff).max(FIRST_BACKOFF).min(self.longest_backoff);
        }
        true
    }

    /// The bytes that may go now, which may be none. They count as sent, and `header` says where they belong.
    pub fn next_chunk(&mut self, header: &mut Header, now: Instant) -> Iter<'_, u8> {
        (header.offset, header.pass) = (self.next, self.pass);
        if self.next > self.written || self.held_until.is_some_and(|until| now < until) {
            return self.kept.range(..0);
        }
        let allowed = (self.acknowledged + self.flight).min(self.consumed + WINDOW as u64);
        let end = self.written.min(allowed).min(self.next + CHUNK as u64).max(self.next);
        header.is_last = self.is_finished && end == self.written;
        let range = (self.next - self.acknowledged) as usize..(end - self.acknowledged) as usize;
        self.next = end + u64::from(header.is_last);
        self.furthest = self.furthest.max(self.next);
        self.kept.range(range)
    }
}
