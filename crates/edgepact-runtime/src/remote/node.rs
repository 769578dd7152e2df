//! A node's side: joins the run, links up with its peers, and executes commands until it is dismissed.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use edgepact_core::cancel::{self, Signal};
use edgepact_core::method::{MethodConfig, descriptor};
use edgepact_core::words::brief;
use tokio::runtime::Builder;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::channel::StreamChannel;
use super::control::ControlConnection;
use super::endpoint::Endpoint;
use super::frames::Disconnect;
use super::handshake::{Arrivals, Failure, Party, Trusted};
use super::messages::{FromNode, ToNode};
use super::stream::{Parked, Stream};
use crate::checkpoint::{CheckpointId, Saved};
use crate::codec::BadFrame;
use crate::command::{Command, Reply};
use crate::driver::Block;
use crate::error::RunError;
use crate::parts::NodePart;
use crate::pool::Answer;
use crate::store::CheckpointStore;
use crate::worker;

/// How long a node that is leaving waits for its last word to go out.
const GRACE: Duration = Duration::from_millis(200);

/// Room for the ports of the most nodes, or a reason for failing.
type CoordinatorConnection = ControlConnection<ToNode, FromNode, { 1 << 20 }>;

/// Runs one node until the coordinator dismisses it or the run fails. Its agents' checkpoints are in `store`.
///
/// With `must_resume`, it refuses a run that starts afresh.
/// It does not wait for a step that is under way. It must be called outside any runtime.
pub fn run_node(
    part: NodePart,
    store: Arc<dyn CheckpointStore>,
    must_resume: bool,
) -> Result<(), RunError> {
    let mut endpoint = Endpoint::new(&part.config, Party::Node(part.node))?;
    // Zenoh refuses to be called from a runtime of one thread.
    let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
    let runtime = runtime.map_err(RunError::io("start a tokio runtime"))?;
    let outcome = runtime.block_on(take_part(part, &mut endpoint, store, must_resume));
    runtime.shutdown_background();
    outcome
}

async fn take_part(
    part: NodePart,
    endpoint: &mut Endpoint,
    store: Arc<dyn CheckpointStore>,
    must_resume: bool,
) -> Result<(), RunError> {
    // Of two nodes, the higher calls the lower.
    let callers = part.peers().into_iter().filter(|&peer| peer > part.node).collect();
    let mut arrivals = endpoint.admit(&part.config, Party::Node(part.node), callers)?;
    let mut control = join(&part, endpoint).await?;
    control.send(FromNode::Join { port: endpoint.port() });
    tracing::info!(port = endpoint.port(), "joined the run");

    let (method, ports, resume) = match control.receive().await {
        Ok(ToNode::Start { method, ports, resume }) => (method, ports, resume),
        other => return ending(other),
    };
    let ((command, commands), (answer, mut answers)) = (mpsc::channel(1), mpsc::channel(2));
    let is_cancelled = Arc::new(AtomicBool::new(false));
    let signal: Signal = {
        let flag = is_cancelled.clone();
        Arc::new(move || flag.load(Ordering::Relaxed))
    };
    let mut starting = Box::pin(async {
        let channels = if must_resume && resume.is_none() {
            Err(RunError::Checkpoint(
                "it was told to resume, and the coordinator was not".to_owned(),
            ))
        } else {
            link_up(&part, endpoint, &ports, &mut arrivals).await
        };
        let resume = resume.map(|checkpoint| (store.clone(), checkpoint));
        if let Err(error) = channels.and_then(|channels| {
            start(part, method, channels, resume, (commands, answer.clone()), signal)
        }) {
            let _ = answer.send((0, Err(error))).await;
        }
        std::future::pending::<()>().await;
    });
    let (mut due, mut failure) = (None, None);
    let last_word = loop {
        tokio::select! {
            () = &mut starting => {}
            message = control.receive() => match message {
                Ok(ToNode::Execute(next)) => drop(command.try_send(*due.insert(next))),
                Ok(ToNode::Cancel) => is_cancelled.store(true, Ordering::Relaxed),
                other => break other,
            },
            // After a failure the coordinator has the last word, since it knows who failed first.
            Some((_, answer)) = answers.recv() => control.send(match answer.and_then(|reply| keep_records(reply, due.take(), &*store)) {
                Ok(reply) => FromNode::Reply(reply),
                Err(RunError::Link { peer, loss }) => FromNode::LostPeer { peer, loss },
                Err(error) => FromNode::Failed(failure.insert(error).to_string()),
            }),
        }
    };
    if last_word.is_ok() {
        control.hang_up(GRACE).await;
    }
    failure.map_or_else(|| ending(last_word), Err)
}

/// Stores the agents' states if `command` was to save, so that they never leave this process.
fn keep_records(
    mut reply: Reply,
    command: Option<Command>,
    store: &dyn CheckpointStore,
) -> Result<Reply, RunError> {
    if let Some(Command::Save { checkpoint, keep }) = command {
        store.store(checkpoint, &std::mem::take(&mut reply.records), keep)?;
    }
    Ok(reply)
}

async fn join(part: &NodePart, endpoint: &Endpoint) -> Result<CoordinatorConnection, RunError> {
    let config = &part.config;
    let address = config.coordinator_address();
    let coordinator = format!("the coordinator at {address}");
    let deadline = Instant::now() + config.timeouts.start_up;
    match endpoint.dial(config, part.node, Party::Coordinator, address.port, deadline).await {
        Ok(Trusted { stream, their_patience }) => Ok(ControlConnection::open(
            stream,
            [config.timeouts.silence, their_patience],
            Arc::default(),
        )),
        Err(Failure::Refused(refusal)) => {
            Err(RunError::Refused { by: coordinator, reason: refusal.to_string() })
        }
        Err(Failure::Lost(_)) => Err(RunError::Lost {
            process: coordinator,
            loss: format!(
                "{}; start it, with its part from this same split{}",
                unanswered(config.timeouts.start_up),
                config.firewall_advice()
            ),
        }),
    }
}

fn unanswered(waited: Duration) -> String {
    format!("did not answer within {} s", brief(waited.as_secs_f64()))
}

fn ending(last_word: Result<ToNode, Disconnect>) -> Result<(), RunError> {
    let loss = match last_word {
        Ok(ToNode::Goodbye) => return Ok(()),
        Ok(ToNode::Abort(reason)) => return Err(RunError::Aborted(reason)),
        Ok(_) => BadFrame::Content.into(),
        Err(loss) => loss,
    };
    Err(RunError::Lost { process: "the coordinator".to_owned(), loss: loss.to_string() })
}

/// Starts the agents on a thread of their own.
fn start(
    part: NodePart,
    method: MethodConfig,
    streams: BTreeMap<u32, Stream>,
    resume: Option<(Arc<dyn CheckpointStore>, CheckpointId)>,
    (commands, answer): (mpsc::Receiver<Command>, mpsc::Sender<Answer>),
    signal: Signal,
) -> Result<(), RunError> {
    let mut streams: Vec<_> =
        streams.into_iter().map(|(peer, stream)| (peer, stream.hand_over())).collect();
    let spawn = move |streams: &mut Vec<(u32, Parked)>| {
        let saved =
            resume.map(|(store, checkpoint)| store.load(checkpoint).map(Saved::new)).transpose()?;
        let algorithm =
            (descriptor(method.method).algorithm)(&method).map_err(|_| RunError::Lost {
                process: "the coordinator".to_owned(),
                loss: Disconnect::from(BadFrame::Content).to_string(),
            })?;
        let block_of = |agent| part.foreign.get(&agent).copied().unwrap_or(part.node);
        let layout = Block::new(part.agents.into_iter(), &algorithm, block_of, saved.as_ref())?;
        let channels =
            streams.drain(..).map(|(peer, take_up)| Ok(StreamChannel::new(take_up()?, peer)));
        Ok(layout
            .spawn(channels.collect::<Result<_, _>>().map_err(RunError::io("take over a socket"))?))
    };
    let work = move || {
        let _watching = cancel::watch(Some(signal));
        worker::serve(0, worker::runtime(true), || spawn(&mut streams), commands, answer);
    };
    thread::Builder::new()
        .name("edgepact-block".to_owned())
        .spawn(work)
        .map(drop)
        .map_err(RunError::io("start a thread"))
}

async fn link_up(
    part: &NodePart,
    endpoint: &Endpoint,
    ports: &[u16],
    arrivals: &mut Arrivals,
) -> Result<BTreeMap<u32, Stream>, RunError> {
    let waited = part.config.timeouts.start_up;
    let deadline = Instant::now() + waited;
    let mut streams = BTreeMap::new();
    for peer in part.peers() {
        let absent = || RunError::Link {
            peer,
            loss: format!(
                "{} when called by a neighbour{}",
                unanswered(waited),
                part.config.firewall_advice()
            ),
        };
        if peer < part.node {
            let port = *ports.get(peer as usize).ok_or_else(absent)?;
            let trusted =
                endpoint.dial(&part.config, part.node, Party::Node(peer), port, deadline).await;
            streams.insert(peer, trusted.map_err(|_| absent())?.stream);
        }
        while !streams.contains_key(&peer) {
            let (caller, trusted) =
                timeout_at(deadline, arrivals.recv()).await.ok().flatten().ok_or_else(absent)?;
            streams.insert(caller, trusted.stream);
        }
    }
    Ok(streams)
}
