//! A problem with everything decided, ready for any transport.

use std::time::Instant;

use edgepact_core::faults::Reception;
use edgepact_core::plan::{Plan, Survey};
use edgepact_core::problem::Warm;
use edgepact_runtime::{Job, Roster};

use crate::{Error, Method, Problem, Settings, Solution, Status, WarmStart, reference};

/// A checked problem, with its plan.
#[derive(Debug)]
pub struct Prepared {
    /// The problem.
    pub problem: Problem,
    /// What the user asked for.
    pub settings: Settings,
    /// How it will be solved.
    pub plan: Plan,
    /// What the coordinator is told of the agents.
    pub roster: Roster,
    optimum: Option<Vec<Vec<f64>>>,
    warm: Vec<Option<Warm>>,
    receptions: Vec<Reception>,
    /// When setting up began.
    pub started: Instant,
}

impl Prepared {
    /// With `reference`, it first solves centrally so that the run can measure W.
    pub fn new(
        problem: &Problem,
        settings: &Settings,
        reference: bool,
        warm: Option<&WarmStart>,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        settings.check()?;
        let mut survey = Survey::of(problem, settings)?;
        survey.warm_rho =
            warm.and_then(|warm| warm.rho).filter(|rho| rho.is_normal() && *rho > 0.0);
        let warm = warm
            .map(|warm| warm.deal(problem.network(), &mut survey.warnings))
            .transpose()?
            .unwrap_or_default();
        if !warm.is_empty()
            && survey.method != Method::Admm
            && (survey.method == Method::Agreement || !survey.has_objective)
        {
            survey.warnings.push("with no objectives to minimise, a flow ends nearest to its warm start, not to the problem's start".to_owned());
        }
        let receptions = settings
            .network
            .as_ref()
            .map(|faults| faults.deal(problem.network(), settings.seed.unwrap_or(0)));
        let receptions = receptions.transpose()?.unwrap_or_default();
        let mut optimum = None;
        if reference {
            let Solution { status, agents, message, .. } = reference::solve(problem, settings)?;
            // On conflicting edges the run heads for the compromise, which is then what W is about.
            if matches!(status, Status::Converged | Status::Infeasible) {
                optimum = Some(agents.into_iter().map(|agent| agent.x).collect());
            } else {
                survey.warnings.push(format!("W is not measured, because {message}"));
            }
        }
        let roster = Roster::of(problem.network(), optimum.is_some());
        let plan = Plan::new(&survey, settings)?;
        Ok(Self {
            problem: problem.clone(),
            settings: settings.clone(),
            plan,
            roster,
            optimum,
            warm,
            receptions,
            started,
        })
    }

    /// The agents to start.
    pub fn job(&self) -> Job<'_> {
        Job {
            network: self.problem.network(),
            recipe: self.plan.recipe,
            optimum: self.optimum.as_deref(),
            warm: &self.warm,
            receptions: &self.receptions,
            saved: None,
        }
    }

    /// Tells its checkpoints from those of any other problem.
    pub fn fingerprint(&self) -> edgepact_runtime::checkpoint::Fingerprint {
        crate::stored::fingerprint(&self.job(), &self.settings)
    }
}
