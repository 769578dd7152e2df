//! Times the rounds of running agents, on any transport. There are no convergence checks.

use std::time::Instant;

use edgepact_core::solution::Traffic;

use crate::command::{Command, Reply, RoundBatch, Timed};
use crate::error::RunError;
use crate::pool::WorkerPool;

/// How long to measure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effort {
    /// The number of timed repeats, of which there is at least one. Default: 5.
    pub repeats: usize,
    /// The rounds in each. Default: as many as take `seconds`.
    pub rounds: Option<u64>,
    /// The time to aim for in each repeat. Default: 0.1.
    pub seconds: f64,
}

impl Default for Effort {
    fn default() -> Self {
        Self { repeats: 5, rounds: None, seconds: 0.1 }
    }
}

/// What was measured.
#[derive(Clone, Debug)]
pub struct Measured {
    /// The rounds in each repeat.
    pub rounds: u64,
    /// The seconds per round of each repeat.
    pub repeats: Vec<f64>,
    /// What one repeat sent.
    pub traffic: Traffic,
    /// The seconds that single rounds took, from one further repeat.
    pub latencies: Vec<f64>,
    /// The fraction of that repeat that a block spent inside its agents' steps, on average.
    pub computing: f64,
}

struct Clocked {
    pool: WorkerPool,
    round: u64,
}

impl Clocked {
    fn advance(&mut self, rounds: u64, timed: Option<Timed>) -> Result<(Reply, f64), RunError> {
        self.round = self.round.saturating_add(rounds);
        let started = Instant::now();
        let reply = self.pool.execute(Command::Advance(RoundBatch {
            to: self.round,
            timed,
            ..RoundBatch::default()
        }))?;
        Ok((reply, started.elapsed().as_secs_f64()))
    }

    /// Warms up, and returns the rounds for each repeat.
    fn warm_up(&mut self, effort: Effort, rounds_per_step: u64) -> Result<u64, RunError> {
        self.advance(0, None)?;
        let whole_steps =
            |rounds: u64| rounds.max(8).div_ceil(rounds_per_step).saturating_mul(rounds_per_step);
        let mut rounds = whole_steps(effort.rounds.unwrap_or(0));
        loop {
            let (_, seconds) = self.advance(rounds, None)?;
            if effort.rounds.is_some() {
                return Ok(rounds);
            } else if seconds > effort.seconds / 4.0 {
                return Ok(whole_steps((rounds as f64 * effort.seconds / seconds) as u64));
            }
            rounds *= 3;
        }
    }
}

/// Warms up, and then times the repeats. Latency and computing come from a repeat of their own,
/// so that reading the clock does not slow the others.
pub fn measure(
    pool: WorkerPool,
    effort: Effort,
    rounds_per_step: u64,
) -> Result<Measured, RunError> {
    let mut clocked = Clocked { pool, round: 0 };
    let rounds = clocked.warm_up(effort, rounds_per_step)?;
    let mut repeats = Vec::new();
    for _ in 0..effort.repeats.max(1) {
        repeats.push(clocked.advance(rounds, None)?.1 / rounds as f64);
    }
    let (Reply { timings, sent, .. }, seconds) = clocked.advance(rounds, Some(Timed::Rounds))?;
    let computing =
        timings.iter().map(|timing| timing.computing).sum::<f64>() / timings.len() as f64;
    // An agent that has stopped stepping makes the times too low.
    if clocked.pool.measurements().any(|agent| agent.failure.is_some()) {
        return Err(RunError::BenchmarkDiverged);
    }
    Ok(Measured {
        rounds,
        repeats,
        traffic: sent.traffic(),
        latencies: timings
            .iter()
            .flat_map(|timing| &timing.latencies)
            .map(|&seconds| seconds.into())
            .collect(),
        computing: (computing / seconds).clamp(0.0, 1.0),
    })
}
