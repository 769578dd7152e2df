//! The coordinator's side: gathers the nodes, relays commands, and tells everyone how the run ended.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use edgepact_core::cancel::Signal;
use edgepact_core::method::MethodConfig;
use edgepact_core::words::{brief, listed};
use tokio::runtime::Builder;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, interval, sleep_until};

use super::control::ControlConnection;
use super::endpoint::Endpoint;
use super::frames::Disconnect;
use super::handshake::{Arrivals, Party, Trusted};
use super::messages::{FromNode, ToNode};
use super::stream::Stream;
use crate::checkpoint::CheckpointId;
use crate::codec::{self, BadFrame};
use crate::command::{Command, Reply};
use crate::error::RunError;
use crate::parts::CoordinatorPart;
use crate::pool::{Answer, LocalBlock, WorkerPool};

/// How often to ask whether start-up should be given up.
const LOOK: Duration = Duration::from_millis(50);
/// How long the nodes get to take in the last message.
const GRACE: Duration = Duration::from_millis(500);

/// The coordinator of several processes, before any node has joined.
pub struct Server<'a> {
    /// The run.
    pub part: &'a CoordinatorPart,
    /// What the nodes are to run.
    pub method: MethodConfig,
    /// Where they call.
    pub endpoint: Endpoint,
    /// The checkpoint that they are to go on from.
    pub resume: Option<CheckpointId>,
    /// Fires when the nodes are to abandon their steps.
    pub cancellation: Option<Signal>,
    /// Asked now and then during start-up, which it can end with an error.
    pub give_up: &'a mut dyn FnMut() -> Option<RunError>,
}

#[derive(Clone)]
enum Phase {
    Gathering,
    Running {
        method: MethodConfig,
        ports: Vec<u16>,
        resume: Option<CheckpointId>,
    },
    Cancelled,
    /// With the reason, if it failed.
    Over(Option<String>),
}

/// What the tasks that serve the nodes share.
#[derive(Clone)]
struct SharedState {
    part: Arc<CoordinatorPart>,
    phase: watch::Sender<Phase>,
    joined: mpsc::Sender<(usize, u16)>,
    answer: mpsc::Sender<Answer>,
    bytes: Arc<AtomicU64>,
}

impl Server<'_> {
    /// Waits for every node, lets `direct` give them commands, and dismisses them. It also returns the
    /// bytes that crossed the coordinator's connections. It must be called outside any runtime.
    pub fn run<T>(
        mut self,
        direct: impl FnOnce(WorkerPool) -> Result<T, RunError>,
    ) -> Result<(T, u64), RunError> {
        // The connections get the worker, and `direct` this thread, so a slow observer stops no heartbeat.
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(RunError::io("start a tokio runtime"))?;
        let nodes = self.part.partition.blocks();
        let ((joined, joins), (answer, mut answers)) =
            (mpsc::channel(nodes), mpsc::channel(2 * nodes));
        let phase = watch::Sender::new(Phase::Gathering);
        let shared = SharedState {
            part: Arc::new(self.part.clone()),
            phase,
            joined,
            answer,
            bytes: Arc::default(),
        };
        let (remote, commands) =
            (0..nodes).map(|_| mpsc::channel(1)).map(|(give, take)| (give, Some(take))).unzip();
        // Kept to the end, so that a caller who comes late is told why it is turned away.
        let mut arrivals = {
            let _entered = runtime.enter();
            self.endpoint.admit(
                &self.part.config,
                Party::Coordinator,
                (0..nodes as u32).collect(),
            )?
        };
        let mut connections = JoinSet::new();
        let queues = Queues { arrivals: &mut arrivals, joins, answers: &mut answers, commands };
        let outcome =
            runtime.block_on(self.gather(&shared, queues, &mut connections)).and_then(|ports| {
                shared.phase.send_replace(Phase::Running {
                    method: self.method,
                    ports,
                    resume: self.resume,
                });
                self.cancellation
                    .take()
                    .map(|signal| runtime.spawn(relay_cancellation(signal, shared.phase.clone())));
                let local = LocalBlock::None(runtime.handle().clone());
                direct(WorkerPool::new(&self.part.partition, local, remote, answers))
            });
        shared.phase.send_replace(Phase::Over(outcome.as_ref().err().map(ToString::to_string)));
        runtime.block_on(async { while connections.join_next().await.is_some() {} });
        outcome.map(|outcome| (outcome, shared.bytes.load(Ordering::Relaxed)))
    }

    /// Starts a task for each node that calls, and returns their ports once all have joined.
    async fn gather(
        &mut self,
        shared: &SharedState,
        mut queues: Queues<'_>,
        connections: &mut JoinSet<()>,
    ) -> Result<Vec<u16>, RunError> {
        let mut ports = vec![None; queues.commands.len()];
        let (deadline, mut look) =
            (Instant::now() + self.part.config.timeouts.start_up, interval(LOOK));
        loop {
            tokio::select! {
                Some((node, trusted)) = queues.arrivals.recv() => {
                    if let Some(commands) = queues.commands[node as usize].take() {
                        connections.spawn(shared.clone().serve(node as usize, trusted, commands));
                    }
                }
                Some((node, port)) = queues.joins.recv() => {
                    tracing::info!("{} joined", self.part.describe(node));
                    ports[node] = Some(port);
                    if let Some(ports) = ports.iter().copied().collect() {
                        return Ok(ports);
                    }
                }
                Some((_, Err(error))) = queues.answers.recv() => return Err(error),
                _ = look.tick() => if let Some(error) = (self.give_up)() {
                    return Err(error);
                },
                () = sleep_until(deadline) => return Err(absent(self.part, &ports)),
            }
        }
    }
}

/// What start-up listens to, and each node's queue of commands until it calls.
struct Queues<'a> {
    arrivals: &'a mut Arrivals,
    joins: mpsc::Receiver<(usize, u16)>,
    answers: &'a mut mpsc::Receiver<Answer>,
    commands: Vec<Option<mpsc::Receiver<Command>>>,
}

async fn relay_cancellation(signal: Signal, phase: watch::Sender<Phase>) {
    // The first look comes after a pause, by when the nodes have been told to start.
    tokio::time::sleep(LOOK).await;
    while !signal() {
        tokio::time::sleep(LOOK).await;
    }
    phase.send_if_modified(|phase| {
        let is_running = matches!(phase, Phase::Running { .. });
        *phase = if is_running { Phase::Cancelled } else { phase.clone() };
        is_running
    });
}

fn absent(part: &CoordinatorPart, ports: &[Option<u16>]) -> RunError {
    let process = listed(
        (0..ports.len()).filter(|&node| ports[node].is_none()).map(|node| part.describe(node)),
    );
    let seconds = brief(part.config.timeouts.start_up.as_secs_f64());
    let loss = format!(
        "did not join within {seconds} s; start every node, with parts from this same split{}",
        part.config.firewall_advice()
    );
    RunError::Lost { process, loss }
}

type NodeConnection = ControlConnection<FromNode, ToNode, { codec::LONGEST }>;

impl SharedState {
    /// Looks after one node, from its handshake to its goodbye.
    async fn serve(
        self,
        node: usize,
        trusted: Trusted<Stream>,
        mut commands: mpsc::Receiver<Command>,
    ) {
        let patience = [self.part.config.timeouts.silence, trusted.their_patience];
        let mut control = NodeConnection::open(trusted.stream, patience, self.bytes.clone());
        let mut phase = self.phase.subscribe();
        phase.mark_changed();
        let (mut due, mut has_joined, mut has_failed) = (None, false, false);
        let failure = loop {
            tokio::select! {
                biased;
                _ = phase.changed() => match phase.borrow_and_update().clone() {
                    Phase::Gathering => {}
                    Phase::Running { method, ports, resume } => control.send(ToNode::Start { method, ports, resume }),
                    Phase::Cancelled => control.send(ToNode::Cancel),
                    Phase::Over(failure) => break failure,
                },
                Some(command) = commands.recv() => {
                    due = Some(command);
                    control.send(ToNode::Execute(command));
                }
                message = control.receive(), if !has_failed => {
                    // Both queues have room for what each node may put in them.
                    if let (Ok(FromNode::Join { port }), false) = (&message, has_joined) {
                        has_joined = true;
                        let _ = self.joined.try_send((node, *port));
                    } else {
                        let answer = self.interpret(node, message, due.take());
                        has_failed = answer.is_err();
                        let _ = self.answer.try_send((node, answer));
                    }
                }
            }
        };
        control.send(failure.map_or(ToNode::Goodbye, ToNode::Abort));
        control.hang_up(GRACE).await;
    }

    fn interpret(
        &self,
        node: usize,
        message: Result<FromNode, Disconnect>,
        due: Option<Command>,
    ) -> Result<Reply, RunError> {
        let (culprit, loss) = match message {
            Ok(FromNode::Reply(reply))
                if due.is_some_and(|command| self.fits(node, &command, &reply)) =>
            {
                return Ok(reply);
            }
            Ok(FromNode::LostPeer { peer, loss })
                if (peer as usize) < self.part.partition.blocks() =>
            {
                (peer as usize, loss)
            }
            Ok(FromNode::Failed(reason)) => (node, format!("failed: {reason}")),
            Ok(_) => (node, Disconnect::Garbled(BadFrame::Content).to_string()),
            Err(loss) => (node, loss.to_string()),
        };
        Err(RunError::Lost { process: self.part.describe(culprit), loss })
    }

    /// Whether `reply` has the shape that `command` calls for, so that nothing downstream can trip on it.
    fn fits(&self, node: usize, command: &Command, reply: &Reply) -> bool {
        let (members, dimensions) =
            (self.part.partition.members(node), &self.part.agent_list.dimensions);
        let sized = |agent: u32, x: &[f64]| x.len() == dimensions[agent as usize] as usize;
        match command {
            Command::Advance(batch) => {
                let followed = members.iter().filter(|agent| {
                    batch.follow.is_some_and(|stride| agent.is_multiple_of(stride))
                });
                reply.measurements.len() == members.len()
                    && reply.reports.is_empty()
                    && reply.states.len() == followed.count()
                    && reply
                        .states
                        .iter()
                        .all(|(agent, x)| members.binary_search(agent).is_ok() && sized(*agent, x))
            }
            Command::Save { .. } => *reply == Reply::default(),
            Command::Finish => {
                reply.reports.len() == members.len()
                    && reply.measurements.is_empty()
                    && members.iter().zip(&reply.reports).all(|(&agent, report)| {
                        sized(agent, &report.x)
                            && report
                                .edges
                                .iter()
                                .all(|edge| (edge.other as usize) < dimensions.len())
                    })
            }
        }
    }
}
