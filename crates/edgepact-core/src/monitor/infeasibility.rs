//! Proves from the residuals that the edges cannot all be met.
//!
//! Let e be all the edges' residuals, and r = H'e the gradient of ½|e|² in x. The part of e that a change of x
//! could remove lies in the range of H, where |r|² ≥ μ|e|². So that part is at most |r|/√μ, and a residual well
//! above it is a Farkas certificate. A run that is merely slow has a large r, and cannot pass for a conflict.
//!
//! μ has a sure bound only on plain edges. Rows that are nearly parallel, and active constraints, can make it as
//! small as they like. There the certificate has to stand without it: no solution lies within |e|²/|r| of x.

use crate::measure::Totals;
use crate::stats::{Coupling, ProblemStats};

/// What stands in for √μ when agents have constraints.
const CONSTRAINED_ROOT_GAP: f64 = 1e-6;

/// μ is an estimate, so a residual must be this many times the bound on what could be removed.
const SAFETY: f64 = 4.0;
/// Once a conflict is proved, an edge is named if its residual is this many times |r|. The bound
/// |r|/√μ would leave out true members on a long graph.
const NAMING: f64 = 1e4;
/// The rounding of large multipliers may excuse at most this many tolerances of r.
const MOST_EXCUSED: f64 = 100.0;

/// In a true conflict r falls to rounding error, while rows that cross at an angle θ leave |r| = θ|e|. So r must be
/// this small a fraction of e, or within a few rounding errors.
const SHALLOWEST: f64 = 1e-10;
const ROUNDING_ERRORS: f64 = 4.0;
/// Even then, rounding hides an r, and the distance that is ruled out must be this many times the variables' size.
const RADIUS: f64 = 30.0;

/// The edges' residuals at a point that no allowed move improves, or nearly so.
#[derive(Clone, Copy, Debug)]
pub struct Certificate {
    /// |e|.
    pub residual: f64,
    /// |r|.
    pub imbalance: f64,
    /// The rounding error in an r.
    pub round_off: f64,
}

impl Certificate {
    /// Whether r has vanished as it would in a true conflict, so that x is the best compromise.
    pub fn is_stationary(self) -> bool {
        self.imbalance <= (SHALLOWEST * self.residual).max(ROUNDING_ERRORS * self.round_off)
    }

    /// Whether it also rules out a solution anywhere near, for variables of this `size`.
    pub fn is_proof(self, size: f64) -> bool {
        self.is_stationary()
            && self.residual.powi(2) >= RADIUS * size * self.imbalance.max(self.round_off)
    }
}

pub struct ConflictTest {
    tolerance: f64,
    /// A value that √μ is safely above.
    root_gap: f64,
    /// A bound on the largest eigenvalue of H'H.
    bound: f64,
    /// Whether μ is sure.
    pub is_gap_sure: bool,
    size: f64,
}

impl ConflictTest {
    pub fn new(stats: &ProblemStats, tolerance: f64) -> Self {
        let Coupling { gap_floor, bound, is_laplacian, .. } = stats.coupling;
        let root_gap = if stats.has_constraints {
            gap_floor.sqrt().min(CONSTRAINED_ROOT_GAP)
        } else {
            gap_floor.sqrt()
        };
        Self {
            tolerance,
            root_gap,
            bound,
            is_gap_sure: is_laplacian && !stats.has_constraints,
            size: stats.units.length,
        }
    }

    /// Whether the residuals prove that the edges cannot all be met.
    pub fn is_proved(&self, totals: &Totals) -> bool {
        self.is_likely(totals) && (self.is_gap_sure || self.certificate(totals).is_proof(self.size))
    }

    /// Whether they would, if μ were sure.
    pub fn is_likely(&self, totals: &Totals) -> bool {
        !totals.silent
            && totals.edge
                > totals.at_least_resolution(self.tolerance) + SAFETY * self.removable(totals)
    }

    /// Whether no other x comes nearer to meeting the edges.
    pub fn is_best_compromise(&self, totals: &Totals) -> bool {
        self.is_at_compromise(totals)
            && (self.is_gap_sure || self.certificate(totals).is_stationary())
    }

    fn certificate(&self, totals: &Totals) -> Certificate {
        // Rounding errors add up over the agents as the r_i themselves do.
        let agents =
            if totals.imbalance > 0.0 { totals.imbalance_norm / totals.imbalance } else { 1.0 };
        Certificate {
            residual: totals.edge_norm,
            imbalance: totals.imbalance_norm,
            round_off: totals.round_off * agents,
        }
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
    fn rows_that_cross_at_a_shallow_angle_are_no_conflict() {
        let test = ConflictTest::new(&ProblemStats { has_constraints: true, ..ring_stats() }, 1e-9);
        for (edge, angle) in [(1.0, 1e-8), (1e-7, 1e-7), (1e-7, 1e-12)] {
            assert!(
                !test.is_proved(&Totals { edge, edge_norm: edge, ..unmet(angle * edge) }),
                "{edge} {angle}"
            );
        }
    }

    #[test]
    fn nothing_is_proved_while_a_link_is_silent() {
        let test = ConflictTest::new(&ring_stats(), 1e-9);
        assert!(!test.is_proved(&Totals { silent: true, ..unmet(0.0) }));
    }
}
