//! Everything that is decided before the first round.

mod coupling;
mod flow;
mod scale;
mod spectrum;
mod survey;

pub use coupling::Coupling;
pub use flow::FlowPlan;
pub use scale::Scale;
pub use survey::Survey;

use crate::agent::Recipe;
use crate::error::ProblemError;
use crate::settings::{Integrator, Settings};
use crate::words::{brief, grouped, roughly};

/// In the units of x.
pub const DEFAULT_TOLERANCE: f64 = 1e-9;
const DEFAULT_MAX_ROUNDS: u64 = 1_000_000;
/// A run that is expected to need more rounds than this gets a warning.
const SLOW: f64 = 100_000.0;

/// The settings with every choice made. It holds no objective, offset or state.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// What the agents are told.
    pub recipe: Recipe,
    /// How the step and gain are chosen.
    pub flow: FlowPlan,
    /// What the edges allow.
    pub coupling: Coupling,
    /// The objectives' size at the start.
    pub scale: Scale,
    /// How small both residuals must be.
    pub tolerance: f64,
    /// The most rounds to run.
    pub max_rounds: u64,
    /// The most seconds to run.
    pub time_limit: Option<f64>,
    /// Whether a compromise between conflicting edges counts as an answer.
    pub least_squares: bool,
    /// What the user should know before the run.
    pub warnings: Vec<String>,
}

impl Plan {
    /// Checks `settings` against what a survey found, and makes the remaining choices.
    pub fn new(survey: &Survey, settings: &Settings) -> Result<Self, ProblemError> {
        settings.check()?;
        let Survey { method, coupling, scale, warnings } = survey.clone();
        let flow = FlowPlan::new(method, settings, coupling);
        let mut plan = Self {
            recipe: Recipe { method, integrator: flow.integrator, tuning: flow.tuning(scale) },
            flow,
            coupling,
            scale,
            tolerance: settings.tolerance.unwrap_or(DEFAULT_TOLERANCE),
            max_rounds: settings.max_rounds.unwrap_or(DEFAULT_MAX_ROUNDS),
            time_limit: settings.time_limit,
            least_squares: settings.least_squares.unwrap_or(false),
            warnings,
        };
        plan.warnings.extend(plan.risky_step().into_iter().chain(plan.slow_run()));
        Ok(plan)
    }

    /// Roughly how many rounds the run will take, from a start some ten units away.
    pub fn expected_rounds(&self) -> f64 {
        self.rounds_with(self.flow, self.scale)
    }

    /// The longest step known to be stable at the start.
    pub fn stable_step(&self) -> f64 {
        self.flow.stable_step(self.recipe.tuning.gain, self.scale)
    }

    /// The flags that would make the run much shorter, if any would, and by how much.
    pub fn faster(&self, scale: Scale) -> Option<String> {
        let flow = self.flow;
        let implicit = FlowPlan { integrator: Integrator::Implicit, step: None, ..flow };
        let mut options = vec![
            ("leaving the step out", FlowPlan { step: None, ..flow }),
            ("`--integrator implicit` with no step given", implicit),
        ];
        // With `until`, another gain would be another trajectory.
        if flow.dual && flow.until.is_none() {
            options.push(("`--gain auto`", FlowPlan { gain: None, ..flow }));
            options.push((
                "`--gain auto --integrator implicit` with no step given",
                FlowPlan { gain: None, ..implicit },
            ));
        }
        let (mut best, mut fewest) = (None, self.rounds_with(flow, scale));
        for (change, option) in options {
            let rounds = self.rounds_with(option, scale);
            if rounds < fewest / 3.0 {
                (best, fewest) = (Some(change), rounds);
            }
        }
        best.map(|change| format!("try {change}, which needs about {}", roughly(fewest)))
    }

    fn rounds_with(&self, flow: FlowPlan, scale: Scale) -> f64 {
        flow.rounds(scale, (10.0 / self.tolerance).clamp(10.0, 1e16))
    }

    fn risky_step(&self) -> Option<String> {
        let (step, stable) = (self.flow.step?, self.stable_step());
        let limited = self.coupling.bound > 0.0 || self.flow.integrator != Integrator::Implicit;
        (limited && step > 1.25 * stable).then(|| {
            format!(
                "the step {} may be unstable; {} is safe at the start",
                brief(step),
                brief(stable)
            )
        })
    }

    fn slow_run(&self) -> Option<String> {
        let rounds = self.expected_rounds();
        if rounds <= SLOW {
            return None;
        }
        let past_limit = rounds > self.max_rounds as f64;
        let mut warning = format!("this flow is slow: expect about {} rounds", roughly(rounds));
        if past_limit {
            warning += &format!(", past the limit of {}", grouped(self.max_rounds));
        }
        match self.faster(self.scale) {
            Some(advice) => Some(format!("{warning}; {advice}")),
            None if past_limit => Some(format!("{warning}; try a higher `--max-rounds`")),
            None => Some(format!("{warning}; try a looser `--tolerance`, or more edges")),
        }
    }
}
