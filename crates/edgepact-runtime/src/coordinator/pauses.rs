//! Pauses between distant checks, so that Ctrl-C, the time limit and the progress line stay prompt.
//!
//! Where a pause falls depends on the clock, so nothing about the answer may depend on one.

use std::time::Instant;

/// Seconds between pauses.
const PROMPT: f64 = 0.1;
/// A pause costs a few rounds, so a big run may take up to `PATIENT` seconds to do `FEW_ROUNDS`.
const PATIENT: f64 = 0.5;
const FEW_ROUNDS: f64 = 32.0;

pub struct PauseTimer {
    rounds_per_step: u64,
    round: u64,
    since: Instant,
    /// The most rounds to run before the next pause.
    allowance: u64,
}

impl PauseTimer {
    /// The first stop is at `round` itself.
    pub fn new(rounds_per_step: u64, round: u64) -> Self {
        Self { rounds_per_step, round, since: Instant::now(), allowance: 0 }
    }

    pub fn next_stop(&self, next_check: u64) -> u64 {
        next_check.min(self.round.saturating_add(self.allowance))
    }

    /// Returns the seconds since the last stop.
    pub fn arrive(&mut self, round: u64) -> f64 {
        let seconds = self.since.elapsed().as_secs_f64();
        if round > self.round {
            let per_second = (round - self.round) as f64 / seconds;
            let rounds = (PROMPT * per_second).max(FEW_ROUNDS.min(PATIENT * per_second));
            self.allowance = (rounds as u64 / self.rounds_per_step).max(1) * self.rounds_per_step;
        }
        self.allowance = self.allowance.max(self.rounds_per_step);
        (self.round, self.since) = (round, Instant::now());
        seconds
    }
}
