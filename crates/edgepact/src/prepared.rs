//! A problem with everything decided, ready for any transport.

use std::time::Instant;

use edgepact_core::faults::IncomingFaults;
use edgepact_core::plan::{Plan, ProblemStats};
use edgepact_core::problem::WarmState;
use edgepact_runtime::{AgentList, Job};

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
    pub agent_list: AgentList,
    optimum: Option<Vec<Vec<f64>>>,
    warm: Vec<Option<WarmState>>,
    incoming_faults: Vec<IncomingFaults>,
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
        let mut stats = ProblemStats::of(problem, settings)?;
        stats.warm_rho = warm.and_then(|warm| warm.rho).filter(|rho| rho.is_normal() && *rho > 0.0);
        let warm = warm
            .map(|warm| warm.deal(problem.network(), &mut stats.warnings))
            .transpose()?
            .unwrap_or_default();
        if !warm.is_empty()
            && stats.method != Method::Admm
            && (stats.method == Method::Agreement || !stats.has_objective)
        {
            stats.warnings.push("with no objectives to minimise, a flow ends nearest to its warm start, not to the problem's start".to_owned());
        }
        let incoming_faults = settings
            .network
            .as_ref()
            .map(|faults| faults.deal(problem.network(), settings.seed.unwrap_or(0)));
        let incoming_faults = incoming_faults.transpose()?.unwrap_or_default();
        let mut optimum = None;
        if reference {
            let Solution { status, agents, message, .. } = reference::solve(problem, settings)?;
            // On conflicting edges the run heads for the compromise, which is then what W is about.
            if matches!(status, Status::Converged | Status::Infeasible) {
                optimum = Some(agents.into_iter().map(|agent| agent.x).collect());
            } else {
                stats.warnings.push(format!("W is not measured, because {message}"));
            }
        }
        let agent_list = AgentList::of(problem.network(), optimum.is_some());
        let plan = Plan::new(&stats, settings)?;
        Ok(Self {
            problem: problem.clone(),
            settings: settings.clone(),
            plan,
            agent_list,
            optimum,
            warm,
            incoming_faults,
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
            incoming_faults: &self.incoming_faults,
            saved: None,
        }
    }

    /// Tells its checkpoints from those of any other problem.
    pub fn fingerprint(&self) -> edgepact_runtime::checkpoint::Fingerprint {
        crate::stored::fingerprint(&self.job(), &self.settings)
    }
}
