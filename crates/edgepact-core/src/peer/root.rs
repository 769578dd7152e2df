//! What the root of the tree decides from each wave: to run on, to search for a conflict, or to stop.

use super::bytes::rounded;
use super::gain::Gain;
use super::wave::{Order, Phase, Summary};
use crate::monitor::Certificate;
use crate::vector::ROUNDING;

/// The rounds between two waves, at least. A wave over a few agents would otherwise see too little change.
const FEWEST_ROUNDS: f64 = 3.0;
/// The distance still to go, as extrapolated, may be this many tolerances.
const STILL_TO_GO: f64 = 100.0;
/// Agents stop at different steps, which leaves a residual up to this many times that of the running team.
const STOPPING: f64 = 4.0;
/// The residuals need not fall under the first of these many rounding errors, or the second once they have stopped falling.
const ROUNDING_ERRORS: (f64, f64) = (2.0, 500.0);
/// The residual has stalled if it has not halved in so many rounds and waves.
const STALL: (f64, u64) = (40.0, 4);
/// The tolerance is relative for a team whose variables are all under 1 / this.
const SMALL: f64 = 32.0;
/// The cost counts as unbounded once x has grown by this factor since the last change.
const UNBOUNDED: f64 = 1e12;
/// With plain edges, what a change of x could remove from the violation must be under this fraction of it.
const REMOVABLE: f64 = 1e-3;
/// An edge has a part in a conflict if it has this fraction of the root mean square of the agents' forces.
const NAMING: f64 = 1e-2;

pub struct Root {
    gain: Gain,
    /// How often every neighbour has been heard since the tree was founded, and that count at the last order.
    pub round: f64,
    ordered_at: f64,
    /// The residual when it last halved, with the round and the wave.
    halved: (f64, f64, u64),
    /// The size of x at the last change, and the largest since.
    first_size: f64,
    size: f64,
    /// The round before which no search starts, because one has found that the edges can be met.
    next_search: f64,
    is_feasible: bool,
}

impl Root {
    pub const NEW: Self = Self {
        gain: Gain::NEW,
        round: 0.0,
        ordered_at: 0.0,
        halved: (f64::INFINITY, 0.0, 0),
        first_size: 0.0,
        size: 0.0,
        next_search: 0.0,
        is_feasible: false,
    };

    /// The order that follows `order`, if one is due. `changes` is the count that the root knows of.
    pub fn decide(&mut self, order: &Order, team: Option<&Summary>, changes: u64) -> Option<Order> {
        let mut next =
            Order { wave: order.wave.saturating_add(1), changes, phase: Phase::Run, ..*order };
        let is_current = changes == order.changes;
        if !order.is_question() {
            if order.phase == Phase::Unbounded {
                self.gain.reset();
                (next.gain, self.first_size) = (rounded(self.gain.ideal()), 0.0);
            }
            return (!is_current).then_some(next);
        }
        let is_early = order.phase == Phase::Run
            && order.wave > 0
            && self.round < self.ordered_at + FEWEST_ROUNDS;
        let team = team.filter(|_| !is_early)?;
        let rounds = self.round - std::mem::replace(&mut self.ordered_at, self.round);
        next.anchored = !team.has_objective;
        let team =
            &Summary { is_changed: team.is_changed || next.anchored != order.anchored, ..*team };
        self.follow_progress(team, next.wave);

        let is_stalled =
            self.round > self.halved.1 + STALL.0 && next.wave > self.halved.2 + STALL.1;
        let is_decided = self.search(&mut next, team, is_stalled);
        let limit = self.residual_limit(team, order.gain, is_stalled);
        let may_stop =
            team.is_measured() && !team.is_changed && (is_decided || next.conflict == 0.0);
        let may_stop = may_stop && (next.conflict > 0.0) == (order.conflict > 0.0);
        if team.has_failed || team.size > UNBOUNDED * self.first_size.max(1.0) {
            next.phase = Phase::Unbounded;
        } else if order.phase == Phase::Verify
            && is_current
            && may_stop
            && team.residual <= STOPPING * limit
        {
            let is_whole = !team.is_incomplete && next.conflict == 0.0;
            next.phase = if is_whole { Phase::Settled } else { Phase::Idle };
        } else if order.phase == Phase::Run
            && order.wave > 0
            && may_stop
            && team.residual <= limit
            && self.is_near(team, rounds, is_stalled)
        {
            next.phase = Phase::Verify;
        } else {
            let is_suspected = next.search > 0.0 && !self.is_feasible;
            self.gain.tune(&mut next, team, self.round, is_suspected);
        }
        Some(next)
    }

    fn follow_progress(&mut self, team: &Summary, wave: u64) {
        let residual = team.residual_squares.sqrt();
        if team.is_changed || self.first_size == 0.0 {
            (self.first_size, self.size) = (team.size, 0.0);
        }
        self.is_feasible &= !team.is_changed;
        self.size = self.size.max(team.size);
        if residual <= 0.5 * self.halved.0 || wave <= 2 {
            self.halved = (residual, self.round, wave);
        } else if team.is_changed {
            // A problem that keeps changing still stalls, so that a conflict in it is found.
            self.halved.0 = self.halved.0.max(residual);
        }
    }

    fn tolerance(&self, team: &Summary) -> f64 {
        (SMALL * self.size).min(1.0) / team.precision
    }

    /// The residual at which the softest variable is within the tolerance. An error is about the gain times its residual.
    fn residual_limit(&self, team: &Summary, gain: f64, is_stalled: bool) -> f64 {
        let errors = if is_stalled { ROUNDING_ERRORS.1 } else { ROUNDING_ERRORS.0 };
        let amplification = team.compliance.sqrt() * gain.max(self.gain.ideal()).max(1.0);
        (self.tolerance(team) / amplification).max(errors * ROUNDING * team.magnitude)
    }

    /// Whether x has little further to go, if it goes on slowing as the residual has.
    fn is_near(&self, team: &Summary, rounds: f64, is_stalled: bool) -> bool {
        let waves = ((self.round - self.halved.1) / rounds.max(1.0)).clamp(1.0, STILL_TO_GO);
        let noise = ROUNDING * team.magnitude * team.compliance.sqrt();
        let errors =
            if is_stalled { ROUNDING_ERRORS.1 * rounds.max(1.0) } else { ROUNDING_ERRORS.0 };
        team.moved * waves <= STILL_TO_GO * self.tolerance(team).max(errors * noise)
    }

    /// Starts, judges and ends the search for a conflict. It says whether this wave proves one.
    fn search(&mut self, next: &mut Order, team: &Summary, is_stalled: bool) -> bool {
        if next.search == 0.0 {
            if is_stalled
                && !self.is_feasible
                && self.round >= self.next_search
                && team.agents > 1.0
            {
                next.search = 1.0 - 1.0 / (2.0 + self.gain.ideal());
            }
            return false;
        }
        // At the least squares, each force is this multiple of its edge's violation.
        let weight = 0.5 * next.search / (1.0 - next.search);
        let found = Certificate {
            residual: team.search_forces.sqrt() / weight,
            imbalance: team.search_squares.sqrt() / weight,
            round_off: ROUNDING * team.search_magnitude * team.agents.sqrt(),
        };
        let negligible =
            self.residual_limit(team, next.gain, false).max(ROUNDING_ERRORS.1 * found.round_off);
        if found.residual.max(found.imbalance) <= negligible {
            (next.search, next.conflict, self.is_feasible) = (0.0, 0.0, true);
            self.next_search = self.round + 4.0 * STALL.0;
            return false;
        }
        // On plain edges μ ≥ 1 / (agents × diameter), and no change of x removes more than |r| / √μ.
        let removable = found.imbalance * (2.0 * team.agents * team.depth).sqrt();
        let is_proved = team.search_magnitude > 0.0
            && team.search_squares < team.search_forces
            && if team.is_general {
                found.is_proof(team.search_magnitude)
            } else {
                removable < REMOVABLE * found.residual || found.is_stationary()
            };
        if is_proved {
            next.conflict = rounded(NAMING * (team.search_forces / team.agents).sqrt());
        }
        is_proved
    }
}
