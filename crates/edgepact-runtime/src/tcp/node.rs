//! A node's side: joins the run, links up with its peers, and obeys until it is dismissed.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use edgepact_core::agent::Recipe;
use edgepact_core::words::brief;
use tokio::net::TcpStream;
use tokio::runtime::Builder;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use super::door::{Listener, dial};
use super::frames::Loss;
use super::handshake::{Failure, Party, Trusted};
use super::line::Line;
use super::link::TcpLink;
use super::{FromNode, ToNode, loopback};
use crate::block::{Layout, Tasks};
use crate::codec::BadFrame;
use crate::crew::Answer;
use crate::error::RunError;
use crate::order::Order;
use crate::parts::NodePart;
use crate::worker;

/// Room for the ports of the most nodes, or a reason for failing.
type CoordinatorLine = Line<ToNode, FromNode, { 1 << 20 }>;
type Arrivals = mpsc::Receiver<(u32, Trusted)>;

/// Runs one node until the coordinator dismisses it or the run fails.
///
/// It does not wait for a step that is under way, so the process should exit when this returns.
pub fn run_node(part: NodePart) -> Result<(), RunError> {
    let runtime = Builder::new_current_thread().enable_all().build();
    runtime.map_err(RunError::io("start a tokio runtime"))?.block_on(take_part(part))
}

async fn take_part(part: NodePart) -> Result<(), RunError> {
    let listener = Listener::bind(0)?;
    let port = listener.port();
    let callers = part.peers().into_iter().filter(|&peer| peer > part.node).collect();
    let mut arrivals = listener.open(&part.ticket, Party::Node(part.node), callers)?;
    let mut line = join(&part).await?;
    line.send(FromNode::Join { port });
    tracing::info!(port, "joined the run");

    let (recipe, ports) = match line.receive().await {
        Ok(ToNode::Start { recipe, ports }) => (recipe, ports),
        other => return ending(other),
    };
    let ((order, orders), (answer, mut answers)) = (mpsc::channel(1), mpsc::channel(2));
    let mut failure = None;
    let mut starting = Box::pin(async {
        if let Err(error) = start(part, recipe, &ports, &mut arrivals, orders, answer.clone()).await
        {
            let _ = answer.send((0, Err(error))).await;
        }
        std::future::pending::<()>().await;
    });
    let last_word = loop {
        tokio::select! {
            () = &mut starting => {}
            message = line.receive() => match message {
                Ok(ToNode::Obey(next)) => drop(order.try_send(next)),
                other => break other,
            },
            // After a failure the coordinator has the last word, since it knows who failed first.
            Some((_, answer)) = answers.recv() => line.send(match answer {
                Ok(reply) => FromNode::Reply(reply),
                Err(RunError::Link { peer, loss }) => FromNode::LostPeer { peer, loss },
                Err(error) => FromNode::Failed(failure.insert(error).to_string()),
            }),
        }
    };
    failure.map_or_else(|| ending(last_word), Err)
}

async fn join(part: &NodePart) -> Result<CoordinatorLine, RunError> {
    let ticket = &part.ticket;
    let coordinator = format!("the coordinator at {}", loopback(ticket.port));
    match dial(
        ticket.port,
        ticket,
        part.node,
        Party::Coordinator,
        Instant::now() + ticket.timeouts.start_up,
    )
    .await
    {
        Ok(Trusted { stream, their_patience }) => {
            Ok(Line::open(stream, [ticket.timeouts.silence, their_patience], Arc::default()))
        }
        Err(Failure::Refused(refusal)) => {
            Err(RunError::Refused { by: coordinator, reason: refusal.to_string() })
        }
        Err(Failure::Lost(_)) => Err(RunError::Lost {
            process: coordinator,
            loss: format!(
                "{}; start it, with its part from this same split",
                unanswered(ticket.timeouts.start_up)
            ),
        }),
    }
}

fn unanswered(waited: Duration) -> String {
    format!("did not answer within {} s", brief(waited.as_secs_f64()))
}

fn ending(last_word: Result<ToNode, Loss>) -> Result<(), RunError> {
    let loss = match last_word {
        Ok(ToNode::Goodbye) => return Ok(()),
        Ok(ToNode::Abort(reason)) => return Err(RunError::Aborted(reason)),
        Ok(_) => BadFrame::Content.into(),
        Err(loss) => loss,
    };
    Err(RunError::Lost { process: "the coordinator".to_owned(), loss: loss.to_string() })
}

/// Links up with the peers, and starts the agents on a thread of their own.
async fn start(
    part: NodePart,
    recipe: Recipe,
    ports: &[u16],
    arrivals: &mut Arrivals,
    orders: mpsc::Receiver<Order>,
    answer: mpsc::Sender<Answer>,
) -> Result<(), RunError> {
    // A socket belongs to one runtime, so it crosses to the agents' thread as a plain one.
    let streams = link_up(&part, ports, arrivals)
        .await?
        .into_iter()
        .map(|(peer, stream)| Ok((peer, stream.into_std()?)));
    let streams: Vec<_> =
        streams.collect::<Result<_, _>>().map_err(RunError::io("hand over a socket"))?;
    let spawn = move || {
        let links = streams
            .into_iter()
            .map(|(peer, stream)| Ok(TcpLink::new(TcpStream::from_std(stream)?, peer)));
        let links = links.collect::<Result<_, _>>().map_err(RunError::io("take over a socket"))?;
        let block_of = |agent| part.foreign.get(&agent).copied().unwrap_or(part.node);
        Ok(Tasks::spawn(Layout::new(part.shares.into_iter(), &recipe, block_of), links))
    };
    let work = move || worker::serve(0, worker::runtime(true), spawn, orders, answer);
    thread::Builder::new()
        .name("edgepact-block".to_owned())
        .spawn(work)
        .map(drop)
        .map_err(RunError::io("start a thread"))
}

/// Of two nodes, the higher calls the lower.
async fn link_up(
    part: &NodePart,
    ports: &[u16],
    arrivals: &mut Arrivals,
) -> Result<BTreeMap<u32, TcpStream>, RunError> {
    let waited = part.ticket.timeouts.start_up;
    let deadline = Instant::now() + waited;
    let mut streams = BTreeMap::new();
    for peer in part.peers() {
        let absent = || RunError::Link {
            peer,
            loss: format!("{} when called by a neighbour", unanswered(waited)),
        };
        if peer < part.node {
            let port = *ports.get(peer as usize).ok_or_else(absent)?;
            let trusted = dial(port, &part.ticket, part.node, Party::Node(peer), deadline).await;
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
