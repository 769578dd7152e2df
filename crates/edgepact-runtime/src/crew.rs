//! All the blocks of a run, as the coordinator sees them.

use tokio::sync::mpsc;

use crate::block::Block;
use crate::error::RunError;
use crate::order::{Order, Reply};
use crate::partition::Partition;

/// A block's number, and its answer to the last order.
pub type Answer = (usize, Result<Reply, RunError>);

/// The running agents. Dropping it dismisses them.
pub struct Crew {
    pub(crate) partition: Partition,
    /// Block 0, if it shares the coordinator's thread. Then a small run never leaves that thread.
    pub(crate) local: Option<Block>,
    /// A queue to each of the other blocks. It holds one order at most.
    pub(crate) remote: Vec<mpsc::Sender<Order>>,
    pub(crate) answers: mpsc::Receiver<Answer>,
}

impl Crew {
    /// Gives `order` to every block, and joins their replies. The first failure ends the wait.
    pub(crate) async fn obey(&mut self, order: Order) -> Result<Reply, RunError> {
        let Self { partition, local, remote, answers } = self;
        for block in remote.iter() {
            // A block that has failed is no longer listening, and its reason is in `answers`.
            let _ = block.try_send(order);
        }
        let near = async {
            match local {
                Some(block) => block.obey(order).await.map(|reply| Some((0, reply))),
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
        let mut joined = match tokio::try_join!(near, far)? {
            (Some((_, only)), far) if far.is_empty() => only,
            (near, far) => join(partition, &order, near.into_iter().chain(far)),
        };
        joined.states.sort_unstable_by_key(|&(agent, _)| agent);
        Ok(joined)
    }
}

/// Puts every agent's report at its index, so that sums do not depend on the partition.
fn join(
    partition: &Partition,
    order: &Order,
    replies: impl Iterator<Item = (usize, Reply)>,
) -> Reply {
    let mut joined = Reply::blank(order, partition.agents());
    for (block, reply) in replies {
        let members = || partition.members(block).iter().map(|&agent| agent as usize);
        for (agent, measurement) in members().zip(reply.measurements) {
            joined.measurements[agent] = measurement;
        }
        for (agent, parting) in members().zip(reply.partings) {
            joined.partings[agent] = parting;
        }
        joined.states.extend(reply.states);
        joined.records.extend(reply.records);
        joined.timings.extend(reply.timings);
        joined.sent.add(reply.sent);
    }
    joined
}
