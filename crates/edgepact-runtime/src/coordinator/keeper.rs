//! Takes checkpoints, and picks a run up from one.

use std::time::{Duration, Instant};

use edgepact_core::agent::Tuning;
use edgepact_core::monitor::Memory;

use super::recorder::Recorded;
use crate::checkpoint::{Stamp, Vault};
use crate::crew::Crew;
use crate::error::RunError;
use crate::order::{Order, Sent};
use crate::parts::unguessable;

/// The bits of a generation that it takes from the one it replaces.
const SERIES: u64 = u64::MAX << 32;

/// The coordinator's state between two legs.
#[derive(Clone, Debug)]
pub struct Bookmark {
    /// The round that every agent is at.
    pub round: u64,
    /// The monitor's.
    pub memory: Memory,
    /// A tuning that has been decided and not yet sent.
    pub tuning: Option<Tuning>,
    /// The traffic so far.
    pub sent: Sent,
    /// The history so far.
    pub recorded: Recorded,
}

/// Where and when to save.
pub struct Keeper<'a> {
    vault: &'a dyn Vault,
    every: Duration,
    /// The generation of the vault's checkpoint, which must outlast the making of the next.
    committed: Option<u64>,
    last: Option<Instant>,
}

impl<'a> Keeper<'a> {
    /// `committed` is the generation of the checkpoint that `vault` has already.
    pub fn new(vault: &'a dyn Vault, every: Duration, committed: Option<u64>) -> Self {
        Self { vault, every, committed, last: None }
    }

    pub(super) fn is_due(&self) -> bool {
        self.last.is_none_or(|last| last.elapsed() >= self.every)
    }

    pub(super) async fn save(
        &mut self,
        crew: &mut Crew,
        bookmark: &Bookmark,
    ) -> Result<(), RunError> {
        let drawn = u64::from_le_bytes(unguessable()?);
        let generation = (self.committed.unwrap_or(drawn) & SERIES) | (drawn & !SERIES);
        let stamp = Stamp { generation, round: bookmark.round };
        // Nodes store their own agents, and send none back.
        let records = crew.obey(Order::Save { stamp, keep: self.committed }).await?.records;
        if !records.is_empty() {
            self.vault.store(stamp, &records, self.committed)?;
        }
        self.vault.commit(stamp, bookmark)?;
        tracing::info!(round = stamp.round, "saved a checkpoint");
        (self.committed, self.last) = (Some(stamp.generation), Some(Instant::now()));
        Ok(())
    }
}
