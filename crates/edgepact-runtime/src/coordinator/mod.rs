//! The coordinator: it starts the agents, follows their convergence, and stops them all at one round.

mod checkpointer;
mod conclude;
mod pauses;
mod recorder;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use edgepact_core::monitor::{Ending, Monitor, Verdict};
use edgepact_core::plan::Plan;
use edgepact_core::problem::{Id, Network};
use edgepact_core::solution::{Progress, Solution};

use crate::command::{Command, RoundBatch, Sent, Timed};
use crate::error::RunError;
use crate::pool::WorkerPool;
pub use checkpointer::{Checkpointer, CoordinatorState};
use pauses::PauseTimer;
pub use recorder::Recorded;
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
///
/// ```
/// # use edgepact::{Agent, Cost, Edge, Problem};
/// use edgepact::{Interrupt, Progress, Solver, Status};
///
/// # let problem = Problem::builder(1)
/// #     .agents([("a", 0.0), ("b", 4.0)].map(|(id, home)| Agent::new(id).cost(Cost::distance([home], 1.0))))
/// #     .edge(Edge::new("a", "b"))
/// #     .build()?;
/// let stop = Interrupt::new();
/// let close_enough = |progress: &Progress| {
///     if progress.round > 0 && progress.edge_residual < 0.01 {
///         stop.trigger();
///     }
/// };
/// let solution = Solver::new(&problem).interrupt(&stop).observer(close_enough).solve()?;
/// assert_eq!(solution.status, Status::Interrupted);
/// # Ok::<(), edgepact::Error>(())
/// ```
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
#[derive(Clone, Debug, PartialEq)]
pub struct AgentList {
    /// Their names.
    pub ids: Vec<Id>,
    /// Their dimensions.
    pub dimensions: Vec<u32>,
    /// Whether they were given the optimum.
    pub has_optimum: bool,
}

impl AgentList {
    /// The roster of `network`.
    pub fn of(network: &Network, has_optimum: bool) -> Self {
        let agents = network.agents.iter();
        let (ids, dimensions) =
            agents.map(|agent| (agent.id.clone(), agent.start.len() as u32)).unzip();
        Self { ids, dimensions, has_optimum }
    }
}

/// Leads one run. It never sees an objective, and relays no message between neighbours.
pub struct Coordinator<'a> {
    /// The method and its limits.
    pub plan: &'a Plan,
    /// The agents.
    pub agent_list: &'a AgentList,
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
    /// Where to keep checkpoints.
    pub checkpointer: Option<Checkpointer<'a>>,
    /// The checkpoint to go on from, which the agents have been restored to.
    pub resume: Option<CoordinatorState>,
}

impl Coordinator<'_> {
    /// Runs `pool` to an ending.
    pub async fn lead(mut self, mut pool: WorkerPool) -> Result<Solution, RunError> {
        let mut monitor = Monitor::new(self.plan, self.agent_list.ids.len());
        let mut recorder = Recorder::new(self.agent_list, self.trajectory);
        let (mut first_round, mut tuning, mut sent, mut setup) = (0, None, Sent::default(), None);
        if let Some(bookmark) = self.resume.take() {
            (first_round, tuning, sent) = (bookmark.round, bookmark.tuning, bookmark.sent);
            monitor
                .recall(bookmark.memory)
                .then_some(())
                .ok_or_else(|| crate::checkpoint::damaged(()))?;
            recorder.recall(bookmark.recorded);
        }
        let mut pauses = PauseTimer::new(self.plan.recipe.rounds_per_step(), first_round);

        let (ending, progress, totals) = loop {
            let to =
                pauses.next_stop(monitor.next_check().min(monitor.last_round())).max(first_round);
            let check = to == monitor.next_check();
            // A tuning goes with a step, since the messages under way were made without it.
            let (tuned, follow) =
                (tuning.take_if(|_| to > first_round), recorder.follow().filter(|_| check));
            let batch = RoundBatch {
                to: to - first_round,
                tuning: tuned,
                check,
                follow,
                timed: recorder.times().then_some(Timed::Steps),
            };
            let reply = pool.execute(Command::Advance(batch)).await?;
            recorder.record_time(&reply.timings, pauses.arrive(to));
            sent.add(reply.sent);
            setup.get_or_insert_with(|| self.started.elapsed());

            let totals = monitor.totals(pool.measurements());
            let progress = monitor.progress(to, &totals, self.agent_list.has_optimum);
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
            let ending = self.outside_ending(to >= monitor.last_round());
            if let Some(checkpointer) = self
                .checkpointer
                .as_mut()
                .filter(|checkpointer| ending.is_some() || checkpointer.is_due())
            {
                let bookmark = CoordinatorState {
                    round: to,
                    memory: monitor.memory(),
                    tuning,
                    sent,
                    recorded: recorder.recorded(),
                };
                checkpointer.save(&mut pool, &bookmark).await?;
            }
            if let Some(ending) = ending {
                break (ending, progress, totals);
            }
        };

        let setup = setup.unwrap_or_default();
        let solve = self.started.elapsed() - setup;
        let (edges, reports) = pool.part().await?;
        let reports =
            reports.enumerate().inspect(|(agent, report)| recorder.record_edges(*agent, report));
        let mut solution =
            self.conclude(&monitor, ending, progress, &totals, (edges, reports), sent);
        solution.seconds.computing = recorder.computing().map(|share| share * solve.as_secs_f64());
        solution.history = recorder.finish(progress, &solution.agents);
        (solution.seconds.setup, solution.seconds.solve) =
            (setup.as_secs_f64(), solve.as_secs_f64());
        tracing::info!(status = solution.status.name(), rounds = progress.round, "stopped");
        Ok(solution)
    }

    /// An ending that the mathematics did not decide.
    fn outside_ending(&self, out_of_rounds: bool) -> Option<Ending> {
        let limit =
            self.plan.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        if out_of_rounds {
            Some(Ending::RoundLimit)
        } else if self.interrupts.iter().any(Interrupt::is_triggered) {
            Some(Ending::Interrupted)
        } else {
            limit.filter(|&limit| self.started.elapsed() >= limit).map(|_| Ending::TimeLimit)
        }
    }
}

fn log(progress: &Progress) {
    let Progress { round, objective, edge_residual, stationarity, .. } = *progress;
    tracing::info!(round, objective, edge_residual, stationarity, "check");
}
