//! Proves from the residuals that the edges cannot all be met.
//!
//! Let e be all the edges' residuals, and r = H'e the gradient of ½|e|² in x. The part of e that a change of x
//! could remove lies in the range of H, where |r|² ≥ μ|e|². So that part is at most |r|/√μ, and a residual well
//! above it is a Farkas certificate. A run that is merely slow has a large r, and cannot pass for a conflict.

use crate::measure::Totals;
use crate::stats::ProblemStats;

/// μ is an estimate, so a residual must be this many times the bound on what could be removed.
const SAFETY: f64 = 4.0;
/// Once a conflict is proved, an edge is named if its residual is this many times |r|. The bound
/// |r|/√μ would leave out true members on a long graph.
const NAMING: f64 = 1e4;
/// The rounding of large multipliers may excuse at most this many tolerances of r.
const MOST_EXCUSED: f64 = 100.0;

pub struct ConflictTest {
    tolerance: f64,
    /// A value that √μ is safely above.
    root_gap: f64,
    /// A bound on the largest eigenvalue of H'H.
    bound: f64,
}

impl ConflictTest {
    pub fn new(stats: &ProblemStats, tolerance: f64) -> Self {
        let most = if stats.has_constraints { stats.unit_spread.root_gap() } else { f64::INFINITY };
        Self {
            tolerance,
            root_gap: stats.coupling.gap_floor.sqrt().min(most),
            bound: stats.coupling.bound,
        }
    }

    /// Whether the residuals prove that the edges cannot all be met.
    pub fn is_proved(&self, totals: &Totals) -> bool {
        !totals.silent
            && totals.edge
                > totals.at_least_resolution(self.tolerance) + SAFETY * self.removable(totals)
    }

    /// Whether every r_i has vanished, so that x is a least-squares compromise between the edges.
    pub fn is_at_compromise(&self, totals: &Totals) -> bool {
        let excused =
            totals.round_off.min(MOST_EXCUSED * totals.at_least_resolution(self.tolerance));
        totals.imbalance <= self.tolerance.max(excused * self.bound)
    }

    /// The residual above which an edge is part of the conflict.
    pub fn threshold(&self, totals: &Totals) -> f64 {
        let unsettled = self.removable(totals).min(NAMING * totals.imbalance_norm);
        totals.at_least_resolution(self.tolerance).max(unsettled)
    }

    fn removable(&self, totals: &Totals) -> f64 {
        totals.imbalance_norm / self.root_gap
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{ring_stats, totals};

    /// Edges that are off by 1, with this |r|.
    fn unmet(imbalance: f64) -> Totals {
        Totals { imbalance, imbalance_norm: imbalance, ..totals(1.0) }
    }

    #[test]
    fn only_a_residual_that_no_move_could_remove_is_a_conflict() {
        let test = ConflictTest::new(&ring_stats(), 1e-9);
        assert!(!test.is_proved(&unmet(0.1)));
        assert!(test.is_proved(&unmet(1e-3)) && !test.is_at_compromise(&unmet(1e-3)));
        assert!(test.is_at_compromise(&unmet(1e-10)));
        assert!(!test.is_proved(&Totals { edge: 1e-10, ..unmet(0.0) }));
    }

    #[test]
    fn constraints_call_for_a_far_stronger_proof() {
        let test = ConflictTest::new(&ProblemStats { has_constraints: true, ..ring_stats() }, 1e-9);
        assert!(!test.is_proved(&unmet(1e-3)) && test.is_proved(&unmet(1e-12)));
    }

    #[test]
    fn nothing_is_proved_while_a_link_is_silent() {
        let test = ConflictTest::new(&ring_stats(), 1e-9);
        assert!(!test.is_proved(&Totals { silent: true, ..unmet(0.0) }));
    }
}
