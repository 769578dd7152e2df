//! Carries a peer's messages over its links, and keeps its time.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt;
use std::time::{Duration, Instant};

use edgepact_runtime::remote::mesh::{MeshConfig, MeshTransport, PeerMesh, Wake};

use super::contacts::Contacts;
use super::notice::Notice;
use super::settled::SettledFlags;
use crate::peer::{Peer, PeerOptions};
use crate::processes::allow_many_sockets;
use crate::{Address, Error, Id, Interrupt, Problem, RunError};

/// How long a connection may be silent before it is made again. The peer's `silence` alone decides when an edge is
/// dropped, so this need not be short.
const PATIENCE: Duration = Duration::from_secs(10);
/// How often a member that is leaving looks at its interrupt.
const LOOK: Duration = Duration::from_millis(50);
/// Bad messages that wait to be reported.
const MOST_NOTICES: usize = 256;

/// One agent of a team, with links to its neighbours.
///
/// It works only during [`step`](Self::step), so call that in a loop. To its neighbours, a member that is not stepped
/// is frozen. Its methods block, so in an async program give it a thread of its own: on a task they panic.
///
/// ```
/// use std::time::Duration;
///
/// use edgepact::peer::{self, PeerOptions};
/// use edgepact::team::{Contacts, Member, Secret};
/// use edgepact::{Address, Agent, Cost, Edge};
///
/// let problem = |id: &str, home| {
///     peer::problem(1, Agent::new(id).cost(Cost::distance([home], 1.0)), [Edge::new("a", "b")])
/// };
/// let any_port = Address { host: "127.0.0.1".to_owned(), port: 0 };
/// let mut contacts = Contacts::new(any_port, Secret::new(b"read this from a private file"));
/// let options = PeerOptions::default();
///
/// let mut a = Member::join(&problem("a", 0.0)?, &"a".into(), &options, &contacts)?;
/// contacts.neighbours.insert("a".into(), a.address().clone());
/// let mut b = Member::join(&problem("b", 6.0)?, &"b".into(), &options, &contacts)?;
/// a.update(&problem("a", 0.0)?, &[("b".into(), b.address().clone())].into())?;
///
/// while !(a.peer().is_settled() && a.peer().neighbours().count() == 1) {
///     a.step(Duration::from_millis(1));
///     b.step(Duration::from_millis(1));
/// }
/// assert!((a.peer().x()[0] - 3.0).abs() < 1e-6);
/// # Ok::<(), edgepact::Error>(())
/// ```
pub struct Member {
    peer: Peer,
    mesh: PeerMesh,
    transport: MeshTransport,
    silence: Duration,
    /// The origin of the peer's clock.
    started: Instant,
    flags: SettledFlags,
    /// The neighbours whose last message was bad.
    garbled: HashSet<Id>,
    notices: VecDeque<Notice>,
}

impl Member {
    /// Starts listening as the agent `id` of `problem`. Its neighbours may start before or after it.
    ///
    /// This raises the process's soft limit on open files, if that is too low for the most neighbours.
    pub fn join(
        problem: &Problem,
        id: &Id,
        options: &PeerOptions,
        contacts: &Contacts,
    ) -> Result<Self, Error> {
        let Contacts { listen, neighbours, transport, secret } = contacts.clone();
        let linked = linked(problem, id, &neighbours, transport)?;
        let peer = Peer::new(problem, id, options, Duration::ZERO)?;
        allow_many_sockets();
        let config =
            MeshConfig { id: id.clone(), listen, transport, secret: secret.0, patience: PATIENCE };
        let mut mesh = PeerMesh::bind(&config)?;
        mesh.set_neighbours(&linked);
        Ok(Self {
            peer,
            mesh,
            transport,
            silence: options.silence,
            started: Instant::now(),
            flags: SettledFlags::default(),
            garbled: HashSet::new(),
            notices: VecDeque::new(),
        })
    }

    /// Its state machine, which has its state and says whether the team has settled.
    pub fn peer(&self) -> &Peer {
        &self.peer
    }

    /// Where it listens.
    pub fn address(&self) -> &Address {
        self.mesh.address()
    }

    /// Waits up to `limit` for a message or for the peer's next deadline, and does the work that is then due.
    pub fn step(&mut self, limit: Duration) {
        // The second bound keeps the sums finite.
        let deadline = self.peer.next_deadline().min(self.now() + limit.min(PATIENCE));
        let messages = self.mesh.wait(self.started + deadline);
        let now = self.now();
        for (from, mut message) in messages {
            self.flags.incoming(&from, &mut message);
            match self.peer.receive(&from, &message, now) {
                Ok(()) => _ = self.garbled.remove(&from),
                Err(error) => {
                    if self.notices.len() < MOST_NOTICES && self.garbled.insert(from.clone()) {
                        self.notices.push_back(Notice::BadMessage { from, error });
                    }
                }
            }
        }
        self.peer.advance(now);
        self.transmit();
    }

    /// Takes a new cost, new constraints and new edges from `problem`, and new addresses from `neighbours`. After an
    /// error, nothing has changed.
    pub fn update(
        &mut self,
        problem: &Problem,
        neighbours: &HashMap<Id, Address>,
    ) -> Result<(), Error> {
        let linked = linked(problem, self.peer.id(), neighbours, self.transport)?;
        self.peer.update(problem, self.now())?;
        self.mesh.set_neighbours(&linked);
        self.flags.retain(|id| linked.contains_key(id));
        self.garbled.retain(|id| linked.contains_key(id));
        self.transmit();
        Ok(())
    }

    /// The next thing that its owner should know.
    pub fn poll_notice(&mut self) -> Option<Notice> {
        (self.mesh.poll_trouble().map(Notice::Link))
            .or_else(|| self.notices.pop_front())
            .or_else(|| self.peer.poll_event().map(Notice::Event))
    }

    /// Lets another thread end the wait in a [`step`](Self::step).
    pub fn waker(&self) -> Wake {
        self.mesh.waker()
    }

    /// Leaves a team that has settled, once each neighbour has learnt that too. So members that all leave in this way
    /// end at the same optimum. It stays for its `silence` at most, and no longer than until the `interrupt`.
    ///
    /// A member that is simply dropped leaves at once. Either way, those that stay drop its edges after their silence.
    pub fn leave_settled(mut self, interrupt: &Interrupt) {
        let mut unaware: Vec<_> = self.peer.neighbours().cloned().collect();
        let deadline = self.now() + self.silence;
        loop {
            unaware.retain(|id| !self.flags.has_settled(id));
            if unaware.is_empty() || self.now() >= deadline || interrupt.is_triggered() {
                return self.mesh.close();
            }
            self.step(LOOK);
        }
    }

    fn now(&self) -> Duration {
        self.started.elapsed()
    }

    fn transmit(&mut self) {
        let is_settled = self.peer.is_settled();
        let messages = std::iter::from_fn(|| self.peer.poll_transmit());
        for (to, message) in self.flags.outgoing(messages, is_settled) {
            self.mesh.send(&to, message);
        }
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member")
            .field("peer", &self.peer)
            .field("address", self.address())
            .finish_non_exhaustive()
    }
}

/// Those of the `addresses` that an edge of the agent `own` leads to.
fn linked(
    problem: &Problem,
    own: &Id,
    addresses: &HashMap<Id, Address>,
    transport: MeshTransport,
) -> Result<HashMap<Id, Address>, RunError> {
    let ends = problem.edges().flat_map(|(i, j)| [(i, j), (j, i)]).filter(|(near, _)| *near == own);
    ends.filter_map(|(_, far)| addresses.get_key_value(far))
        .map(|(far, address)| transport.check(address).map(|()| (far.clone(), address.clone())))
        .collect()
}
