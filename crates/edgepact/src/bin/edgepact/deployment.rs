//! Where a prepared problem's agents will run.

use edgepact::internal::Prepared;
use edgepact::{Interrupt, RunError, Transport};
use edgepact_core::limits;
use edgepact_core::words::counted;
use edgepact_runtime::checkpoint::Saved;
use edgepact_runtime::parts::{CoordinatorPart, NodePart, RunConfig, Timeouts};
use edgepact_runtime::peers::{Address, PeerConfig};
use edgepact_runtime::remote::{Endpoint, Listener};
use edgepact_runtime::{Job, Partition, WorkerPool};

use crate::checkpoints::Checkpoints;
use crate::console::Console;
use crate::failure::Failure;
use crate::launch;

/// A transport as the command knows them: the library's, and those that need processes.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Carrier {
    /// The agents in a plain loop
    Direct,
    /// One task per agent, with mailboxes
    Channel,
    /// Several processes on this machine
    Tcp,
    /// Several processes over Zenoh with mutual TLS, as on several hosts
    Zenoh,
}

impl Carrier {
    pub fn name(self) -> &'static str {
        self.in_process().map_or(if self == Self::Tcp { "tcp" } else { "zenoh" }, Transport::name)
    }

    pub fn in_process(self) -> Option<Transport> {
        match self {
            Self::Direct => Some(Transport::Direct),
            Self::Channel => Some(Transport::Channel),
            Self::Tcp | Self::Zenoh => None,
        }
    }
}

pub enum Deployment {
    Threads(Transport, usize),
    Processes(Box<Cut>, Endpoint),
}

/// A new run, cut up for its processes.
pub struct Cut {
    pub coordinator: CoordinatorPart,
    /// One for each node, if the run is over Zenoh.
    peer_configs: Vec<PeerConfig>,
}

/// `wanted`, but no more than one for each agent.
pub fn process_count(
    wanted: usize,
    prepared: &Prepared,
    console: &Console,
) -> Result<usize, Failure> {
    let agents = prepared.agent_list.ids.len();
    if wanted > agents {
        console.warn(&[format!(
            "{} is more than one for each agent, so it is reduced to {agents}",
            counted(wanted, "process")
        )]);
    }
    limits::PROCESSES.check(wanted.min(agents) as u64).map_err(Failure::bad_input)?;
    Ok(wanted.min(agents))
}

impl Cut {
    pub fn for_tcp(
        prepared: &Prepared,
        processes: usize,
        port: u16,
        timeouts: Timeouts,
    ) -> Result<Self, RunError> {
        let coordinator = CoordinatorPart {
            config: RunConfig::new(port, prepared.fingerprint(), timeouts)?,
            settings: prepared.settings.clone(),
            stats: prepared.plan.stats.clone(),
            agent_list: prepared.agent_list.clone(),
            partition: Partition::new(prepared.problem.network(), processes),
        };
        Ok(Self { coordinator, peer_configs: Vec::new() })
    }

    /// `addresses` are the coordinator's and then each node's.
    pub fn for_zenoh(
        prepared: &Prepared,
        addresses: &[Address],
        encrypted: bool,
        timeouts: Timeouts,
    ) -> Result<Self, RunError> {
        let mut cut = Self {
            peer_configs: PeerConfig::issue(addresses, encrypted)?,
            ..Self::for_tcp(prepared, addresses.len() - 1, 0, timeouts)?
        };
        cut.coordinator.config.peers = Some(cut.peer_configs.remove(0));
        Ok(cut)
    }

    pub fn nodes(&self, job: &Job<'_>) -> impl Iterator<Item = NodePart> {
        self.coordinator.node_parts(job, &self.peer_configs)
    }
}

impl Deployment {
    pub fn threads(prepared: &Prepared, transport: Transport, wanted: Option<usize>) -> Self {
        Self::Threads(transport, prepared.job().threads(transport, wanted))
    }

    /// Processes on this machine, at ports that the system picks.
    pub fn processes(
        prepared: &Prepared,
        carrier: Carrier,
        processes: usize,
        timeouts: Timeouts,
    ) -> Result<Self, RunError> {
        launch::allow_many_sockets();
        if carrier == Carrier::Tcp {
            let listener = Listener::bind(0)?;
            return Ok(Self::Processes(
                Box::new(Cut::for_tcp(prepared, processes, listener.port(), timeouts)?),
                listener.into(),
            ));
        }
        let addresses: Vec<_> = (0..=processes)
            .map(|_| Listener::bind(0).map(Listener::into_address))
            .collect::<Result<_, _>>()?;
        let cut = Cut::for_zenoh(prepared, &addresses, true, timeouts)?;
        let endpoint = Endpoint::for_coordinator(&cut.coordinator.config)?;
        Ok(Self::Processes(Box::new(cut), endpoint))
    }

    pub fn describe(&self, prepared: &Prepared) -> String {
        let tasks = counted(prepared.agent_list.ids.len(), "task");
        match self {
            Self::Threads(Transport::Direct, _) => "direct: one loop".to_owned(),
            Self::Threads(transport, threads) => {
                format!("{transport}: {tasks} on {}", counted(*threads, "thread"))
            }
            Self::Processes(cut, _) => {
                let CoordinatorPart { config, partition, .. } = &cut.coordinator;
                let crossing =
                    counted(partition.crossing_edges(prepared.problem.network()), "edge");
                format!(
                    "{}: {tasks} in {}, with {crossing} between them",
                    config.transport(),
                    counted(partition.blocks(), "process")
                )
            }
        }
    }

    /// Starts the agents and lets `lead` give them orders. It also returns the bytes on the coordinator's sockets.
    pub fn run<T: Send>(
        self,
        prepared: &Prepared,
        (checkpoints, saved): (&Checkpoints, Option<&Saved>),
        interrupts: &[Interrupt],
        lead: impl AsyncFnOnce(WorkerPool) -> Result<T, RunError> + Send,
    ) -> Result<(T, u64), RunError> {
        match self {
            Self::Threads(transport, threads) => {
                Ok((Job { saved, ..prepared.job() }.run(transport, threads, lead)?, 0))
            }
            Self::Processes(cut, endpoint) => {
                launch::run(prepared, &cut, endpoint, checkpoints, interrupts, lead)
            }
        }
    }
}
