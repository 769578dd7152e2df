//! The coordinator's side: gathers the nodes, relays orders, and tells everyone how the run ended.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use edgepact_core::agent::Recipe;
use edgepact_core::words::{brief, listed};
use tokio::runtime::Builder;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, interval, sleep_until};

use super::control::ControlConnection;
use super::endpoint::{Endpoint, Stream};
use super::frames::Disconnect;
use super::handshake::{Party, Trusted};
use super::{FromNode, ToNode};
use crate::checkpoint::CheckpointId;
use crate::codec::{self, BadFrame};
use crate::command::{Command, Reply};
use crate::error::RunError;
use crate::parts::CoordinatorPart;
use crate::pool::{Answer, WorkerPool};

/// How often to ask whether start-up should be given up.
const LOOK: Duration = Duration::from_millis(50);
/// How long the nodes get to take in the last message.
const GRACE: Duration = Duration::from_millis(500);

/// The coordinator of several processes, before any node has joined.
pub struct Server<'a> {
    /// The run.
    pub part: &'a CoordinatorPart,
    /// What the nodes are to run.
    pub recipe: Recipe,
    /// Where they call.
    pub endpoint: Endpoint,
    /// The checkpoint that they are to go on from.
    pub resume: Option<CheckpointId>,
    /// Asked now and then during start-up, which it can end with an error.
    pub give_up: &'a mut dyn FnMut() -> Option<RunError>,
}

#[derive(Clone)]
enum Phase {
    Gathering,
    Running {
        recipe: Recipe,
        ports: Vec<u16>,
        resume: Option<CheckpointId>,
    },
    /// With the reason, if it failed.
    Over(Option<String>),
}

/// What the tasks that attend the nodes share.
#[derive(Clone)]
struct SharedState {
    part: Arc<CoordinatorPart>,
    phase: watch::Sender<Phase>,
    joined: mpsc::Sender<(usize, u16)>,
    answer: mpsc::Sender<Answer>,
    bytes: Arc<AtomicU64>,
}

impl Server<'_> {
    /// Waits for every node, lets `lead` give them orders, and dismisses them. It also returns the
    /// bytes that crossed the coordinator's lines.
    pub fn run<T>(
        mut self,
        lead: impl AsyncFnOnce(WorkerPool) -> Result<T, RunError>,
    ) -> Result<(T, u64), RunError> {
        // The lines get the worker, and `lead` this thread, so a slow observer stops no heartbeat.
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let nodes = self.part.partition.blocks();
        let ((joined, mut joins), (answer, answers)) =
            (mpsc::channel(nodes), mpsc::channel(2 * nodes));
        let phase = watch::Sender::new(Phase::Gathering);
        let shared = SharedState {
            part: Arc::new(self.part.clone()),
            phase,
            joined,
            answer,
            bytes: Arc::default(),
        };
        let (remote, commands): (_, Vec<_>) =
            (0..nodes).map(|_| mpsc::channel(1)).map(|(give, take)| (give, Some(take))).unzip();
        let mut pool = WorkerPool::new(&self.part.partition, None, remote, answers);

        runtime.map_err(RunError::io("start a tokio runtime"))?.block_on(async {
            let mut arrivals = self.endpoint.admit(&self.part.config, Party::Coordinator, (0..nodes as u32).collect())?;
            let (mut attendants, mut commands) = (JoinSet::new(), commands);
            let mut ports = vec![None; nodes];
            let (deadline, mut look) = (Instant::now() + self.part.config.timeouts.start_up, interval(LOOK));
            let gathered = loop {
                tokio::select! {
                    Some((node, trusted)) = arrivals.recv() => if let Some(commands) = commands[node as usize].take() {
                        attendants.spawn(shared.clone().attend(node as usize, trusted, commands));
                    },
                    Some((node, port)) = joins.recv() => {
                        tracing::info!("{} joined", self.part.describe(node));
                        ports[node] = Some(port);
                        if let Some(ports) = ports.iter().copied().collect() {
                            break Ok(ports);
                        }
                    }
                    Some((_, Err(error))) = pool.answers.recv() => break Err(error),
                    _ = look.tick() => if let Some(error) = (self.give_up)() {
                        break Err(error);
                    },
                    () = sleep_until(deadline) => break Err(absent(self.part, &ports)),
                }
            };
            let outcome = async {
                shared.phase.send_replace(Phase::Running { recipe: self.recipe, ports: gathered?, resume: self.resume });
                lead(pool).await
            };
            let outcome = outcome.await;
            shared.phase.send_replace(Phase::Over(outcome.as_ref().err().map(ToString::to_string)));
            while attendants.join_next().await.is_some() {}
            outcome.map(|outcome| (outcome, shared.bytes.load(Ordering::Relaxed)))
        })
    }
}

fn absent(part: &CoordinatorPart, ports: &[Option<u16>]) -> RunError {
    let process = listed(
        (0..ports.len()).filter(|&node| ports[node].is_none()).map(|node| part.describe(node)),
    );
    let seconds = brief(part.config.timeouts.start_up.as_secs_f64());
    let loss = format!(
        "did not join within {seconds} s; start every node, with parts from this same split"
    );
    RunError::Lost { process, loss }
}

type NodeConnection = ControlConnection<FromNode, ToNode, { codec::LONGEST }>;

impl SharedState {
    /// Looks after one node, from its handshake to its goodbye.
    async fn attend(
        self,
        node: usize,
        trusted: Trusted<Stream>,
        mut commands: mpsc::Receiver<Command>,
    ) {
        let patience = [self.part.config.timeouts.silence, trusted.their_patience];
        let mut control = NodeConnection::open(trusted.stream.here(), patience, self.bytes.clone());
        let mut phase = self.phase.subscribe();
        phase.mark_changed();
        let (mut due, mut has_joined, mut has_failed) = (None, false, false);
        let failure = loop {
            tokio::select! {
                biased;
                _ = phase.changed() => match phase.borrow_and_update().clone() {
                    Phase::Gathering => {}
                    Phase::Running { recipe, ports, resume } => control.send(ToNode::Start { recipe, ports, resume }),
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
            Command::Part => {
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
