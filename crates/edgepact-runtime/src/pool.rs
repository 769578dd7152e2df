//! All the blocks of a run, as the coordinator sees them.

use edgepact_core::agent::{FinalReport, Measurement};
use tokio::sync::mpsc;

use crate::block::Block;
use crate::command::{Command, Reply};
use crate::error::RunError;
use crate::partition::Partition;

/// A block's number, and its answer to the last order.
pub type Answer = (usize, Result<Reply, RunError>);

/// The running agents. Dropping it dismisses them.
pub struct WorkerPool {
    /// Each agent's block, and its place there.
    places: Vec<(u32, u32)>,
    /// Block 0, if it shares the coordinator's thread. Then a small run never leaves that thread.
    local: Option<Block>,
    /// A queue to each of the other blocks. It holds one order at most.
    remote: Vec<mpsc::Sender<Command>>,
    pub(crate) answers: mpsc::Receiver<Answer>,
    /// Each block's, from the last order.
    measurements: Vec<Vec<Measurement>>,
}

impl WorkerPool {
    pub(crate) fn new(
        partition: &Partition,
        local: Option<Block>,
        remote: Vec<mpsc::Sender<Command>>,
        answers: mpsc::Receiver<Answer>,
    ) -> Self {
        let mut places = vec![(0, 0); partition.agents()];
        for block in 0..partition.blocks() {
            for (place, &agent) in (0..).zip(partition.members(block)) {
                places[agent as usize] = (block as u32, place);
            }
        }
        Self { places, local, remote, answers, measurements: Vec::new() }
    }

    /// What the agents measured on the last [`Command::Advance`], in their own order, so that sums do not
    /// depend on the partition.
    pub(crate) fn measurements(&self) -> impl ExactSizeIterator<Item = &Measurement> + Clone {
        self.places.iter().map(|&(block, place)| &self.measurements[block as usize][place as usize])
    }

    /// Gives `command` to every block, and joins their replies, but for the [`measurements`](Self::measurements).
    pub(crate) async fn execute(&mut self, command: Command) -> Result<Reply, RunError> {
        let mut joined = Reply::default();
        for reply in self.replies(command).await? {
            self.measurements.push(reply.measurements);
            joined.states.extend(reply.states);
            joined.records.extend(reply.records);
            joined.timings.extend(reply.timings);
            joined.sent.add(reply.sent);
        }
        joined.states.sort_unstable_by_key(|&(agent, _)| agent);
        Ok(joined)
    }

    /// Dismisses the agents. It gives the number of edges, and the last reports in the agents' own order.
    pub(crate) async fn part(
        mut self,
    ) -> Result<(usize, impl Iterator<Item = FinalReport>), RunError> {
        let replies = self.replies(Command::Part).await?;
        let mut blocks: Vec<_> = replies.map(|reply| reply.reports.into_iter()).collect();
        let edges =
            blocks.iter().flat_map(|block| block.as_slice()).map(|report| report.edges.len()).sum();
        Ok((
            edges,
            self.places.into_iter().filter_map(move |(block, _)| blocks[block as usize].next()),
        ))
    }

    /// Every block's reply to `command`, in the order of the blocks. The first failure ends the wait.
    async fn replies(
        &mut self,
        command: Command,
    ) -> Result<impl Iterator<Item = Reply> + use<>, RunError> {
        let Self { local, remote, answers, measurements, .. } = self;
        measurements.clear();
        for block in remote.iter() {
            // A block that has failed is no longer listening, and its reason is in `answers`.
            let _ = block.try_send(command);
        }
        let near = async {
            match local {
                Some(block) => block.execute(command).await.map(|reply| Some((0, reply))),
                None => Ok(None),
            }
        };
        let far = async {
            let mut replies = Vec::with_capacity(remote.len());
            while replies.len() < remote.len() {
                let vanished = || RunError::Panicked("every block has vanished".to_owned());
                let (block, reply) = answers.recv().await.ok_or_else(vanished)?;
                replies.push((block, reply?));
            }
            Ok(replies)
        };
        let (near, mut replies) = tokio::try_join!(near, far)?;
        replies.extend(near);
        replies.sort_unstable_by_key(|&(block, _)| block);
        Ok(replies.into_iter().map(|(_, reply)| reply))
    }
}
