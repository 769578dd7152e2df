//! The coordinator: it starts the agents, follows their convergence, and stops them all at one round.

mod pace;
mod recorder;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use edgepact_core::agent::{EdgeReport, Parting};
use edgepact_core::monitor::{Ending, Monitor, Totals, Verdict};
use edgepact_core::plan::Plan;
use edgepact_core::problem::{Id, Network};
use edgepact_core::solution::{AgentState, Conflict, Multiplier, Progress, Solution};
use edgepact_core::words::listed;
use serde::{Deserialize, Serialize};

use crate::crew::Crew;
use crate::error::RunError;
use crate::order::{Leg, Order, Sent};
use pace::Pace;
use recorder::Recorder;

/// Watches a run. Any `FnMut(&Progress)` is one.
pub trait Observer: Send {
    /// Called at every check, and between checks about ten times a second. The agents wait for it.
    fn observe(&mut self, progress: &Progress);
}

impl<F: FnMut(&Progress) + Send> Observer for F {
    fn observe(&mut self, progress: &Progress) {
        self(progress);
    }
}

/// Asks a run to stop. The run still returns its result so far, with the status `Interrupted`.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// One that has not been triggered. Its clones trigger together.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every run that was given this to stop.
    pub fn trigger(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it has been triggered.
    pub fn is_triggered(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// All that the coordinator knows of the agents before the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Roster {
    /// Their names.
    pub ids: Vec<Id>,
    /// Their dimensions.
    pub dimensions: Vec<u32>,
    /// Whether they were given the optimum.
    pub has_optimum: bool,
}

impl Roster {
    /// The roster of `network`.
    pub fn of(network: &Network, has_optimum: bool) -> Self {
        let members = network.members.iter();
        let (ids, dimensions) =
            members.map(|member| (member.id.clone(), member.start.len() as u32)).unzip();
        Self { ids, dimensions, has_optimum }
    }
}

/// Leads one run. It never sees an objective, and relays no message between neighbours.
pub struct Coordinator<'a> {
    /// The method and its limits.
    pub plan: &'a Plan,
    /// The agents.
    pub roster: &'a Roster,
    /// The name of the transport, for the result.
    pub transport: &'static str,
    /// Whether to record a trajectory.
    pub trajectory: bool,
    /// Who is shown the progress.
    pub observer: &'a mut dyn Observer,
    /// Any of these stops the run.
    pub interrupts: &'a [Interrupt],
    /// When setting up began. The time limit counts from here.
    pub started: Instant,
}

impl Coordinator<'_> {
    /// Runs `crew` to an ending.
    pub async fn lead(self, mut crew: Crew) -> Result<Solution, RunError> {
        let mut monitor = Monitor::new(self.plan, self.roster.ids.len());
        let mut recorder = Recorder::new(self.roster, self.trajectory);
        let mut pace = Pace::new(self.plan.recipe.rounds_per_step());
        let (mut tuning, mut sent, mut setup) = (None, Sent::default(), None);

        let (ending, progress, totals) = loop {
            let to = pace.next_stop(monitor.next_check());
            let check = to == monitor.next_check();
            let leg = Leg {
                to,
                tuning: tuning.take(),
                check,
                follow: recorder.follow().filter(|_| check),
                timed: recorder.times(),
            };
            let reply = crew.obey(Order::Advance(leg)).await?;
            recorder.record_time(&reply.timings, pace.arrive(to));
            sent.add(reply.sent);
            setup.get_or_insert_with(|| self.started.elapsed());

            let totals = monitor.totals(&reply.measurements);
            let progress = monitor.progress(to, &totals, self.roster.has_optimum);
            self.observer.observe(&progress);
            if check {
                log(&progress);
                recorder.record(progress, reply.states);
                match monitor.judge(&totals) {
                    Verdict::Stop(ending) => break (ending, progress, totals),
                    Verdict::Continue(change) => tuning = change,
                }
                if let Some(tuning) = tuning {
                    tracing::debug!(round = to, ?tuning, "retuned");
                }
            }
            if let Some(ending) = self.outside_ending() {
                break (ending, progress, totals);
            }
        };

        let setup = setup.unwrap_or_default();
        let solve = self.started.elapsed() - setup;
        let partings = crew.obey(Order::Part).await?.partings;
        drop(crew);
        recorder.record_edges(&partings);
        let mut solution = self.conclude(&monitor, ending, progress, &totals, partings);
        solution.seconds.computing = recorder.computing().map(|share| share * solve.as_secs_f64());
        solution.history = recorder.finish(progress, &solution.agents);
        solution.traffic = sent.traffic();
        (solution.seconds.setup, solution.seconds.solve) =
            (setup.as_secs_f64(), solve.as_secs_f64());
        tracing::info!(status = solution.status.name(), rounds = progress.round, "stopped");
        Ok(solution)
    }

    /// An ending that the mathematics did not decide.
    fn outside_ending(&self) -> Option<Ending> {
        let limit =
            self.plan.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        if self.interrupts.iter().any(Interrupt::is_triggered) {
            Some(Ending::Interrupted)
        } else {
            limit.filter(|&limit| self.started.elapsed() >= limit).map(|_| Ending::TimeLimit)
        }
    }

    fn conclude(
        &self,
        monitor: &Monitor,
        ending: Ending,
        last: Progress,
        totals: &Totals,
        partings: Vec<Parting>,
    ) -> Solution {
        let ids = &self.roster.ids;
        let (mut agents, mut unmet, mut concave) =
            (Vec::with_capacity(ids.len()), Vec::new(), Vec::new());
        let (threshold, mut multipliers) = (monitor.conflict_threshold(ending, totals), Vec::new());
        for (index, (id, parting)) in ids.iter().zip(partings).enumerate() {
            for EdgeReport { other, residual, multiplier } in parting.edges {
                unmet.extend((residual > threshold).then_some((index, other as usize, residual)));
                multipliers.extend(
                    (!multiplier.is_empty())
                        .then(|| Multiplier::new(id, &ids[other as usize], multiplier)),
                );
            }
            concave.extend((!parting.convex).then_some(id));
            let mut agent = AgentState::new(id, parting.x);
            agent.lambda = parting.lambda;
            agents.push(agent);
        }
        let conflict = Conflict::ranked(unmet, ids);
        let message = monitor.explain(ending, last.round, totals, ids, &conflict);
        let mut solution = Solution::new(ending.status(), message, agents);
        solution.method = Some(self.plan.recipe.method());
        solution.transport = self.transport;
        solution.last = last;
        solution.parameters = monitor.parameters();
        solution.multipliers = multipliers;
        solution.conflict = conflict;
        solution.warnings = self.plan.warnings.clone();
        solution.warnings.extend(monitor.doubt(ending, totals, ids));
        if let Ending::Diverged { agent, .. } = ending {
            solution.at_fault = Some(ids[agent].clone());
        }
        if ending == Ending::Converged && !concave.is_empty() {
            solution.warnings.push(format!(
                "the objective of agent {} is not convex at the result, which may not be a minimum",
                listed(concave)
            ));
        }
        solution
    }
}

fn log(progress: &Progress) {
    let Progress { round, objective, edge_residual, stationarity, .. } = *progress;
    tracing::info!(round, objective, edge_residual, stationarity, "check");
}
