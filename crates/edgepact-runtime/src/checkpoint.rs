//! What a checkpoint holds, and the storage that it needs. Where it is kept is the caller's business.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::codec;
use crate::error::RunError;

/// Each agent's index, with its state as words.
pub type Records = Vec<(u32, Vec<u64>)>;

/// Names one checkpoint.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    /// Drawn at random, so that it never names the files of another. Its upper half names its series:
    /// the checkpoints that replace each other in one vault of a coordinator.
    pub generation: u64,
    /// The round at which every agent was saved.
    pub round: u64,
}

/// Storage for checkpoints. Every write is whole or not at all.
pub trait Vault: Send + Sync {
    /// Saves this process's `agents`. Older generations of its series may go, except `keep`.
    fn store(&self, stamp: Stamp, agents: Vec<u8>, keep: Option<u64>) -> Result<(), RunError>;

    /// Saves the coordinator's `state`, which makes `stamp` the checkpoint.
    fn commit(&self, stamp: Stamp, state: Vec<u8>) -> Result<(), RunError>;

    /// Everything that was stored here under `stamp`.
    fn load(&self, stamp: Stamp) -> Result<Vec<Vec<u8>>, RunError>;
}

/// The saved state of agents, by index.
#[derive(Debug, Default)]
pub struct Saved(pub(crate) HashMap<u32, Vec<u64>>);

pub(crate) fn damaged<E>(_: E) -> RunError {
    RunError::Checkpoint(
        "the checkpoint is damaged: some agents' states are missing or do not fit".to_owned(),
    )
}

impl Saved {
    /// Reads the agents of `stamp` from `vault`.
    pub fn load(vault: &dyn Vault, stamp: Stamp) -> Result<Self, RunError> {
        let mut saved = Self::default();
        for bytes in vault.load(stamp)? {
            saved.0.extend(codec::decode::<Records, { codec::LONGEST }>(&bytes).map_err(damaged)?);
        }
        Ok(saved)
    }

    /// Refuses it unless it has the agents from 0 up to `count`.
    pub fn require(&self, count: usize) -> Result<(), RunError> {
        (0..count as u32)
            .all(|agent| self.0.contains_key(&agent))
            .then_some(())
            .ok_or_else(|| damaged(()))
    }
}

/// `value` as the bytes that a vault keeps.
pub(crate) fn bytes(value: &impl Serialize) -> Result<Vec<u8>, RunError> {
    let frame = codec::encode(value)
        .map_err(|error| RunError::Checkpoint(format!("the checkpoint would be {error}")));
    frame.map(|mut frame| frame.split_off(codec::PREFIX))
}
