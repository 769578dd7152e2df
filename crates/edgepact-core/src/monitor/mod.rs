//! The coordinator's decisions: when to look, when to retune, and when and why to stop.
//!
//! They depend on the round and the measurements alone, so every transport makes the same ones.

mod balancer;
mod decay;
mod explain;
mod pacer;
mod totals;

pub use totals::{ROUNDING, Totals};

use crate::agent::{Archive, Measurement, Recipe, StepFailure, Tuning};
use crate::plan::{Plan, Scheme};
use crate::solution::{Parameters, Progress, Status};
use balancer::AdaptiveRho;
use decay::Decay;
use pacer::StepSizeController;

/// Checks are this fraction of the run apart, so a run overshoots by 4% and its trace stays short.
const SPACING: u64 = 24;
/// Up to this many agents, a flow's first steps are followed one by one, since its step may have to change.
const FEW_AGENTS: usize = 100;
/// A check costs a few rounds. With more agents, checks are this many rounds apart at least.
const CHEAP_INTERVAL: u64 = 8;
/// ADMM's checks may be a round further apart for every so many agents.
const AGENTS_PER_ROUND: u64 = 12;
/// The distance still to go must be estimated within this many tolerances.
const DISTANCE_ALLOWANCE: f64 = 100.0;
/// Once a conflict is proved, an edge is named if its residual is this many times all that still moves.
const NAMING: f64 = 1e4;
/// Stationarity by an agent's own strength must be within this many tolerances. It is generous,
/// because a soft agent is often held in place by stiffer neighbours.
pub const OWN_ALLOWANCE: f64 = 1000.0;
/// A state this many times larger than anything at the start has diverged.
const RUNAWAY: f64 = 1e12;
/// One this many times larger may have stopped only because its slope has sunk into rounding.
const FAR: f64 = 1e7;

/// What to do after a check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// Go on, with a new tuning if there is one.
    Continue(Option<Tuning>),
    /// Stop at this round.
    Stop(Ending),
}

/// Why a run stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// Both residuals and the estimated error are small.
    Converged,
    /// The simulated time reached `until`.
    TimeReached,
    /// The rounds ran out.
    RoundLimit,
    /// The seconds ran out.
    TimeLimit,
    /// The user asked.
    Interrupted,
    /// The edges cannot all be met.
    Infeasible,
    /// A state ran away.
    Diverged {
        /// The index of the first agent to fail, or else the farthest out.
        agent: usize,
        /// Its fault, if it had to stop.
        failure: Option<StepFailure>,
    },
}

impl Ending {
    /// The status that the result carries.
    pub fn status(self) -> Status {
        match self {
            Self::Converged => Status::Converged,
            Self::TimeReached => Status::TimeReached,
            Self::RoundLimit => Status::RoundLimit,
            Self::TimeLimit => Status::TimeLimit,
            Self::Interrupted => Status::Interrupted,
            Self::Infeasible => Status::Infeasible,
            Self::Diverged { .. } => Status::Diverged,
        }
    }
}

/// Follows one run.
#[derive(Clone, Debug)]
pub struct Monitor {
    plan: Plan,
    shortest_interval: u64,
    memory: State,
}

/// Everything that a monitor has learnt, for a checkpoint.
#[derive(Clone, Debug, PartialEq)]
pub struct MonitorState {
    /// The state of the method's tuning.
    pub controller: Vec<u64>,
    /// (round, residual) at every check.
    pub residuals: Vec<(u64, f64)>,
    /// The round of the next check.
    pub next_check: u64,
    /// The largest length that the start suggests.
    pub start_size: f64,
}

#[derive(Clone, Debug)]
struct State {
    /// With the parameters in force.
    recipe: Recipe,
    steering: Steering,
    decay: Decay,
    next_check: u64,
    /// The largest length that the start suggests.
    reach: f64,
}

#[derive(Clone, Debug)]
enum Steering {
    Flow(StepSizeController),
    Admm(AdaptiveRho),
    /// ADMM with the user's ρ.
    None,
}

impl Monitor {
    /// A monitor whose first check is at round 0.
    pub fn new(plan: &Plan, agents: usize) -> Self {
        let steering = match plan.scheme {
            Scheme::Flow(flow) => Steering::Flow(StepSizeController::new(flow, plan.stats.scale)),
            Scheme::Admm { fixed_rho: None } => Steering::Admm(AdaptiveRho::new(plan, agents)),
            Scheme::Admm { .. } => Steering::None,
        };
        let memory = State {
            recipe: plan.recipe,
            steering,
            decay: Decay::default(),
            next_check: 0,
            reach: 1.0,
        };
        Self { plan: plan.clone(), shortest_interval: shortest_interval(plan, agents), memory }
    }

    /// What it has learnt, for a checkpoint.
    pub fn memory(&mut self) -> MonitorState {
        let mut controller = Vec::new();
        self.archive(&mut Archive::Saving(&mut controller));
        let State { decay, next_check, reach, .. } = self.memory.clone();
        MonitorState { controller, residuals: decay.checks, next_check, start_size: reach }
    }

    /// Goes on from a checkpoint, and says whether that fitted.
    #[must_use]
    pub fn recall(&mut self, memory: MonitorState) -> bool {
        let mut archive = Archive::Restoring(Some(&memory.controller));
        self.archive(&mut archive);
        self.memory.decay.checks = memory.residuals;
        (self.memory.next_check, self.memory.reach) = (memory.next_check, memory.start_size);
        archive.is_used_up()
    }

    fn archive(&mut self, archive: &mut Archive<'_>) {
        match &mut self.memory.recipe {
            Recipe::Flow { tuning, .. } => archive.reals([&mut tuning.step, &mut tuning.gain]),
            Recipe::Admm { rho, .. } => archive.reals([rho]),
        }
        match (&mut self.memory.steering, self.memory.recipe) {
            (Steering::Flow(pacer), Recipe::Flow { tuning, .. }) => pacer.archive(archive, tuning),
            (Steering::Admm(balancer), _) => balancer.archive(archive),
            _ => {}
        }
    }

    /// The last round that the limit allows. Stopping there is a pause, so a resumed run is as if unbroken.
    pub fn last_round(&self) -> u64 {
        let step = self.plan.recipe.rounds_per_step();
        self.plan.max_rounds / step * step
    }

    /// The round that [`judge`](Self::judge) must be called at next.
    pub fn next_check(&self) -> u64 {
        self.memory.next_check
    }

    /// The parameters in force.
    pub fn parameters(&self) -> Parameters {
        self.memory.recipe.parameters()
    }

    fn pacer(&self) -> Option<&StepSizeController> {
        match &self.memory.steering {
            Steering::Flow(pacer) => Some(pacer),
            _ => None,
        }
    }

    /// Sums one measurement from each agent.
    pub fn totals<'a>(
        &self,
        measurements: impl ExactSizeIterator<Item = &'a Measurement> + Clone,
    ) -> Totals {
        let weight = match self.memory.recipe {
            Recipe::Flow { tuning, .. } => tuning.gain,
            Recipe::Admm { rho, .. } => rho,
        };
        Totals::of(measurements, weight, self.plan.stats.coupling.bound)
    }

    /// What an observer is shown of `totals`.
    pub fn progress(&self, round: u64, totals: &Totals, has_optimum: bool) -> Progress {
        Progress {
            round,
            time: self.pacer().map(|pacer| pacer.time(round)),
            objective: totals.objective,
            edge_residual: totals.edge,
            stationarity: totals.stationarity,
            v: totals.v,
            w: has_optimum.then_some(totals.w),
        }
    }

    /// Decides what follows the check that is due.
    pub fn judge(&mut self, totals: &Totals) -> Verdict {
        let round = self.memory.next_check;
        if round == 0 {
            let lengths = [totals.magnitude, totals.edge, totals.stationarity, totals.slope];
            self.memory.reach = lengths.into_iter().fold(1.0, f64::max);
        }
        self.memory.decay.record(round, self.feasibility(totals).max(totals.stationarity));
        if let Some(ending) = self.ending(round, totals) {
            return Verdict::Stop(ending);
        }
        let tuning = match (&mut self.memory.steering, self.memory.recipe) {
            (Steering::Flow(pacer), _) => {
                pacer.retune(round, totals).map(|new| Tuning([new.step, new.gain]))
            }
            (Steering::Admm(balancer), Recipe::Admm { rho, .. }) => {
                balancer.retune(round, rho, totals)
            }
            _ => None,
        };
        tuning.into_iter().for_each(|tuning| self.memory.recipe.tune(tuning));
        let step = self.memory.recipe.rounds_per_step();
        let interval = (round / SPACING).max(self.shortest_interval).next_multiple_of(step);
        let left = self.pacer().map_or(u64::MAX, |pacer| pacer.rounds_left(round).max(step));
        self.memory.next_check = round.saturating_add(interval.min(left));
        Verdict::Continue(tuning)
    }

    /// The residual above which an edge is part of a conflict. It is infinite if there is none.
    pub fn conflict_threshold(&self, ending: Ending, totals: &Totals) -> f64 {
        if self.is_conflict(totals) || ending == Ending::Converged {
            self.tolerance(totals).max(self.removable(totals).min(NAMING * totals.imbalance_norm))
        } else {
            f64::INFINITY
        }
    }

    fn ending(&self, round: u64, totals: &Totals) -> Option<Ending> {
        if let Some((failure, agent)) = totals.failure {
            Some(Ending::Diverged { agent, failure: Some(failure) })
        } else if totals.magnitude > RUNAWAY * self.memory.reach {
            Some(Ending::Diverged { agent: totals.farthest, failure: None })
        } else if self.pacer().is_some_and(|pacer| pacer.has_arrived(round)) {
            Some(Ending::TimeReached)
        } else if self.plan.until().is_some() || totals.silent {
            // Nothing is claimed on the strength of a link that is down.
            None
        } else if self.has_converged(totals) {
            Some(Ending::Converged)
        } else {
            self.is_infeasible(totals).then_some(Ending::Infeasible)
        }
    }

    fn tolerance(&self, totals: &Totals) -> f64 {
        self.plan.tolerance.max(totals.floor())
    }

    /// The residual that vanishes at an answer: the edges' own, or r for a compromise.
    fn feasibility(&self, totals: &Totals) -> f64 {
        if self.plan.least_squares { totals.imbalance } else { totals.edge }
    }

    fn is_balanced(&self, totals: &Totals) -> bool {
        let rounding =
            totals.round_off.min(100.0 * self.tolerance(totals)) * self.plan.stats.coupling.bound;
        totals.imbalance <= self.plan.tolerance.max(rounding)
    }

    /// Whether the edges are met, or as nearly as they can be if that is accepted.
    fn is_feasible(&self, totals: &Totals) -> bool {
        let (tolerance, unit_spread) = (self.tolerance(totals), self.plan.stats.unit_spread);
        let is_met = totals.edge <= unit_spread.allowed_residual(tolerance, totals.floor());
        match (self.plan.least_squares, unit_spread.is_weak()) {
            (false, _) => is_met,
            (true, false) => self.is_balanced(totals),
            (true, true) => is_met || (self.is_balanced(totals) && self.is_conflict(totals)),
        }
    }

    fn has_converged(&self, totals: &Totals) -> bool {
        let tolerance = self.tolerance(totals);
        if !(self.is_feasible(totals) && totals.stationarity_above_noise <= tolerance) {
            return false;
        }
        let is_clear = totals.own_stationarity.0 <= OWN_ALLOWANCE * tolerance;
        if is_clear
            && totals.stationarity_above_noise == 0.0
            && self.feasibility(totals) <= totals.round_off
            && !self.memory.decay.is_falling()
        {
            // Only rounding is left, though it may push x along a flat direction for ever.
            return true;
        } else if self.memory.next_check == 0
            || (!is_clear && totals.magnitude > FAR * self.memory.reach)
        {
            return false;
        }
        // Small residuals can hide a large error, so x must also be coming to rest.
        totals.moved <= totals.round_off.min(tolerance)
            || (totals.own_stationarity_above_noise <= OWN_ALLOWANCE * tolerance
                && self.memory.decay.distance_left(totals.moved) <= DISTANCE_ALLOWANCE * tolerance)
    }

    /// A bound on how much of the edge residual e any change of x could remove. That part lies
    /// in the range of the edges' matrix, where |r|² ≥ μ |e|².
    fn removable(&self, totals: &Totals) -> f64 {
        let stats = &self.plan.stats;
        let most = if stats.has_constraints { stats.unit_spread.root_gap() } else { f64::INFINITY };
        totals.imbalance_norm / stats.coupling.gap_floor.sqrt().min(most)
    }

    /// Whether the residuals prove that the edges cannot all be met. A slow run cannot pass this.
    fn is_conflict(&self, totals: &Totals) -> bool {
        !totals.silent && totals.edge > self.tolerance(totals) + 4.0 * self.removable(totals)
    }

    /// A conflict, once it has settled enough to tell which edges are in it.
    fn is_infeasible(&self, totals: &Totals) -> bool {
        // Under faults ADMM jitters around a conflict for ever, so the proof alone has to do.
        let jitters = self.plan.faults.is_some() && self.plan.flow().is_none();
        !self.plan.least_squares
            && (jitters || self.is_balanced(totals))
            && self.is_conflict(totals)
    }
}

/// The fewest rounds between two checks.
fn shortest_interval(plan: &Plan, agents: usize) -> u64 {
    let least = if agents <= FEW_AGENTS { 1 } else { CHEAP_INTERVAL };
    match plan.scheme {
        Scheme::Flow(_) => least,
        // ADMM's runs are short, so the early checks would be much of their cost.
        Scheme::Admm { .. } => {
            let of_the_run = plan.expected_rounds() as u64 / SPACING;
            of_the_run.min(agents as u64 / AGENTS_PER_ROUND).clamp(least, 6 * CHEAP_INTERVAL)
        }
    }
}
