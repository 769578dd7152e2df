//! Decides at each check whether the run has converged, diverged, or met a conflict.

use super::decay::Decay;
use super::ending::Ending;
use super::infeasibility::ConflictTest;
use crate::measure::{OWN_ALLOWANCE, Outcome, Totals};
use crate::method::Clock;
use crate::plan::Plan;
use crate::settings::DEFAULT_TOLERANCE;

/// The distance still to go must be estimated within this many tolerances. It is an extrapolation, and errs high.
const DISTANCE_ALLOWANCE: f64 = 100.0;
/// A residual of this share of the tolerance can hide only a small error, as can so many rounding errors.
const NEGLIGIBLE: f64 = 0.01;
/// A state this many times larger than anything at the start has diverged: the start is lost in its rounding.
const RUNAWAY: f64 = 1e12;

pub struct Termination {
    /// In working units.
    tolerance: f64,
    least_squares: bool,
    settles_on_conflicts: bool,
    pub conflicts: ConflictTest,
    pub decay: Decay,
    /// The largest length that the start suggests.
    pub start_size: f64,
    /// The norm of the edges' residuals at the last check.
    pub last_edge_norm: f64,
}

impl Termination {
    pub fn new(plan: &Plan) -> Self {
        let tolerance = plan.settings.tolerance() * plan.stats.units.tolerance;
        Self {
            tolerance,
            least_squares: plan.least_squares(),
            settles_on_conflicts: plan.controller.settles_on_conflicts(),
            conflicts: ConflictTest::new(&plan.stats, tolerance),
            decay: Decay::default(),
            start_size: 1.0,
            last_edge_norm: f64::INFINITY,
        }
    }

    /// Records the check at `round`, and gives the ending if the run is over.
    pub fn check(&mut self, round: u64, totals: &Totals, clock: Option<Clock>) -> Option<Ending> {
        if let Some(claim) = totals.claim {
            return match claim.outcome {
                Outcome::Running => None,
                Outcome::Converged => Some(Ending::Converged),
                Outcome::Stalled => Some(Ending::Stalled),
                Outcome::Infeasible => Some(Ending::Infeasible),
                Outcome::Unbounded => {
                    Some(Ending::Diverged { agent: totals.farthest, failure: None })
                }
            };
        } else if round == 0 {
            let lengths = [totals.magnitude, totals.edge, totals.stationarity, totals.slope];
            self.start_size = lengths.into_iter().fold(1.0, f64::max);
        }
        self.decay.record(round, self.primal_residual(totals).max(totals.stationarity));
        let last_edge_norm = std::mem::replace(&mut self.last_edge_norm, totals.edge_norm);
        if let Some((failure, agent)) = totals.failure {
            Some(Ending::Diverged { agent, failure: Some(failure) })
        } else if totals.magnitude > RUNAWAY * self.start_size {
            Some(Ending::Diverged { agent: totals.farthest, failure: None })
        } else if let Some(Clock { time, until: Some(until), .. }) = clock {
            (time == until).then_some(Ending::TimeReached)
        } else if totals.silent {
            // Nothing is claimed on the strength of a link that is down.
            None
        } else if self.has_converged(round, totals, last_edge_norm) {
            Some(Ending::Converged)
        } else {
            self.is_infeasible(totals).then_some(Ending::Infeasible)
        }
    }

    /// The tolerance, or the least that rounding allows.
    pub fn tolerance(&self, totals: &Totals) -> f64 {
        totals.at_least_resolution(self.tolerance)
    }

    /// The residual that vanishes at an answer: the edges' own, or r for a compromise.
    fn primal_residual(&self, totals: &Totals) -> f64 {
        if self.least_squares { totals.imbalance } else { totals.edge }
    }

    /// Whether the edges are met, or as nearly as they can be if that is accepted.
    fn is_feasible(&self, totals: &Totals) -> bool {
        totals.edge <= self.tolerance(totals)
            || (self.least_squares && self.conflicts.is_best_compromise(totals))
    }

    /// Whether both residuals are within the tolerance.
    pub fn are_residuals_small(&self, totals: &Totals) -> bool {
        self.is_feasible(totals) && totals.stationarity_above_noise <= self.tolerance(totals)
    }

    /// An agent whose gradient is small only beside the stiffer parts of the problem, and not by its own curvature.
    pub fn doubtful_agent(&self, totals: &Totals) -> Option<usize> {
        let (error, agent) = totals.own_stationarity;
        (error > OWN_ALLOWANCE * self.tolerance(totals).max(DEFAULT_TOLERANCE)).then_some(agent)
    }

    /// Whether the edges' residual is levelling off. Rows that are nearly dependent do that, while x is still far out.
    fn are_edges_lagging(&self, totals: &Totals, last_edge_norm: f64) -> bool {
        !self.least_squares
            && !self.conflicts.is_gap_sure
            && totals.edge > (NEGLIGIBLE * self.tolerance).max(totals.round_off / NEGLIGIBLE)
            && self.decay.is_lagging(last_edge_norm / totals.edge_norm)
    }

    fn has_converged(&self, round: u64, totals: &Totals, last_edge_norm: f64) -> bool {
        let tolerance = self.tolerance(totals);
        if !self.are_residuals_small(totals) || self.doubtful_agent(totals).is_some() {
            return false;
        }
        // Rounding may push x along a flat direction for ever.
        let only_rounding_is_left = totals.stationarity_above_noise == 0.0
            && self.primal_residual(totals) <= totals.round_off
            && !self.decay.is_falling();
        // Small residuals can hide a large error, so x must also be coming to rest.
        let is_coming_to_rest = totals.moved <= totals.round_off.min(tolerance)
            || (totals.own_stationarity_above_noise <= OWN_ALLOWANCE * tolerance
                && !self.are_edges_lagging(totals, last_edge_norm)
                && self.decay.distance_left(totals.moved) <= DISTANCE_ALLOWANCE * tolerance);
        only_rounding_is_left || (round > 0 && is_coming_to_rest)
    }

    /// A conflict, once it has settled enough to tell which edges are in it. If it never will, the proof has to do.
    fn is_infeasible(&self, totals: &Totals) -> bool {
        !self.least_squares
            && (!self.settles_on_conflicts || self.conflicts.is_at_compromise(totals))
            && self.conflicts.is_proved(totals)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;
    use crate::stats::ProblemStats;
    use crate::testing::{ring_stats, totals};

    /// The first ending of a run whose check at each round is `at(round)`.
    fn ending(settings: &Settings, at: impl Fn(i32) -> Totals) -> Option<(i32, Ending)> {
        let mut termination = Termination::new(&Plan::new(&ring_stats(), settings).unwrap());
        (0..100).find_map(|round| Some((round, termination.check(round as u64, &at(round), None)?)))
    }

    #[test]
    fn a_run_converges_at_the_first_check_within_the_tolerance() {
        let halving = |round| totals(0.5_f64.powi(round));
        assert_eq!(ending(&Settings::default(), halving), Some((30, Ending::Converged)));
        let silent = |round| Totals { silent: round < 40, ..halving(round) };
        assert_eq!(ending(&Settings::default(), silent), Some((40, Ending::Converged)));
    }

    #[test]
    fn small_residuals_are_not_enough_while_x_still_creeps() {
        let creeping = |round| totals(1e-10 * 0.99999_f64.powi(round));
        assert_eq!(ending(&Settings::default(), creeping), None);
    }

    #[test]
    fn edges_that_level_off_within_the_tolerance_are_not_taken_for_met_while_x_creeps() {
        let stats = ProblemStats { has_constraints: true, ..ring_stats() };
        let mut termination = Termination::new(&Plan::new(&stats, &Settings::default()).unwrap());
        let at = |round: u64| {
            let falling = 0.5_f64.powi(round as i32);
            let edge = falling.max(5e-10);
            Totals {
                edge,
                edge_norm: edge,
                moved: falling.max(1e-13),
                stationarity: 8.0 * falling,
                stationarity_above_noise: 8.0 * falling,
                ..totals(falling)
            }
        };
        assert!((0..100).all(|round| termination.check(round, &at(round), None).is_none()));
    }

    #[test]
    fn a_run_that_doubts_one_agent_does_not_converge() {
        let frozen = |_| Totals { own_stationarity: (0.02, 1), ..totals(0.0) };
        assert_eq!(ending(&Settings::default(), frozen), None);
    }

    #[test]
    fn a_conflict_is_infeasible_unless_a_compromise_is_accepted() {
        let settling = |round| Totals { edge: 0.3, ..totals(0.5_f64.powi(round)) };
        assert_eq!(ending(&Settings::default(), settling), Some((30, Ending::Infeasible)));
        let accepting = Settings { least_squares: Some(true), ..Settings::default() };
        assert_eq!(ending(&accepting, settling), Some((30, Ending::Converged)));
    }

    #[test]
    fn a_state_that_dwarfs_its_start_has_diverged() {
        let growing = |round| Totals { magnitude: 10_f64.powi(round), farthest: 3, ..totals(1.0) };
        let diverged = Ending::Diverged { agent: 3, failure: None };
        assert_eq!(ending(&Settings::default(), growing), Some((13, diverged)));
    }
}
