//! A folder of checkpoints.
//!
//! Agents are saved first, in files named for a new generation. Only then does `checkpoint.json`
//! change, by a rename, to name that generation. So whenever a process dies, the generation that it names is whole.

use std::fs;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use crate::error::{FileError, FileErrorKind};
use crate::output;
use crate::sealed::Kind;

const MANIFEST: Kind = Kind { name: "checkpoint", format: 1 };
const AGENTS: Kind = Kind { name: "checkpoint of agents", format: 1 };

/// A folder that checkpoints are kept in.
#[derive(Clone, Debug)]
pub struct Folder(pub PathBuf);

/// The coordinator's part of a checkpoint.
#[derive(Debug)]
pub struct Manifest {
    /// Names the files that go with it.
    pub generation: u64,
    /// The round at which every agent was saved.
    pub round: u64,
    /// The coordinator's state.
    pub state: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    fingerprint: String,
    generation: String,
    round: u64,
    state: String,
}

impl Folder {
    /// Makes the folder, and clears what a killed process left half written.
    pub fn prepare(&self) -> Result<(), FileError> {
        output::prepare(&self.0)?;
        self.files(".partial-").for_each(|(_, path)| drop(fs::remove_file(path)));
        Ok(())
    }

    fn manifest_path(&self) -> PathBuf {
        self.0.join("checkpoint.json")
    }

    /// Whether it holds a checkpoint, of any problem.
    pub fn is_used(&self) -> bool {
        self.manifest_path().exists()
    }

    /// Makes `manifest`'s generation the checkpoint.
    pub fn commit(&self, fingerprint: &str, manifest: &Manifest) -> Result<(), FileError> {
        write(MANIFEST, &self.manifest_path(), fingerprint, manifest)
    }

    /// The checkpoint, if it is of the problem with this `fingerprint`.
    pub fn manifest(&self, fingerprint: &str) -> Result<Manifest, FileError> {
        if !self.is_used() {
            return Err(refusal(&self.0, "there is no checkpoint here"));
        }
        read(MANIFEST, &self.manifest_path(), fingerprint)
    }

    /// Saves one process's `agents`, and removes every other generation of its series but `keep`.
    /// Another series belongs to another coordinator's folder, which may still need it.
    pub fn store(
        &self,
        fingerprint: &str,
        process: u32,
        agents: &Manifest,
        keep: Option<u64>,
    ) -> Result<(), FileError> {
        let wanted = [Some(agents.generation), keep].map(|generation| generation.map(prefix));
        for (_, path) in self
            .files(&format!("agents-{:08x}", agents.generation >> 32))
            .filter(|(name, _)| !wanted.iter().flatten().any(|prefix| name.starts_with(prefix)))
        {
            // Processes that share the folder race to do this.
            let _ = fs::remove_file(path);
        }
        write(
            AGENTS,
            &self.0.join(format!("{}{process}.json", prefix(agents.generation))),
            fingerprint,
            agents,
        )
    }

    /// The state in each file of `generation`.
    pub fn load(&self, fingerprint: &str, generation: u64) -> Result<Vec<Vec<u8>>, FileError> {
        let states = self
            .files(&prefix(generation))
            .map(|(_, path)| read(AGENTS, &path, fingerprint).map(|stored| stored.state));
        let states: Vec<_> = states.collect::<Result<_, _>>()?;
        if states.is_empty() {
            return Err(refusal(
                &self.0,
                "the agents' files of this checkpoint are missing here; is it the right folder?",
            ));
        }
        Ok(states)
    }

    /// The error for a checkpoint that lacks something.
    pub fn incomplete(&self) -> FileError {
        refusal(&self.0, "this checkpoint is damaged: some agents' files are missing or do not fit")
    }

    /// The names and paths of the files that start with `prefix`.
    fn files(&self, prefix: &str) -> impl Iterator<Item = (String, PathBuf)> + use<> {
        let (entries, prefix) =
            (fs::read_dir(&self.0).into_iter().flatten().flatten(), prefix.to_owned());
        let named =
            entries.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path()));
        named.filter(move |(name, _)| {
            name.starts_with(&prefix) && (name.starts_with('.') || is_generation_file(name))
        })
    }
}

fn prefix(generation: u64) -> String {
    format!("agents-{generation:016x}-")
}

/// A user's own `agents-old.json` is not ours to remove.
fn is_generation_file(name: &str) -> bool {
    let parts =
        name.strip_prefix("agents-").and_then(|rest| rest.strip_suffix(".json")?.split_once('-'));
    parts.is_some_and(|(generation, process)| {
        generation.len() == 16
            && u64::from_str_radix(generation, 16).is_ok()
            && process.parse::<u32>().is_ok()
    })
}

fn refusal(path: &Path, message: &str) -> FileError {
    FileError::new(path, None, FileErrorKind::Content(message.to_owned()))
}

fn write(
    kind: Kind,
    path: &Path,
    fingerprint: &str,
    Manifest { generation, round, state }: &Manifest,
) -> Result<(), FileError> {
    let (generation, state) = (format!("{generation:016x}"), BASE64_STANDARD.encode(state));
    kind.write(
        path,
        &Stored { fingerprint: fingerprint.to_owned(), generation, round: *round, state },
    )
}

fn read(kind: Kind, path: &Path, fingerprint: &str) -> Result<Manifest, FileError> {
    let stored: Stored = kind.read(path, |_| true)?;
    if stored.fingerprint != fingerprint {
        return Err(refusal(
            path,
            "this checkpoint is of another problem, or of other settings; only the limits and the tolerance may differ",
        ));
    }
    match (u64::from_str_radix(&stored.generation, 16), BASE64_STANDARD.decode(stored.state)) {
        (Ok(generation), Ok(state)) => Ok(Manifest { generation, round: stored.round, state }),
        _ => Err(refusal(path, "this checkpoint is damaged")),
    }
}
