//! A reliable byte stream over packets that may be lost, as a state machine without I/O or a clock.
//!
//! This is go-back-N with negative acknowledgements. The connection underneath resends on its own, and loses
//! packets only when it is replaced or its queue overflows. So nothing here is resent on a timer, which would
//! flood a link that is merely slow. Every packet says how far its sender has got, a receiver that finds a gap
//! reports it, and only then does the sender go back.

mod packet;
mod receiver;
mod sender;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use packet::CHUNK;
pub use packet::Header;
use receiver::Receiver;
use sender::Sender;

/// The first wait between keep-alives on a new connection.
const FIRST_WAIT: Duration = Duration::from_millis(10);

/// One end of a stream.
pub struct Reliable {
    sender: Sender,
    receiver: Receiver,
    timeout: Duration,
    peer_timeout: Duration,
    last_heard: Option<Instant>,
    /// When packets were last known to get through both ways, or were given a new connection to try.
    last_sound: Option<Instant>,
    /// The last header that was sent, and when.
    announced: Option<(Header, Instant)>,
    /// The time from one packet to the next when there is nothing to say. It doubles up to the keep-alive.
    interval: Duration,
    is_closed: bool,
    is_peer_closed: bool,
}

impl Reliable {
    /// Once the peer has been heard, it is lost after `timeout` without a packet.
    pub fn new(timeout: Duration) -> Self {
        Self {
            sender: Sender::new(timeout / 8),
            receiver: Receiver::default(),
            timeout,
            peer_timeout: timeout,
            last_heard: None,
            last_sound: None,
            announced: None,
            interval: FIRST_WAIT,
            is_closed: false,
            is_peer_closed: false,
        }
    }

    /// Takes as many of `bytes` as there is room for, and returns how many.
    pub fn write(&mut self, bytes: &[u8]) -> usize {
        self.sender.write(bytes)
    }

    /// Fills `buffer` as far as it can. It returns `Some(0)` at the end of the stream, and `None` if more is to come.
    pub fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        self.receiver.read(buffer)
    }

    /// Ends the stream after what has been written.
    pub fn finish(&mut self) {
        self.sender.finish();
    }

    /// Ends the stream, and tells the peer that nothing more will be read.
    pub fn close(&mut self) {
        self.finish();
        self.is_closed = true;
    }

    /// Whether bytes that are written can still be read by anyone.
    pub fn is_writable(&self) -> bool {
        !self.sender.is_finished() && !self.is_peer_closed
    }

    /// Whether the peer has the whole stream, or wants no more of it.
    pub fn is_delivered(&self) -> bool {
        self.sender.is_acknowledged() || self.is_peer_closed
    }

    /// Whether it has no connection, or one that has stalled in either direction.
    pub fn needs_connection(&self, now: Instant) -> bool {
        self.is_stalled(self.last_sound, now)
    }

    /// The longest that an end goes without sending. The cap keeps QUIC from closing an idle connection.
    fn keep_alive(&self) -> Duration {
        (self.timeout.min(self.peer_timeout) / 50).clamp(FIRST_WAIT, Duration::from_secs(2))
    }

    fn is_stalled(&self, since: Option<Instant>, now: Instant) -> bool {
        let stall = (5 * self.keep_alive()).max(Duration::from_millis(500));
        since.is_none_or(|since| now > since + stall)
    }

    /// The timeout, if the peer has been silent for longer.
    pub fn silence(&self, now: Instant) -> Option<Duration> {
        Some(self.timeout).filter(|&timeout| self.last_heard.is_some_and(|at| now > at + timeout))
    }

    /// Packets travel over a new connection from now on, so both ends must soon find out what was lost.
    pub fn reconnected(&mut self, now: Instant) {
        (self.announced, self.interval, self.last_sound) = (None, FIRST_WAIT, Some(now));
    }

    /// Takes a packet in. One that no sound peer could have sent is ignored.
    pub fn receive(&mut self, header: &Header, chunk: &[u8], now: Instant) {
        if self.sender.acknowledge(header, now) {
            self.receiver.receive(header, chunk);
            self.last_heard = Some(now);
            self.peer_timeout = Duration::from_millis(header.timeout.into());
            self.last_sound = if header.is_stalled { self.last_sound } else { Some(now) };
            self.is_peer_closed |= header.is_closed;
        }
    }

    /// The next packet that is due, after `prefix`. Call it until it gives none, after every other call and on a timer.
    pub fn transmit(&mut self, prefix: &[u8], now: Instant) -> Option<Vec<u8>> {
        let is_stalled = self.is_stalled(self.last_heard, now);
        let timeout = self.timeout.as_millis().try_into().unwrap_or(u32::MAX);
        let mut header =
            Header { timeout, is_closed: self.is_closed, is_stalled, ..Header::default() };
        self.receiver.describe(&mut header);
        let keep_alive = self.keep_alive();
        let chunk = self.sender.next_chunk(&mut header, now);
        let length = chunk.len();
        if length == 0 && !header.is_last {
            match self.announced {
                Some((last, _)) if is_news(&last, &header, self.receiver.has_ended()) => {}
                Some((_, at)) if now < at + self.interval.min(keep_alive) => return None,
                _ => self.interval = (2 * self.interval).min(keep_alive),
            }
        }
        self.announced = Some((header, now));
        let mut packet = Vec::with_capacity(prefix.len() + Header::BYTES + length);
        packet.extend(prefix);
        header.encode(&mut packet);
        packet.extend(chunk);
        Some(packet)
    }
}

/// Whether the peer should hear of `header` at once. A smaller change rides on the next packet.
fn is_news(last: &Header, header: &Header, has_ended: bool) -> bool {
    let least = if has_ended { 1 } else { CHUNK as u64 };
    header.received - last.received >= least
        || header.consumed - last.consumed >= CHUNK as u64
        || (header.gap, header.is_closed) != (last.gap, last.is_closed)
}
