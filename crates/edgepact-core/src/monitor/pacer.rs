//! A flow's simulated time, and the changes to its step and gain.

use super::Totals;
use crate::agent::FlowTuning;
use crate::plan::{CurvatureScale, FlowPlan};

/// `until` is reached when less than this fraction of a step is left.
const SLIVER: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct StepSizeController {
    flow: FlowPlan,
    tuning: FlowTuning,
    /// The round and time at which `tuning` began.
    since: (u64, f64),
    flattest: f64,
    /// The largest force on an agent when the gain was last chosen.
    force: f64,
}

impl StepSizeController {
    pub fn new(flow: FlowPlan, scale: CurvatureScale) -> Self {
        Self {
            flow,
            tuning: flow.tuning(scale),
            since: (0, 0.0),
            flattest: scale.flattest(),
            force: 0.0,
        }
    }

    pub fn archive(&mut self, archive: &mut crate::agent::Archive<'_>, tuning: FlowTuning) {
        self.tuning = tuning;
        archive.word(&mut self.since.0);
        archive.reals([&mut self.since.1, &mut self.force]);
    }

    fn rounds_per_step(&self) -> u64 {
        self.flow.integrator.rounds_per_step()
    }

    pub fn time(&self, round: u64) -> f64 {
        let steps = (round - self.since.0) / self.rounds_per_step();
        let time = self.since.1 + steps as f64 * self.tuning.step;
        self.flow.until.filter(|until| until - time < SLIVER * self.tuning.step).unwrap_or(time)
    }

    pub fn has_arrived(&self, round: u64) -> bool {
        self.flow.until == Some(self.time(round))
    }

    /// The rounds of whole steps that fit before `until`.
    pub fn rounds_left(&self, round: u64) -> u64 {
        self.flow.until.map_or(u64::MAX, |until| {
            let steps = ((until - self.time(round)) / self.tuning.step + SLIVER) as u64;
            steps.saturating_mul(self.rounds_per_step())
        })
    }

    /// The tuning from `round` on, if it changes.
    ///
    /// What the user set never changes, and with quadratic objectives nothing does. A step or gain
    /// of our choosing follows the curvature, which can fall a millionfold from a stiff start.
    pub fn retune(&mut self, round: u64, totals: &Totals) -> Option<FlowTuning> {
        let (old, time) = (self.tuning, self.time(round));
        let scale =
            CurvatureScale { typical: totals.scale.typical.max(self.flattest), ..totals.scale };
        // A lower gain means a longer step, so it waits until the forces have fallen in proportion.
        let force = (totals.stationarity * totals.scale.typical).max(old.gain * totals.imbalance);
        let gain = self.flow.tuning(scale).gain.max(old.gain * (force / self.force).min(1.0));
        let keep_gain = self.flow.until.is_some() || (0.25..4.0).contains(&(gain / old.gain));
        self.force = if keep_gain { self.force.max(force) } else { force };
        let mut new = self.flow.tuning_at(if keep_gain { old.gain } else { gain }, scale);
        if keep_gain && (0.8..2.0).contains(&(new.step / old.step)) {
            new = old;
        }
        if let Some(until) = self.flow.until
            && until - time < new.step * (1.0 - SLIVER)
        {
            new.step = until - time;
        }
        let usable = new.step.is_normal() && new.gain.is_normal();
        (new != old && usable).then(|| {
            (self.tuning, self.since) = (new, (round, time));
            new
        })
    }
}
