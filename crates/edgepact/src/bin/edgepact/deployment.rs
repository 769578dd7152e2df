//! Where a prepared problem's agents will run.

use edgepact::internal::Prepared;
use edgepact::{Interrupt, RunError, Transport};
use edgepact_core::limits;
use edgepact_core::words::counted;
use edgepact_runtime::parts::{CoordinatorPart, Ticket, Timeouts};
use edgepact_runtime::tcp::Listener;
use edgepact_runtime::{Crew, Partition};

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
}

impl Carrier {
    pub fn name(self) -> &'static str {
        self.in_process().map_or("tcp", Transport::name)
    }

    pub fn in_process(self) -> Option<Transport> {
        match self {
            Self::Direct => Some(Transport::Direct),
            Self::Channel => Some(Transport::Channel),
            Self::Tcp => None,
        }
    }
}

pub enum Deployment {
    Threads(Transport, usize),
    Processes(Box<CoordinatorPart>, Listener),
}

/// `wanted`, but no more than one for each agent.
pub fn process_count(
    wanted: usize,
    prepared: &Prepared,
    console: &Console,
) -> Result<usize, Failure> {
    let agents = prepared.roster.ids.len();
    if wanted > agents {
        console.warn(&[format!(
            "{} is more than one for each agent, so it is reduced to {agents}",
            counted(wanted, "process")
        )]);
    }
    limits::PROCESSES.check(wanted.min(agents) as u64).map_err(Failure::bad_input)?;
    Ok(wanted.min(agents))
}

/// The coordinator's part of a new run.
pub fn split(
    prepared: &Prepared,
    processes: usize,
    port: u16,
    timeouts: Timeouts,
) -> Result<CoordinatorPart, RunError> {
    Ok(CoordinatorPart {
        ticket: Ticket::new(port, timeouts)?,
        settings: prepared.settings.clone(),
        survey: prepared.plan.survey.clone(),
        roster: prepared.roster.clone(),
        partition: Partition::new(prepared.problem.network(), processes),
    })
}

impl Deployment {
    pub fn threads(prepared: &Prepared, transport: Transport, wanted: Option<usize>) -> Self {
        Self::Threads(transport, prepared.job().threads(transport, wanted))
    }

    pub fn processes(
        prepared: &Prepared,
        processes: usize,
        timeouts: Timeouts,
    ) -> Result<Self, RunError> {
        let listener = Listener::bind(0)?;
        Ok(Self::Processes(
            Box::new(split(prepared, processes, listener.port(), timeouts)?),
            listener,
        ))
    }

    pub fn describe(&self, prepared: &Prepared) -> String {
        let tasks = counted(prepared.roster.ids.len(), "task");
        match self {
            Self::Threads(Transport::Direct, _) => "direct: one loop".to_owned(),
            Self::Threads(transport, threads) => {
                format!("{transport}: {tasks} on {}", counted(*threads, "thread"))
            }
            Self::Processes(part, _) => format!(
                "tcp: {tasks} in {}, with {} between them",
                counted(part.partition.blocks(), "process"),
                counted(part.partition.crossing_edges(prepared.problem.network()), "edge")
            ),
        }
    }

    /// Starts the agents and lets `lead` give them orders. It also returns the bytes on the coordinator's sockets.
    pub fn run<T: Send>(
        self,
        prepared: &Prepared,
        interrupts: &[Interrupt],
        lead: impl AsyncFnOnce(Crew) -> Result<T, RunError> + Send,
    ) -> Result<(T, u64), RunError> {
        match self {
            Self::Threads(transport, threads) => {
                Ok((prepared.job().run(transport, threads, lead)?, 0))
            }
            Self::Processes(part, listener) => {
                launch::run(prepared, &part, listener, interrupts, lead)
            }
        }
    }
}
