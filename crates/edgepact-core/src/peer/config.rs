//! A peer's settings, and its unit of time.

use std::time::Duration;

/// Microseconds since the peer started.
pub type Time = u64;

/// Heartbeats in one silence. So many in a row must be lost before a live neighbour is dropped.
const HEARTBEATS: u64 = 8;

/// A peer's settings, once they have been checked.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    pub(super) silence: Time,
    pub(super) heartbeat: Time,
    pub(super) interval: Time,
    pub(super) tolerance: f64,
    pub(super) life: u64,
}

impl Config {
    /// `interval` is the least time between steps, and `life` tells this start of the agent from others.
    pub fn new(silence: Duration, interval: Duration, tolerance: f64, life: u64) -> Self {
        let (silence, heartbeat) = (micros(silence), micros(silence) / HEARTBEATS);
        Self { silence, heartbeat, interval: micros(interval).min(heartbeat), tolerance, life }
    }

    /// How long the ends may disagree about an edge before that is reported. Owners cannot change it at one instant.
    pub(super) fn grace(&self) -> Time {
        self.silence / 2
    }
}

/// It is capped so that sums of a few times cannot overflow.
pub fn micros(duration: Duration) -> Time {
    duration.as_micros().min(1 << 60) as Time
}
