//! A problem cut into one private part for each process.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use edgepact_core::plan::ProblemStats;
use edgepact_core::problem::{Link, LocalProblem};
use edgepact_core::settings::Settings;
use edgepact_core::words::listed;

use crate::checkpoint::Fingerprint;
use crate::coordinator::AgentList;
use crate::error::RunError;
use crate::partition::Partition;
use crate::peers::{Address, PeerConfig};
use crate::threads::Job;

/// What every process of one run has in common.
#[derive(Clone, Debug)]
pub struct RunConfig {
    /// Tells this run from any other. It is not secret.
    pub run: u64,
    /// Shows that a process belongs to the run.
    pub secret: Secret,
    /// The coordinator's port on the loopback address.
    pub port: u16,
    /// This process's place among several hosts. With one, the run is over Zenoh and `port` is unused.
    pub peers: Option<PeerConfig>,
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

impl RunConfig {
    /// A new run, with a new secret.
    pub fn new(port: u16, fingerprint: Fingerprint, timeouts: Timeouts) -> Result<Self, RunError> {
        // 48 bits survive JSON tools that hold every number as a double.
        let run = u64::from_le_bytes(unguessable()?) >> 16;
        Ok(Self { run, secret: Secret(unguessable()?), port, peers: None, fingerprint, timeouts })
    }

    /// The name of its transport.
    pub fn transport(&self) -> &'static str {
        if self.peers.is_some() { "zenoh" } else { "tcp" }
    }

    /// Where the coordinator listens.
    pub fn meeting_place(&self) -> Address {
        let posted = self.peers.as_ref().and_then(|peers| peers.addresses.first().cloned());
        posted.unwrap_or(Address { host: "127.0.0.1".to_owned(), port: self.port })
    }
}

/// What the coordinator is given: no objective, no edge and no start.
#[derive(Clone, Debug)]
pub struct CoordinatorPart {
    /// The run.
    pub config: RunConfig,
    /// What the user asked for.
    pub settings: Settings,
    /// What the plan is made from.
    pub stats: ProblemStats,
    /// The agents' names and dimensions.
    pub agent_list: AgentList,
    /// Which node holds which agents.
    pub partition: Partition,
}

/// What one node is given: its own agents and their edges.
#[derive(Clone, Debug)]
pub struct NodePart {
    /// The run.
    pub config: RunConfig,
    /// Its number, from 0. Users see it counted from 1.
    pub node: u32,
    /// Its agents, ascending.
    pub agents: Vec<LocalProblem>,
    /// The node of each neighbour that is not one of those.
    pub foreign: BTreeMap<u32, u32>,
}

impl CoordinatorPart {
    /// Each node's part in turn, with its own of the `peer_configs` if the run has them.
    pub fn node_parts(
        &self,
        job: &Job<'_>,
        peer_configs: &[PeerConfig],
    ) -> impl Iterator<Item = NodePart> {
        let block_of = self.partition.block_of();
        (0..self.partition.blocks() as u32).map(move |node| {
            let agents = self.partition.members(node as usize).iter();
            let agents: Vec<_> = agents.map(|&agent| job.local(agent)).collect();
            let neighbours =
                agents.iter().flat_map(|local| &local.links).map(|link| link.neighbour);
            let foreign = neighbours
                .map(|agent| (agent, block_of[agent as usize]))
                .filter(|&(_, other)| other != node)
                .collect();
            NodePart {
                config: RunConfig {
                    peers: peer_configs.get(node as usize).cloned(),
                    ..self.config.clone()
                },
                node,
                agents,
                foreign,
            }
        })
    }

    /// A node as users know it, with its agents.
    pub fn describe(&self, node: usize) -> String {
        let agents = self.partition.members(node);
        let agents = listed(agents.iter().map(|&agent| &self.agent_list.ids[agent as usize]));
        format!(
            "node {} ({} {agents})",
            node + 1,
            if agents.len() == 1 { "agent" } else { "agents" }
        )
    }

    /// Whether its pieces fit together.
    pub fn is_sound(&self) -> bool {
        let agents = self.partition.agents();
        self.config.timeouts.is_sound()
            && agents > 0
            && (self.agent_list.ids.len(), self.agent_list.dimensions.len()) == (agents, agents)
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
        let local_of = |agent: u32| {
            self.agents
                .binary_search_by_key(&agent, |local| local.index)
                .ok()
                .map(|at| &self.agents[at])
        };
        let has_far_end = |local: &LocalProblem, link: &Link| match local_of(link.neighbour) {
            Some(far) => {
                far.links.binary_search_by_key(&local.index, |back| back.neighbour).is_ok()
                    && far.agent.start.len() == link.agreement.other_dimension()
            }
            None => self.foreign.contains_key(&link.neighbour),
        };
        let links = || {
            self.agents.iter().flat_map(|local| local.links.iter().map(move |link| (local, link)))
        };
        let used: std::collections::BTreeSet<_> = links().map(|(_, link)| link.neighbour).collect();
        self.config.timeouts.is_sound()
            && !self.agents.is_empty()
            && self.agents.is_sorted_by(|a, b| a.index < b.index)
            && self.agents.iter().all(LocalProblem::is_sound)
            && links().all(|(local, link)| has_far_end(local, link))
            && self.foreign.iter().all(|(agent, &node)| {
                node != self.node && used.contains(agent) && local_of(*agent).is_none()
            })
    }
}
