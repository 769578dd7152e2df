//! A problem with everything decided, ready for any transport.

use std::sync::Arc;
use std::time::Instant;

use edgepact_core::faults::IncomingFaults;
use edgepact_core::limits;
use edgepact_core::method::{AnyAlgorithm, descriptor, message_lengths};
use edgepact_core::plan::Plan;
use edgepact_core::problem::WarmState;
use edgepact_core::stats::ProblemStats;
use edgepact_runtime::checkpoint::Fingerprint;
use edgepact_runtime::{AgentList, Job};

use crate::{
    Cause, Error, Method, Place, Problem, ProblemError, RunError, Settings, Solution, Status,
    WarmStart, reference, stored,
};

/// What a user has asked to be solved.
#[derive(Clone)]
pub struct Request {
    pub problem: Problem,
    pub settings: Settings,
    /// The user's own method.
    pub algorithm: Option<Arc<AnyAlgorithm>>,
    /// Whether to solve centrally first, so that the run can measure W.
    pub reference: bool,
    pub warm: Option<WarmStart>,
}

/// A checked problem, with what its agents are given.
pub struct Prepared {
    pub problem: Problem,
    pub settings: Settings,
    pub stats: ProblemStats,
    pub algorithm: Arc<AnyAlgorithm>,
    pub agent_list: AgentList,
    optimum: Option<Vec<Vec<f64>>>,
    warm: Vec<Option<WarmState>>,
    incoming_faults: Vec<IncomingFaults>,
    /// When setting up began.
    pub started: Instant,
}

impl Request {
    pub fn new(problem: &Problem, settings: &Settings) -> Self {
        let (problem, settings) = (problem.clone(), settings.clone());
        Self { problem, settings, algorithm: None, reference: false, warm: None }
    }

    pub fn prepare(self) -> Result<Prepared, Error> {
        let Self { problem, mut settings, algorithm, reference, warm } = self;
        let (started, network) = (Instant::now(), problem.network());
        settings.check()?;
        settings.method = algorithm.as_ref().map(|_| Method::Custom).or(settings.method);
        let method = descriptor(settings.implied_method());
        let mut stats = ProblemStats::of(network, settings.implied_method(), method.capabilities)?;

        stats.warm_rho =
            warm.as_ref().and_then(|warm| warm.rho).filter(|rho| rho.is_normal() && *rho > 0.0);
        let warm = warm
            .map(|warm| warm.deal(network, &mut stats.warnings))
            .transpose()?
            .unwrap_or_default();
        if !warm.is_empty() && method.capabilities.depends_on_path(stats.has_objective) {
            let warning = "with no objectives to minimise, a flow ends nearest to its warm start, not to the problem's start";
            stats.warnings.push(warning.to_owned());
        }
        let faults = settings
            .network
            .as_ref()
            .map(|faults| faults.deal(network, settings.seed.unwrap_or(0)));
        let incoming_faults = faults.transpose()?.unwrap_or_default();

        let mut optimum = None;
        if reference || algorithm.is_some() {
            let Solution { status, agents, message, .. } = reference::solve(&problem, &settings)?;
            // On conflicting edges the run heads for the compromise, which is then what W is about.
            if matches!(status, Status::Converged | Status::Infeasible) {
                optimum = Some(agents.into_iter().map(|agent| agent.x).collect());
            } else if algorithm.is_some() {
                return Err(RunError::NoOptimum(message).into());
            } else {
                stats.warnings.push(format!("W is not measured, because {message}"));
            }
        }
        let config = Plan::new(&stats, &settings)?.method_config();
        let algorithm = match algorithm {
            Some(own) => check_messages(&problem, &settings, &*own).map(|()| own)?,
            None => (method.algorithm)(&config)?,
        };
        let agent_list = AgentList::of(network, optimum.is_some());
        Ok(Prepared {
            problem,
            settings,
            stats,
            algorithm,
            agent_list,
            optimum,
            warm,
            incoming_faults,
            started,
        })
    }
}

/// The builder has bounded the messages of our own methods, but cannot know a user's.
fn check_messages(
    problem: &Problem,
    settings: &Settings,
    algorithm: &AnyAlgorithm,
) -> Result<(), ProblemError> {
    let network = problem.network();
    let sent = (0..network.agents.len()).map(|agent| {
        let local = network.local(agent);
        let lengths =
            local.links.iter().map(|link| message_lengths(algorithm, &local, link).0 as u64);
        lengths.fold(0, u64::saturating_add)
    });
    let held_back = settings.network.as_ref().map_or(0, |faults| faults.delay.1);
    let numbers = sent.fold(0, u64::saturating_add).saturating_mul(1 + held_back);
    limits::NUMBERS.check(numbers).map_err(|cause| cause.at(Place::Problem))
}

impl Prepared {
    /// The plan of a run that has yet to start.
    pub fn plan(&self) -> Result<Plan, ProblemError> {
        Plan::new(&self.stats, &self.settings)
    }

    /// The agents to start.
    pub fn job(&self) -> Job<'_> {
        Job {
            network: self.problem.network(),
            optimum: self.optimum.as_deref(),
            warm: &self.warm,
            incoming_faults: &self.incoming_faults,
        }
    }

    /// Tells its checkpoints from those of any other problem.
    pub fn fingerprint(&self) -> Result<Fingerprint, ProblemError> {
        self.check_method_is_portable()?;
        Ok(stored::fingerprint(&self.job(), &self.settings))
    }

    /// Refuses what only this process can run.
    pub fn check_portable(&self) -> Result<(), ProblemError> {
        self.check_method_is_portable()?;
        self.problem.network().check_portable()
    }

    /// Another process, or a later run, can make the agents only of a method that it knows by name.
    fn check_method_is_portable(&self) -> Result<(), ProblemError> {
        let named = self.stats.method.name().parse::<Method>();
        named
            .map(drop)
            .map_err(|_| Cause::NotPortable("the method").at(Place::Setting { key: "method" }))
    }
}
