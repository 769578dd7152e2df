//! The exchange with one neighbour: which of its messages count, and when to send it one.
//!
//! A message counts only if it echoes a recent one of ours. That shows that the link works both ways, and that the message
//! is not from a life that has ended, without any order among lives or agreement between clocks.

use super::config::{Config, Time};
use super::message::{Header, Stamp};

/// What a message turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// It is old, repeated, or from an agent that has not shown that it hears us.
    Ignored,
    /// It is the newest from the life that we know.
    Next,
    /// It is the first that counts from this life, or since a silence.
    First,
}

#[derive(Debug, Default)]
pub struct Session {
    /// The newest message of the life that is heard, and when one last counted.
    heard: Option<(Stamp, Time)>,
    /// The newest message of any other life. Echoing it lets that life prove itself.
    candidate: Option<Stamp>,
    /// Another life must echo a later time than this. One that had ended by then cannot.
    barrier: Time,
    /// When we last sent, when we last asked for a reply and the time before, and the latest time that has been echoed.
    sent: Time,
    requests: [Time; 2],
    echoed: Time,
    owes_reply: bool,
    /// The smoothed time from a request to its reply, and the requests since the last reply.
    round_trip: Option<Time>,
    retries: u32,
    /// The heartbeat that the neighbour asks for.
    heartbeat: Option<Time>,
}

impl Session {
    pub fn is_heard(&self) -> bool {
        self.heard.is_some()
    }

    /// Exactly one end of a link `is_first`.
    pub fn receive(
        &mut self,
        header: &Header,
        is_first: bool,
        config: &Config,
        now: Time,
    ) -> Arrival {
        let Header { stamp, echo, .. } = *header;
        let is_echo = echo.life == config.life
            && (self.barrier + 1..=self.sent).contains(&echo.time)
            && now < echo.time + 2 * config.silence;
        let arrival = match &mut self.heard {
            Some((newest, _)) if newest.life == stamp.life && stamp.time <= newest.time => {
                return Arrival::Ignored;
            }
            Some((newest, _)) if newest.life == stamp.life => {
                *newest = stamp;
                let is_recent =
                    echo.life == config.life && now < echo.time.saturating_add(2 * config.silence);
                if is_recent && echo.time <= self.sent { Arrival::Next } else { Arrival::Ignored }
            }
            _ if is_echo => Arrival::First,
            _ => {
                self.candidate = Some(stamp);
                Arrival::Ignored
            }
        };
        if arrival == Arrival::Ignored {
            self.owes_reply |= header.wants_reply;
            return arrival;
        }
        if arrival == Arrival::First {
            (self.barrier, self.candidate) = (self.sent, None);
        }
        if echo.time > self.echoed && self.requests.contains(&echo.time) {
            let sample = now.saturating_sub(echo.time);
            self.round_trip = Some(self.round_trip.map_or(sample, |mean| (7 * mean + sample) / 8));
            self.retries = 0;
        }
        self.echoed = self.echoed.max(echo.time);
        // One message at a time is under way. So when two requests cross, only the first end replies.
        self.owes_reply |= header.wants_reply
            && (echo.time >= self.requests[usize::from(is_first)] || arrival == Arrival::First);
        (self.heard, self.heartbeat) = (Some((stamp, now)), Some(header.heartbeat));
        arrival
    }

    /// When the neighbour will count as gone.
    pub fn expiry(&self, config: &Config) -> Option<Time> {
        self.heard.map(|(_, at)| at + config.silence)
    }

    /// From now on, only the echo of a message that is yet to be sent counts.
    pub fn close(&mut self) {
        self.candidate = self.heard.take().map(|(stamp, _)| stamp);
        (self.barrier, self.round_trip) = (self.sent, None);
    }

    /// Whether the last request has had no reply.
    pub fn is_waiting(&self) -> bool {
        self.echoed < self.requests[0]
    }

    /// When the next message is due. While a request is unanswered, news waits, so a slow neighbour is not flooded.
    pub fn next_send(&self, has_news: bool, config: &Config) -> Time {
        let heartbeat =
            self.heartbeat.unwrap_or(Time::MAX).clamp(config.interval, config.heartbeat);
        if self.owes_reply || self.sent == 0 || (has_news && !self.is_waiting()) {
            return 0;
        }
        let timeout = self.round_trip.filter(|_| self.is_waiting());
        let timeout = timeout
            .map(|mean| (2 * mean + 2 * config.interval) << self.retries.saturating_sub(2).min(16));
        self.sent + timeout.map_or(heartbeat, |timeout| timeout.min(heartbeat))
    }

    /// The header of a message that is sent `now`.
    pub fn send(&mut self, has_news: bool, config: &Config, now: Time) -> Header {
        let is_retry = self.is_waiting() && !self.owes_reply;
        let wants_reply = has_news || is_retry;
        self.sent = now.max(self.sent + 1);
        if wants_reply {
            self.requests = [self.sent, self.requests[0]];
            self.retries = self.retries.saturating_add(is_retry.into());
        }
        self.owes_reply = false;
        let echo = match self.heard {
            Some((newest, _)) => self.candidate.take().unwrap_or(newest),
            None => self.candidate.unwrap_or_default(),
        };
        let stamp = Stamp { life: config.life, time: self.sent };
        Header { stamp, echo, heartbeat: config.heartbeat, wants_reply }
    }
}
