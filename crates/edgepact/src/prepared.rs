//! A problem with everything decided, ready for any transport.

use std::time::Instant;

use edgepact_core::plan::Plan;
use edgepact_runtime::{Coordinator, Job, Roster};

use crate::{Error, Interrupt, Observer, Problem, Settings, Solution, Status, reference};

/// A checked problem, with its plan.
#[derive(Debug)]
pub struct Prepared {
    /// The problem.
    pub problem: Problem,
    /// How it will be solved.
    pub plan: Plan,
    /// What the coordinator is told of the agents.
    pub roster: Roster,
    optimum: Option<Vec<Vec<f64>>>,
    started: Instant,
}

impl Prepared {
    /// With `reference`, it first solves centrally so that the run can measure W.
    pub fn new(problem: &Problem, settings: &Settings, reference: bool) -> Result<Self, Error> {
        let started = Instant::now();
        let mut plan = Plan::new(problem, settings)?;
        let mut optimum = None;
        if reference {
            let Solution { status, agents, message, .. } = reference::solve(problem, settings)?;
            // On conflicting edges the run heads for the compromise, which is then what W is about.
            if matches!(status, Status::Converged | Status::Infeasible) {
                optimum = Some(agents.into_iter().map(|agent| agent.x).collect());
            } else {
                plan.warnings.push(format!("W is not measured, because {message}"));
            }
        }
        let roster = Roster::of(problem.network(), optimum.is_some());
        Ok(Self { problem: problem.clone(), plan, roster, optimum, started })
    }

    /// The agents to start.
    pub fn job(&self) -> Job<'_> {
        Job {
            network: self.problem.network(),
            recipe: self.plan.recipe,
            optimum: self.optimum.as_deref(),
        }
    }

    /// The coordinator to lead them.
    pub fn coordinator<'a>(
        &'a self,
        transport: &'static str,
        trajectory: bool,
        observer: &'a mut dyn Observer,
        interrupts: &'a [Interrupt],
    ) -> Coordinator<'a> {
        let Self { plan, roster, started, .. } = self;
        Coordinator { plan, roster, transport, trajectory, observer, interrupts, started: *started }
    }
}
