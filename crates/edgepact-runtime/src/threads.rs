//! A run inside one process: `direct`, and `channel` with one block to a thread.

use std::collections::BTreeMap;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use edgepact_core::agent::Recipe;

use edgepact_core::faults::IncomingFaults;
use edgepact_core::named_choices;
use edgepact_core::problem::{LocalProblem, Network, WarmState};

use tokio::runtime::Handle;
use tokio::sync::mpsc;

use crate::block::{Block, Layout, Loop, Tasks};
use crate::checkpoint::Saved;
use crate::error::{RunError, panicked};
use crate::link::MemoryChannel;
use crate::partition::Partition;
use crate::pool::WorkerPool;
use crate::worker::{runtime, serve};

/// A thread pays for itself only with about this many nanoseconds of work in each round.
const WORK_PER_THREAD: u64 = 20_000;
/// More threads than this are never started.
const MOST_THREADS: usize = 256;

/// How messages travel between agents in one process. The results are the same to the bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// One tokio task per agent, with mailboxes between them.
    #[default]
    Channel,
    /// The same agents in a plain loop on one thread.
    Direct,
}

named_choices!(Transport, "transport", { Channel => "channel", Direct => "direct" });

/// The agents that a run needs.
#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    /// The problem.
    pub network: &'a Network,
    /// The method.
    pub recipe: Recipe,
    /// Every agent's x_i*, if W is to be measured.
    pub optimum: Option<&'a [Vec<f64>]>,
    /// Every agent's part of a warm start. It is empty for a cold one.
    pub warm: &'a [Option<WarmState>],
    /// The faults on every agent's links. It is empty if there are none.
    pub incoming_faults: &'a [IncomingFaults],
    /// The checkpoint that the agents go on from.
    pub saved: Option<&'a Saved>,
}

impl Job<'_> {
    /// All that one agent is given.
    pub fn local(&self, agent: u32) -> LocalProblem {
        let optimum = self.optimum.map(|optimum| optimum[agent as usize].as_slice().into());
        let warm = self.warm.get(agent as usize).cloned().flatten();
        let incoming_faults = self.incoming_faults.get(agent as usize).cloned();
        LocalProblem { optimum, warm, incoming_faults, ..self.network.local(agent as usize) }
    }

    /// The threads that a run uses, when so many are `wanted` or the choice is ours.
    pub fn threads(&self, transport: Transport, wanted: Option<usize>) -> usize {
        let useful = || {
            let cores = thread::available_parallelism().map_or(1, usize::from);
            cores.min((self.network.work() / WORK_PER_THREAD) as usize)
        };
        match transport {
            Transport::Direct => 1,
            Transport::Channel => {
                wanted.unwrap_or_else(useful).clamp(1, self.network.agents.len().min(MOST_THREADS))
            }
        }
    }

    /// Starts the agents, lets `lead` give them orders, and stops them.
    ///
    /// It blocks. Inside a tokio runtime it runs wholly on threads of its own, so it may be called from anywhere.
    pub fn run<T: Send>(
        &self,
        transport: Transport,
        threads: usize,
        lead: impl AsyncFnOnce(WorkerPool) -> Result<T, RunError> + Send,
    ) -> Result<T, RunError> {
        let partition = Partition::new(self.network, threads);
        let block_of = &partition.block_of();
        let layout = |block: usize| {
            let agents = partition.members(block).iter().map(|&agent| self.local(agent));
            Layout::new(agents, &self.recipe, |agent| block_of[agent as usize]).restored(self.saved)
        };
        let mut links = self.links(block_of, threads).into_iter();
        let own_links = links.next().unwrap_or_default();
        let (answer, answers) = mpsc::channel(2 * threads);
        let logging = tracing::dispatcher::get_default(Clone::clone);

        thread::scope(|scope| {
            let mut remote = Vec::new();
            for (block, links) in (1..).zip(links) {
                let ((command, commands), answer) = (mpsc::channel(1), answer.clone());
                remote.push(command);
                let work = move || {
                    serve(
                        block,
                        runtime(false),
                        || Ok(Tasks::spawn(layout(block)?, links)),
                        commands,
                        answer,
                    )
                };
                spawn(scope, format!("edgepact-block-{block}"), work)?;
            }
            let partition = &partition;
            let coordinate = async move || {
                let local = Some(match transport {
                    Transport::Direct => Block::Loop(Box::new(Loop::new(layout(0)?))),
                    Transport::Channel => Block::Tasks(Tasks::spawn(layout(0)?, own_links)),
                });
                lead(WorkerPool::new(partition, local, remote, answers)).await
            };
            let work = move || {
                tracing::dispatcher::with_default(&logging, || {
                    runtime(false)?.block_on(coordinate())
                })
            };
            // The caller's thread is better, since it can reuse the memory that building the problem left there.
            let outcome = match Handle::try_current() {
                Ok(_) => spawn(scope, "edgepact-coordinator".to_owned(), work)?.join(),
                Err(_) => catch_unwind(AssertUnwindSafe(work)),
            };
            outcome.unwrap_or_else(panicked)
        })
    }

    /// Each block's ends of the links to its peers, ascending by peer.
    fn links(&self, block_of: &[u32], blocks: usize) -> Vec<Vec<MemoryChannel>> {
        let mut ends: Vec<_> = (0..blocks).map(|_| BTreeMap::new()).collect();
        for edge in &self.network.edges {
            let [a, b] = [edge.i, edge.j].map(|agent| block_of[agent as usize] as usize);
            if a != b && !ends[a].contains_key(&b) {
                let [near, far] = MemoryChannel::pair();
                ends[a].insert(b, near);
                ends[b].insert(a, far);
            }
        }
        ends.into_iter().map(|ends| ends.into_values().collect()).collect()
    }
}

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    name: String,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<thread::ScopedJoinHandle<'scope, T>, RunError> {
    thread::Builder::new()
        .name(name)
        .spawn_scoped(scope, work)
        .map_err(RunError::io("start a thread"))
}
