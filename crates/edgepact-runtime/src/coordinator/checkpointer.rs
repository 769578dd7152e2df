//! Takes checkpoints, and picks a run up from one.

use std::time::{Duration, Instant};

use edgepact_core::agent::Tuning;
use edgepact_core::monitor::MonitorState;

use super::recorder::Recorded;
use crate::checkpoint::{CheckpointId, CheckpointStore};
use crate::command::{Command, Sent};
use crate::error::RunError;
use crate::parts::unguessable;
use crate::pool::WorkerPool;

/// The bits of a generation that it takes from the one it replaces.
const SERIES: u64 = u64::MAX << 32;

/// The coordinator's state between two legs.
#[derive(Clone, Debug)]
pub struct CoordinatorState {
    /// The round that every agent is at.
    pub round: u64,
    /// The monitor's.
    pub memory: MonitorState,
    /// A tuning that has been decided and not yet sent.
    pub tuning: Option<Tuning>,
    /// The traffic so far.
    pub sent: Sent,
    /// The history so far.
    pub recorded: Recorded,
}

/// Where and when to save.
pub struct Checkpointer<'a> {
    store: &'a dyn CheckpointStore,
    every: Duration,
    /// The generation of the vault's checkpoint, which must outlast the making of the next.
    committed: Option<u64>,
    last: Option<Instant>,
}

impl<'a> Checkpointer<'a> {
    /// `committed` is the generation of the checkpoint that `store` has already.
    pub fn new(store: &'a dyn CheckpointStore, every: Duration, committed: Option<u64>) -> Self {
        Self { store, every, committed, last: None }
    }

    pub(super) fn is_due(&self) -> bool {
        self.last.is_none_or(|last| last.elapsed() >= self.every)
    }

    pub(super) async fn save(
        &mut self,
        pool: &mut WorkerPool,
        bookmark: &CoordinatorState,
    ) -> Result<(), RunError> {
        let drawn = u64::from_le_bytes(unguessable()?);
        let generation = (self.committed.unwrap_or(drawn) & SERIES) | (drawn & !SERIES);
        let checkpoint = CheckpointId { generation, round: bookmark.round };
        // Nodes store their own agents, and send none back.
        let records =
            pool.execute(Command::Save { checkpoint, keep: self.committed }).await?.records;
        if !records.is_empty() {
            self.store.store(checkpoint, &records, self.committed)?;
        }
        self.store.commit(checkpoint, bookmark)?;
        tracing::info!(round = checkpoint.round, "saved a checkpoint");
        (self.committed, self.last) = (Some(checkpoint.generation), Some(Instant::now()));
        Ok(())
    }
}
