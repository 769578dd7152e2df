//! One agent of a team that has no coordinator.
//!
//! A [`Peer`] does no I/O and reads no clock. You carry its bytes over any link, and tell it the time. Its neighbours
//! may start, stop and change whenever they like, and it keeps following the optimum of all the agents that it can reach.
//!
//! ```
//! use std::time::Duration;
//!
//! use edgepact::peer::{self, Peer, PeerOptions};
//! use edgepact::{Agent, Cost, Edge, Id};
//!
//! let mut now = Duration::ZERO;
//! let robot = |id: &str, home| {
//!     let agent = Agent::new(id).cost(Cost::distance([home], 1.0));
//!     let problem = peer::problem(1, agent, [Edge::new("a", "b").b([1.0])])?;
//!     Peer::new(&problem, &Id::from(id), &PeerOptions::default(), now)
//! };
//! let (mut a, mut b) = (robot("a", 0.0)?, robot("b", 5.0)?);
//! while !(a.is_settled() && b.is_settled()) {
//!     now = now.max(a.next_deadline().min(b.next_deadline()));
//!     a.advance(now);
//!     b.advance(now);
//!     while let Some((_, bytes)) = a.poll_transmit() {
//!         b.receive(a.id(), &bytes, now)?;
//!     }
//!     while let Some((_, bytes)) = b.poll_transmit() {
//!         a.receive(b.id(), &bytes, now)?;
//!     }
//! }
//! assert!((a.x()[0] - 3.0).abs() < 1e-6);
//! # Ok::<(), edgepact::Error>(())
//! ```

mod options;

use std::fmt;
use std::time::Duration;

pub use edgepact_core::peer::{Event, MessageError};
use edgepact_core::peer::{MAX_MESSAGE_LEN, PeerAgent};
pub use options::PeerOptions;

use crate::{Agent, Edge, Error, Id, Problem};

/// The problem that one `agent` knows: itself, its `edges`, and a placeholder at the far end of each.
///
/// The neighbours have this `dimension`, unless an edge's matrices say otherwise.
pub fn problem(
    dimension: usize,
    agent: Agent,
    edges: impl IntoIterator<Item = Edge>,
) -> Result<Problem, Error> {
    let edges: Vec<_> = edges.into_iter().collect();
    let mut neighbours: Vec<Agent> = Vec::new();
    for (id, own_dimension) in edges.iter().filter_map(|edge| edge.far_end(agent.id())) {
        if neighbours.iter().all(|known| known.id() != id) {
            neighbours.push(Agent::new(id).dimension(own_dimension.unwrap_or(dimension)));
        }
    }
    Ok(Problem::builder(dimension).agent(agent).agents(neighbours).edges(edges).build()?)
}

/// One agent, as a state machine.
///
/// Give it each message with [`receive`](Self::receive), and call [`advance`](Self::advance) once
/// [`next_deadline`](Self::next_deadline) has come. After any of those, or an [`update`](Self::update), empty
/// [`poll_transmit`](Self::poll_transmit) and [`poll_event`](Self::poll_event), and ask for the deadline again.
///
/// Every `now` is a time on one monotonic clock of yours, from any origin. Neighbours' clocks need not agree.
pub struct Peer(PeerAgent);

impl Peer {
    /// No message of any peer is longer than this many bytes.
    pub const MAX_MESSAGE_LEN: usize = MAX_MESSAGE_LEN;

    /// The agent `id` of `problem`. It reads that agent and its edges, and only the names and dimensions of the others.
    pub fn new(
        problem: &Problem,
        id: &Id,
        options: &PeerOptions,
        now: Duration,
    ) -> Result<Self, Error> {
        Ok(Self(PeerAgent::new(problem.network(), id, options.config()?, now)?))
    }

    /// Takes a new cost, new constraints and new edges from `problem`. The dimension must stay the same.
    ///
    /// It goes on from its present x, and edges that stay keep their multipliers. After an error, nothing has changed.
    pub fn update(&mut self, problem: &Problem, now: Duration) -> Result<(), Error> {
        Ok(self.0.update(problem.network(), now)?)
    }

    /// Takes a message from the agent `from`. Messages may be lost, late, repeated or out of order.
    ///
    /// An error means that the bytes are not a message from that agent to this one. Nothing has changed, and the peer
    /// can go on. A message from an agent to which it has no edge is not an error: it leads to an [`Event`].
    pub fn receive(&mut self, from: &Id, bytes: &[u8], now: Duration) -> Result<(), Error> {
        Ok(self.0.receive(from, bytes, now)?)
    }

    /// Does what is due: it drops silent neighbours, takes a step, and writes messages. Calling it early does no harm.
    pub fn advance(&mut self, now: Duration) {
        self.0.advance(now);
    }

    /// When [`advance`](Self::advance) next has work. It may be in the past.
    pub fn next_deadline(&self) -> Duration {
        self.0.next_deadline()
    }

    /// The next message to send, and the agent that it is for. Only the newest for each agent is kept.
    pub fn poll_transmit(&mut self) -> Option<(Id, Vec<u8>)> {
        self.0.poll_transmit()
    }

    /// The next thing that its owner should know. The newest 256 are kept.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.0.poll_event()
    }

    /// Its name.
    pub fn id(&self) -> &Id {
        self.0.id()
    }

    /// Its state, which always meets its own constraints.
    pub fn x(&self) -> &[f64] {
        self.0.x()
    }

    /// Whether every agent that it can reach, however far away, has stopped at their common optimum.
    ///
    /// It is false from the moment of a change to this agent, and from when the news of a change elsewhere arrives. It
    /// is also false while the ends of an edge disagree about it, and while any agent has waited less than the
    /// silence for a neighbour that it has never heard.
    pub fn is_settled(&self) -> bool {
        self.0.is_settled()
    }

    /// The neighbours that it hears now, and whose edges it uses.
    pub fn neighbours(&self) -> impl Iterator<Item = &Id> {
        self.0.neighbours()
    }

    /// The most bytes in a message on any of its present edges.
    pub fn max_message_len(&self) -> usize {
        self.0.max_message_len()
    }
}

impl fmt::Debug for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Peer")
            .field("id", self.id())
            .field("x", &self.x())
            .field("is_settled", &self.is_settled())
            .finish_non_exhaustive()
    }
}
