//! Steers ADMM: it tunes ρ, and jumps to the average of recent rounds when they go in circles.
//!
//! Both go by how far the multipliers ν and the halves p have travelled in a window of rounds.
//! If mostly ν moves, the edges are enforced too weakly and ρ should rise; if mostly p, it should fall.

use super::OWN_ALLOWANCE;
use super::totals::{EXCUSABLE, Totals};
use crate::agent::{RELAXATION, Tuning};
use crate::plan::{DEFAULT_TOLERANCE, Plan};

/// A window lasts at least this many rounds, this many ideal time constants, and, unless an
/// average cuts it short, this fraction of the run so far.
const FEWEST_ROUNDS: f64 = 8.0;
const TIME_CONSTANTS: f64 = 0.8;
const OF_ELAPSED: f64 = 0.2;
/// The average is taken if its residual is under this fraction of the current one.
const WORTH_AVERAGING: f64 = 0.5;
/// ρ stays while the residual decays at this fraction of the ideal rate.
const GOOD_ENOUGH: f64 = 0.9;
/// The aim for the tilt, log(|Δν| / ρ|Δp|), and the band around it in which ρ stays. The aim is
/// above 0, because an oscillation has a tilt of 0 at any ρ and a lower ρ damps it better.
const AIM: f64 = 0.3;
const BAND: std::ops::Range<f64> = -0.05..0.5;
/// The most that log ρ changes at once: at first, and its range. It widens while changes agree in
/// direction, and narrows when they turn.
const FIRST_STRIDE: f64 = 0.8;
const STRIDES: (f64, f64) = (0.08, 1.3);
const WIDEN: f64 = 1.6;
const NARROW: f64 = 0.5;
/// ρ stays within this factor of the curvature.
const RANGE: f64 = 1e9;
/// Under faults a conflict cannot be told from slow progress, and a high ρ lets x wander. So ρ gets no
/// further than this factor from where it was when the edges' residual last halved. With
/// constraints there is no such limit, since the residual may not move at all until ρ is high.
const UNREWARDED: f64 = 10.0;

#[derive(Clone, Debug)]
pub struct AdaptiveRho {
    /// Residuals with |r|² under this times |e|² look like a conflict.
    conflict_gap: f64,
    /// The bound on the coupling, which is about twice the largest degree.
    degree: f64,
    /// θ, less what lost and late messages take from it.
    relaxation: f64,
    tolerance: f64,
    flattest: f64,
    shortest_window: f64,
    /// The round at which this window began.
    since: u64,
    /// The residual then.
    residual: f64,
    /// The decay per round that the best ρ gives when all agents are alike. It is known only if every P = I.
    ideal_decay: f64,
    /// The last change in log ρ.
    last_change: f64,
    stride: f64,
    /// The typical curvature that ρ is for.
    curvature: f64,
    /// Under faults, the edges' residual when it last halved, and ρ over the curvature then.
    rewarded: Option<(f64, f64)>,
}

impl AdaptiveRho {
    pub fn new(plan: &Plan, agents: usize) -> Self {
        let stats = &plan.stats;
        // Constraints can chain agents together as weakly as a path does.
        let weakening = if stats.has_constraints { (agents as f64).powi(2) } else { 1.0 };
        Self {
            conflict_gap: 0.25 * stats.coupling.gap / weakening,
            degree: stats.coupling.bound.max(1.0),
            relaxation: RELAXATION * plan.activity(),
            tolerance: plan.tolerance.max(DEFAULT_TOLERANCE),
            flattest: stats.scale.flattest(),
            shortest_window: (TIME_CONSTANTS / plan.admm_decay()).max(FEWEST_ROUNDS),
            since: 0,
            residual: 0.0,
            ideal_decay: if stats.coupling.is_laplacian {
                plan.admm_decay()
            } else {
                f64::INFINITY
            },
            last_change: 0.0,
            stride: FIRST_STRIDE,
            curvature: stats.scale.typical,
            rewarded: (plan.faults.is_some() && !stats.has_constraints).then_some((f64::MAX, 0.0)),
        }
    }

    /// The tuning from `round` on, if a window ends there.
    pub fn retune(&mut self, round: u64, rho: f64, totals: &Totals) -> Option<Tuning> {
        let window = (round - self.since) as f64;
        let noise = 100.0 * totals.round_off;
        let (dual, primal) = (totals.dual_travel / rho, totals.primal_travel);
        // Each round moves z by θ times its residual, so the average's residual is the net travel over θ × rounds.
        let averaged = dual.hypot(primal) / (self.relaxation * window);
        let current = std::f64::consts::SQRT_2 * totals.edge_norm.hypot(totals.discord / rho);
        let average = averaged < WORTH_AVERAGING * current && totals.edge.max(totals.moved) > noise;
        if totals.silent {
            // What travels while a link is down says nothing about the whole, so the window starts again.
            (self.since, self.residual) = (round, current);
            return Some(Tuning([rho, 0.0]));
        } else if round == 0 {
            self.residual = current;
        }
        if window < self.shortest_window || (!average && window < OF_ELAPSED * self.since as f64) {
            return None;
        }
        self.since = round;

        let tilt_of = |dual: f64| ((dual + noise) / (primal + noise)).ln();
        let tilt = tilt_of(dual);
        // In a conflict ν drifts for ever, whatever ρ is. Then only the part of its travel that
        // pushes on some agent is a reason to raise ρ.
        let drifting = totals.imbalance_norm.powi(2) < self.conflict_gap * totals.edge_norm.powi(2);
        let pushing = if totals.imbalance > noise {
            self.relaxation * window * totals.imbalance_norm / self.degree.sqrt()
        } else {
            0.0
        };
        let rising = if drifting { tilt_of(pushing.min(dual)) } else { tilt };
        let decay = (self.residual / current).ln() / window;
        self.residual = if average { averaged } else { current };
        let change: f64 = match tilt {
            // There is nothing to gain, and every change disturbs the run.
            _ if decay > GOOD_ENOUGH * self.ideal_decay => 0.0,
            _ if rising >= BAND.end => self.limit(0.5 * (rising - AIM)),
            // Travel that rounding drives is no reason to go faster.
            _ if totals.stationarity_above_noise == 0.0
                && totals.own_stationarity.0
                    <= OWN_ALLOWANCE * self.tolerance.max(totals.floor()) =>
            {
                0.0
            }
            _ if tilt < BAND.start => self.limit(if average { 0.5 } else { 1.0 } * (tilt - AIM)),
            _ => 0.0,
        };
        // ρ is in the units of curvature, so it follows that too, as after a stiff start.
        let typical = totals.scale.typical.max(self.flattest);
        if let Some(rewarded) =
            self.rewarded.as_mut().filter(|rewarded| totals.edge_norm <= 0.5 * rewarded.0)
        {
            *rewarded = (totals.edge_norm, rho / self.curvature);
        }
        let following = (typical / self.curvature).clamp(0.01, 10.0);
        self.curvature *= following;
        // Rounding must not outgrow the tolerance. A high ρ magnifies that of x in the gradient. A low
        // one magnifies that of ν in x, which is borne only while x is still on its way.
        let (tolerance, stiff) =
            (self.tolerance.max(totals.floor()), typical.max(totals.scale.mean));
        let highest =
            (stiff * (tolerance / totals.floor()).clamp(EXCUSABLE, RANGE) / self.degree).max(rho);
        let is_lost_in_round_off =
            totals.round_off > tolerance && primal < noise * window && !drifting;
        let rho = if is_lost_in_round_off { rho * 10.0 } else { rho * following * change.exp() };
        let earned =
            self.rewarded.map_or(f64::INFINITY, |(_, ratio)| UNREWARDED * ratio * self.curvature);
        let rho = rho.min(highest).min(earned).max(typical / RANGE);
        rho.is_normal().then_some(Tuning([rho, f64::from(average)]))
    }

    pub fn archive(&mut self, archive: &mut crate::agent::Archive<'_>) {
        archive.word(&mut self.since);
        archive.reals([
            &mut self.residual,
            &mut self.last_change,
            &mut self.stride,
            &mut self.curvature,
        ]);
        archive.reals(self.rewarded.iter_mut().flat_map(|(residual, ratio)| [residual, ratio]));
    }

    fn limit(&mut self, change: f64) -> f64 {
        if self.last_change != 0.0 {
            let factor = if change * self.last_change > 0.0 { WIDEN } else { NARROW };
            self.stride = (self.stride * factor).clamp(STRIDES.0, STRIDES.1);
        }
        self.last_change = change;
        change.clamp(-self.stride, self.stride)
    }
}
