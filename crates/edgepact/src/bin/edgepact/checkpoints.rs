//! `--checkpoint` and `--resume`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
pub use edgepact::internal::CheckpointFolders as Store;
use edgepact_core::words::grouped;
use edgepact_files::checkpoint::Folder;
use edgepact_runtime::checkpoint::{CheckpointId, Fingerprint, Saved};
use edgepact_runtime::{Checkpointer, CoordinatorState};

use crate::console::{Console, field};
use crate::failure::Failure;

#[derive(Args, Default)]
#[group(id = "folders")]
pub struct FolderFlags {
    /// Save every agent into this folder: now and then, at a limit, and on Ctrl-C
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// Go on from the checkpoint in this folder, and keep saving there
    #[arg(long, value_name = "DIR")]
    pub resume: Option<PathBuf>,
}

#[derive(Args, Default)]
pub struct CheckpointFlags {
    #[command(flatten)]
    folders: FolderFlags,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "10", requires = "folders", value_parser = crate::arguments::seconds)]
    checkpoint_every: Duration,
}

/// A coordinator's checkpoints.
#[derive(Default)]
pub struct Checkpoints {
    pub store: Option<Store>,
    every: Duration,
    committed: Option<u64>,
    pub resume: Option<(CheckpointId, CoordinatorState)>,
}

impl FolderFlags {
    /// `fallback` is the folder if none was given.
    pub fn store(&self, fingerprint: &Fingerprint, process: u32, fallback: &Path) -> Store {
        let folder = |first: &Option<PathBuf>, second: &Option<PathBuf>| {
            Folder(first.as_deref().or(second.as_deref()).unwrap_or(fallback).to_owned())
        };
        let (save, load) =
            (folder(&self.checkpoint, &self.resume), folder(&self.resume, &self.checkpoint));
        Store { save, load, fingerprint: fingerprint.to_owned(), process }
    }
}

impl CheckpointFlags {
    /// Reads what is in the folders. It refuses to resume from, or to overwrite, another problem's checkpoint.
    pub fn open(
        &self,
        fingerprint: impl FnOnce() -> Fingerprint,
        console: &Console,
    ) -> Result<Checkpoints, Failure> {
        let folders = &self.folders;
        if folders.checkpoint.is_none() && folders.resume.is_none() {
            return Ok(Checkpoints::default());
        }
        let store = folders.store(&fingerprint(), 0, Path::new(""));
        let mut resume = None;
        if folders.resume.is_some() {
            resume = Some(store.manifest(&store.load)?);
        }
        let existing = store.save.is_used().then(|| store.manifest(&store.save)).transpose();
        let existing = existing.map_err(|error| {
            Failure::bad_input(format!("{error}; choose another folder, or empty this one"))
        })?;
        if let (Some((CheckpointId { round, .. }, _)), None) = (&existing, &resume) {
            let (folder, round) = (store.save.0.display(), grouped(*round));
            console.warn(&[format!("this run replaces the checkpoint of round {round} in {folder}; `--resume` would have gone on from it")]);
        }
        store.save.prepare()?;
        Ok(Checkpoints {
            store: Some(store),
            every: self.checkpoint_every,
            committed: existing.map(|(checkpoint, _)| checkpoint.generation),
            resume,
        })
    }
}

impl Checkpoints {
    pub fn checkpointer(&self) -> Option<Checkpointer<'_>> {
        self.store.as_ref().map(|store| Checkpointer::new(store, self.every, self.committed))
    }

    pub fn checkpoint(&self) -> Option<CheckpointId> {
        self.resume.as_ref().map(|(checkpoint, _)| *checkpoint)
    }

    /// Adds its line to the header of a run.
    pub fn announce(&self, console: &Console) {
        if let Some(checkpoint) = self.checkpoint() {
            console.say(field("resumed", format!("from round {}", grouped(checkpoint.round))));
        }
    }

    pub fn bookmark(&self) -> Option<CoordinatorState> {
        self.resume.as_ref().map(|(_, bookmark)| bookmark.clone())
    }

    /// All of so many `agents`, if the run resumes.
    pub fn saved(&self, agents: usize) -> Result<Option<Saved>, Failure> {
        let (Some(store), Some(checkpoint)) = (&self.store, self.checkpoint()) else {
            return Ok(None);
        };
        let saved = Saved::new(store.agents(checkpoint)?);
        saved.require(agents).map_err(|_| store.load.incomplete())?;
        Ok(Some(saved))
    }
}
