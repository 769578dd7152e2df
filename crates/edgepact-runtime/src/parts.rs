//! A problem cut into one private part for each process.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use edgepact_core::plan::Survey;
use edgepact_core::problem::{Link, Share};
use edgepact_core::settings::Settings;
use edgepact_core::words::listed;

use crate::checkpoint::Fingerprint;
use crate::coordinator::Roster;
use crate::error::RunError;
use crate::partition::Partition;
use crate::post::{Address, Post};
use crate::threads::Job;

/// What every process of one run has in common.
#[derive(Clone, Debug)]
pub struct Ticket {
    /// Tells this run from any other. It is not secret.
    pub run: u64,
    /// Shows that a process belongs to the run.
    pub secret: Secret,
    /// The coordinator's port on the loopback address.
    pub port: u16,
    /// This process's place among several hosts. With one, the run is over Zenoh and `port` is unused.
    pub post: Option<Post>,
    /// Tells this problem's checkpoints from others'.
    pub fingerprint: Fingerprint,
    /// How long to wait.
    pub timeouts: Timeouts,
}

/// Shows that a process belongs to the run. It is never printed and never sent.
#[derive(Clone)]
pub struct Secret(pub [u8; 32]);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// How long a process waits for the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timeouts {
    /// The longest that a process may go unheard.
    pub silence: Duration,
    /// The longest wait for all processes to join.
    pub start_up: Duration,
}

impl Timeouts {
    /// The range that each must be in.
    pub const RANGE: std::ops::RangeInclusive<Duration> =
        Duration::from_millis(100)..=Duration::from_secs(1_000_000);

    /// These, with either replaced. Start-up gets six times the silence unless it is given.
    pub fn with(self, silence: Option<Duration>, start_up: Option<Duration>) -> Self {
        let scaled = silence.map(|silence| (6 * silence).min(*Self::RANGE.end()));
        Self {
            silence: silence.unwrap_or(self.silence),
            start_up: start_up.or(scaled).unwrap_or(self.start_up),
        }
    }

    fn is_sound(self) -> bool {
        Self::RANGE.contains(&self.silence) && Self::RANGE.contains(&self.start_up)
    }
}

impl Default for Timeouts {
    fn default() -> Self {
        Self { silence: Duration::from_secs(10), start_up: Duration::from_secs(60) }
    }
}

/// Bytes from the operating system's generator, which no seed affects.
pub(crate) fn unguessable<const N: usize>() -> Result<[u8; N], RunError> {
    let mut bytes = [0; N];
    let filled =
        getrandom::fill(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()));
    filled.map(|()| bytes).map_err(RunError::io("draw random bytes"))
}

impl Ticket {
    /// A new run, with a new secret.
    pub fn new(port: u16, fingerprint: Fingerprint, timeouts: Timeouts) -> Result<Self, RunError> {
        // 48 bits survive JSON tools that hold every number as a double.
        let run = u64::from_le_bytes(unguessable()?) >> 16;
        Ok(Self { run, secret: Secret(unguessable()?), port, post: None, fingerprint, timeouts })
    }

    /// The name of its transport.
    pub fn transport(&self) -> &'static str {
        if self.post.is_some() { "zenoh" } else { "tcp" }
    }

    /// Where the coordinator listens.
    pub fn meeting_place(&self) -> Address {
        let posted = self.post.as_ref().and_then(|post| post.addresses.first().cloned());
        posted.unwrap_or(Address { host: "127.0.0.1".to_owned(), port: self.port })
    }
}

/// What the coordinator is given: no objective, no edge and no start.
#[derive(Clone, Debug)]
pub struct CoordinatorPart {
    /// The run.
    pub ticket: Ticket,
    /// What the user asked for.
    pub settings: Settings,
    /// What the plan is made from.
    pub survey: Survey,
    /// The agents' names and dimensions.
    pub roster: Roster,
    /// Which node holds which agents.
    pub partition: Partition,
}

/// What one node is given: its own agents and their edges.
#[derive(Clone, Debug)]
pub struct NodePart {
    /// The run.
    pub ticket: Ticket,
    /// Its number, from 0. Users see it counted from 1.
    pub node: u32,
    /// Its agents, ascending.
    pub shares: Vec<Share>,
    /// The node of each neighbour that is not one of those.
    pub foreign: BTreeMap<u32, u32>,
}

impl CoordinatorPart {
    /// Each node's part in turn, with its own of the `posts` if the run has them.
    pub fn node_parts(&self, job: &Job<'_>, posts: &[Post]) -> impl Iterator<Item = NodePart> {
        let block_of = self.partition.block_of();
        (0..self.partition.blocks() as u32).map(move |node| {
            let members = self.partition.members(node as usize).iter();
            let shares: Vec<_> = members.map(|&agent| job.share(agent)).collect();
            let neighbours =
                shares.iter().flat_map(|share| &share.links).map(|link| link.neighbour);
            let foreign = neighbours
                .map(|agent| (agent, block_of[agent as usize]))
                .filter(|&(_, other)| other != node)
                .collect();
            NodePart {
                ticket: Ticket { post: posts.get(node as usize).cloned(), ..self.ticket.clone() },
                node,
                shares,
                foreign,
            }
        })
    }

    /// A node as users know it, with its agents.
    pub fn describe(&self, node: usize) -> String {
        let members = self.partition.members(node);
        let agents = listed(members.iter().map(|&agent| &self.roster.ids[agent as usize]));
        format!(
            "node {} ({} {agents})",
            node + 1,
            if members.len() == 1 { "agent" } else { "agents" }
        )
    }

    /// Whether its pieces fit together.
    pub fn is_sound(&self) -> bool {
        let agents = self.partition.agents();
        self.ticket.timeouts.is_sound()
            && agents > 0
            && (self.roster.ids.len(), self.roster.dimensions.len()) == (agents, agents)
    }
}

impl NodePart {
    /// The nodes that it shares an edge with, ascending.
    pub fn peers(&self) -> Vec<u32> {
        let mut peers: Vec<_> = self.foreign.values().copied().collect();
        peers.sort_unstable();
        peers.dedup();
        peers
    }

    /// Whether its pieces fit together: in particular, both ends of an edge inside it agree.
    pub fn is_sound(&self) -> bool {
        let share_of = |agent: u32| {
            self.shares
                .binary_search_by_key(&agent, |share| share.index)
                .ok()
                .map(|at| &self.shares[at])
        };
        let has_far_end = |share: &Share, link: &Link| match share_of(link.neighbour) {
            Some(far) => {
                far.links.binary_search_by_key(&share.index, |back| back.neighbour).is_ok()
                    && far.member.start.len() == link.agreement.other_dimension()
            }
            None => self.foreign.contains_key(&link.neighbour),
        };
        let links = || {
            self.shares.iter().flat_map(|share| share.links.iter().map(move |link| (share, link)))
        };
        let used: std::collections::BTreeSet<_> = links().map(|(_, link)| link.neighbour).collect();
        self.ticket.timeouts.is_sound()
            && !self.shares.is_empty()
            && self.shares.is_sorted_by(|a, b| a.index < b.index)
            && self.shares.iter().all(Share::is_sound)
            && links().all(|(share, link)| has_far_end(share, link))
            && self.foreign.iter().all(|(agent, &node)| {
                node != self.node && used.contains(agent) && share_of(*agent).is_none()
            })
    }
}
