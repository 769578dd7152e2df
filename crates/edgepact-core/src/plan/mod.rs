//! Everything that is decided before the first round.

mod admm;
mod coupling;
mod flow;
mod scale;
mod spectrum;
mod stats;
mod unit_spread;

pub use coupling::Coupling;
pub use flow::FlowPlan;
pub use scale::CurvatureScale;
pub use stats::ProblemStats;
pub use unit_spread::UnitSpread;

use crate::agent::Recipe;
use crate::error::{Cause, Place, ProblemError};
use crate::faults::Faults;
use crate::settings::{Integrator, Method, Settings};
use crate::words::{grouped, roughly};

/// In the units of x.
pub const DEFAULT_TOLERANCE: f64 = 1e-9;
const DEFAULT_MAX_ROUNDS: u64 = 1_000_000;
/// A run that is expected to need more rounds than this gets a warning.
const SLOW: f64 = 100_000.0;

/// The settings with every choice made. It holds no objective, offset or state.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// What it was made from.
    pub stats: ProblemStats,
    /// What was asked for, with the defaults for the tolerance and the rounds.
    pub settings: Settings,
    /// What the agents are told.
    pub recipe: Recipe,
    /// How the parameters are chosen as the run goes.
    pub scheme: Scheme,
    /// How small both residuals must be.
    pub tolerance: f64,
    /// The most rounds to run.
    pub max_rounds: u64,
    /// The most seconds to run.
    pub time_limit: Option<f64>,
    /// Whether a compromise between conflicting edges counts as an answer.
    pub least_squares: bool,
    /// The simulated faults, if there are any.
    pub faults: Option<Faults>,
    /// What the user should know before the run.
    pub warnings: Vec<String>,
}

/// A method's own settings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    /// A flow's.
    Flow(FlowPlan),
    /// ADMM's.
    Admm {
        /// The user's ρ. Without one, it tunes itself.
        fixed_rho: Option<f64>,
    },
}

impl Plan {
    /// Checks `settings` against what a survey found, and makes the remaining choices.
    pub fn new(stats: &ProblemStats, settings: &Settings) -> Result<Self, ProblemError> {
        settings.check()?;
        let faults = settings.network.clone().filter(|faults| !faults.is_perfect());
        if faults.is_some()
            && stats.method != Method::Admm
            && settings.integrator == Some(Integrator::Rk4)
        {
            return Err(Cause::NeedsPerfectLinks.at(Place::Setting { key: "integrator" }));
        }
        let (recipe, scheme) = if stats.method == Method::Admm {
            let rho = settings
                .rho
                .or(stats.warm_rho)
                .unwrap_or_else(|| admm::balanced_rho(stats, stats.coupling.common_degree));
            (
                Recipe::Admm { rho, anchored: !stats.has_objective },
                Scheme::Admm { fixed_rho: settings.rho },
            )
        } else {
            let flow = FlowPlan::new(stats.method, settings, stats.coupling);
            let FlowPlan { dual, integrator, .. } = flow;
            (
                Recipe::Flow { dual, integrator, tuning: flow.tuning(stats.scale) },
                Scheme::Flow(flow),
            )
        };
        let tolerance = settings.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let max_rounds = settings.max_rounds.unwrap_or(DEFAULT_MAX_ROUNDS);
        let mut plan = Self {
            stats: stats.clone(),
            settings: Settings {
                tolerance: Some(tolerance),
                max_rounds: Some(max_rounds),
                ..settings.clone()
            },
            recipe,
            scheme,
            tolerance,
            max_rounds,
            time_limit: settings.time_limit,
            least_squares: settings.least_squares.unwrap_or(false),
            faults,
            warnings: stats.warnings.clone(),
        };
        if plan.faults.is_some()
            && stats.method != Method::Admm
            && (stats.method == Method::Agreement || !stats.has_objective)
        {
            plan.warnings.push("with messages lost or late, a flow ends at some feasible point, and not at the one nearest the start; `admm` finds that one".to_owned());
        }
        let risky_step = plan.flow().and_then(|flow| flow.risky_step(stats.scale));
        plan.warnings.extend(
            [settings.unused_by(stats.method), risky_step, plan.slow_run()].into_iter().flatten(),
        );
        Ok(plan)
    }

    /// The flow's settings, if it is a flow.
    pub fn flow(&self) -> Option<FlowPlan> {
        match self.scheme {
            Scheme::Flow(flow) => Some(flow),
            Scheme::Admm { .. } => None,
        }
    }

    /// The simulated time to stop at, if there is one.
    pub fn until(&self) -> Option<f64> {
        self.flow()?.until
    }

    /// Roughly how many rounds the run will take, from a start some ten units away.
    pub fn expected_rounds(&self) -> f64 {
        self.rounds_with(self.scheme, self.stats.scale)
    }

    /// The same, allowing for the outages that it will have to wait out.
    pub fn expected_last_round(&self) -> f64 {
        let mut outages: Vec<_> = self
            .faults
            .iter()
            .flat_map(|faults| &faults.outages)
            .map(|outage| outage.rounds)
            .collect();
        outages.sort_unstable();
        let rounds = self.expected_rounds();
        let wait_out = |end: f64, (first, last): (u64, u64)| {
            if first as f64 <= end && self.until().is_none() {
                end.max(last as f64 + rounds)
            } else {
                end
            }
        };
        outages.into_iter().fold(rounds, wait_out)
    }

    /// The decay per round that ADMM is expected to reach with a good ρ.
    pub fn admm_decay(&self) -> f64 {
        admm::decay(&self.stats, admm::balanced_rho(&self.stats, self.stats.coupling.mean_degree))
            * self.activity()
    }

    /// Roughly how much of a round's progress survives the faults.
    pub fn activity(&self) -> f64 {
        1.0 / (1.0 + self.faults.as_ref().map_or(0.0, Faults::staleness))
    }

    /// The changes that would make the run much shorter, if any would, and by how much.
    pub fn faster(&self, scale: CurvatureScale) -> Option<String> {
        let current = self.rounds_with(self.scheme, scale);
        // Each option is a bigger change than those before it, so it has to be well ahead of them.
        let best_of = |options: Vec<(&'static str, Scheme)>, mut fewest: f64| {
            let mut best = None;
            for (change, scheme) in options {
                let rounds = self.rounds_with(scheme, scale);
                if rounds < fewest / 3.0 {
                    (best, fewest) = (Some((change, rounds)), rounds);
                }
            }
            best
        };
        let tuned = Scheme::Admm { fixed_rho: None };
        let (within, beyond) = match self.scheme {
            Scheme::Admm { .. } => (vec![("leaving `rho` out", tuned)], Vec::new()),
            Scheme::Flow(flow) => {
                let variants =
                    flow.variants().into_iter().map(|(change, flow)| (change, Scheme::Flow(flow)));
                (
                    variants.collect(),
                    flow.until.map_or(vec![("`--method admm`", tuned)], |_| Vec::new()),
                )
            }
        };
        let within = best_of(within, current);
        let beyond = best_of(beyond, within.map_or(current, |(_, rounds)| rounds));
        let advice: Vec<_> = within
            .into_iter()
            .chain(beyond)
            .map(|(change, rounds)| format!("{change}, which needs about {}", roughly(rounds)))
            .collect();
        (!advice.is_empty()).then(|| format!("try {}", advice.join(", or ")))
    }

    fn rounds_with(&self, scheme: Scheme, scale: CurvatureScale) -> f64 {
        let reduction = (10.0 / self.tolerance).clamp(10.0, 1e16);
        match scheme {
            Scheme::Flow(flow) => flow.rounds(scale, reduction),
            Scheme::Admm { fixed_rho } => {
                reduction.ln()
                    / fixed_rho.map_or(self.admm_decay(), |rho| admm::decay(&self.stats, rho))
            }
        }
    }

    fn slow_run(&self) -> Option<String> {
        let rounds = self.expected_rounds();
        if rounds <= SLOW {
            return None;
        }
        let past_limit = rounds > self.max_rounds as f64;
        let mut warning = format!(
            "this run looks slow: from the curvature at the start, expect about {} rounds",
            roughly(rounds)
        );
        if past_limit {
            warning += &format!(", past the limit of {}", grouped(self.max_rounds));
        }
        match self.faster(self.stats.scale) {
            Some(advice) => Some(format!("{warning}; {advice}")),
            None if past_limit => Some(format!("{warning}; try a higher `--max-rounds`")),
            None => Some(format!("{warning}; try a looser `--tolerance`, or more edges")),
        }
    }
}
