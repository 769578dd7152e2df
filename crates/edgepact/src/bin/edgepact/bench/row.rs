//! The figures that a benchmark reports.

use edgepact::internal::Prepared;
use edgepact_runtime::benchmark::Measured;

use crate::deployment::Carrier;

pub struct Report {
    /// Bare TCP round trips.
    pub floor: Sample,
    /// Bare Zenoh round trips, if Zenoh was measured.
    pub zenoh_floor: Option<Sample>,
    pub repeats: usize,
    pub rows: Vec<Row>,
}

impl Report {
    /// The floor under `row`'s transport.
    pub fn floor_of(&self, row: &Row) -> Sample {
        self.zenoh_floor.filter(|_| row.carrier == Carrier::Zenoh).unwrap_or(self.floor)
    }
}

/// A set of times, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub least: f64,
    pub median: f64,
    pub p99: f64,
    pub most: f64,
}

impl Sample {
    /// Percentiles are by nearest rank, so each is a time that was measured.
    pub fn of(mut times: Vec<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        let percentile = |percent: usize| {
            times
                .get((times.len() * percent).div_ceil(100).saturating_sub(1))
                .copied()
                .unwrap_or(f64::NAN)
        };
        Self {
            least: percentile(0),
            median: percentile(50),
            p99: percentile(99),
            most: percentile(100),
        }
    }
}

/// One problem on one transport. Counts are per round.
pub struct Row {
    pub problem: String,
    pub method: &'static str,
    pub agents: usize,
    pub edges: usize,
    pub dimension: usize,
    pub carrier: Carrier,
    /// Threads or processes.
    pub blocks: usize,
    /// In each repeat.
    pub rounds: u64,
    /// The mean time of a round, in each repeat.
    pub round: Sample,
    /// The time of single rounds.
    pub latency: Sample,
    pub messages: u64,
    pub payload_bytes: u64,
    pub frames: u64,
    pub wire_bytes: u64,
    /// The fraction of a round spent inside the agents' steps.
    pub computing: f64,
    /// The time of a round, over that of `direct`.
    pub overhead: f64,
}

impl Row {
    pub fn new(
        problem: String,
        prepared: &Prepared,
        carrier: Carrier,
        blocks: usize,
        measured: &Measured,
        direct: &Measured,
    ) -> Self {
        let Measured { rounds, traffic, .. } = *measured;
        let round = Sample::of(measured.repeats.clone());
        Self {
            problem,
            method: prepared.plan.recipe.method().name(),
            agents: prepared.agent_list.ids.len(),
            edges: prepared.problem.edges().len(),
            dimension: prepared.agent_list.dimensions.iter().max().map_or(0, |&most| most as usize),
            carrier,
            blocks,
            rounds,
            round,
            latency: Sample::of(measured.latencies.clone()),
            messages: traffic.messages / rounds,
            payload_bytes: traffic.payload_bytes / rounds,
            frames: traffic.frames / rounds,
            wire_bytes: traffic.wire_bytes / rounds,
            computing: if carrier == Carrier::Direct { 1.0 } else { measured.computing },
            overhead: round.median / Sample::of(direct.repeats.clone()).median,
        }
    }

    /// Half the range of the repeats, over their median.
    pub fn spread(&self) -> f64 {
        0.5 * (self.round.most - self.round.least) / self.round.median
    }

    /// The time of a round in bare round trips, if it uses sockets.
    pub fn round_trips(&self, floor: Sample) -> Option<f64> {
        (self.frames > 0).then(|| self.round.median / floor.median)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let sample = Sample::of((1..=200).rev().map(f64::from).collect());
        assert_eq!(sample, Sample { least: 1.0, median: 100.0, p99: 198.0, most: 200.0 });
        assert_eq!(Sample::of(vec![3.0, 1.0, 2.0]).median, 2.0);
    }
}
