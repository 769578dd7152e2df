//! Reads and writes the part of each process.

use std::io;
use std::path::Path;

use edgepact_files::sealed::Kind;
use edgepact_files::{FileError, FileErrorKind};
use edgepact_runtime::codec;
use edgepact_runtime::parts::{CoordinatorPart, NodePart};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::convert::Stored;
use super::v1;

const COORDINATOR: Kind = Kind { name: "coordinator's part", format: 2 };
const NODE: Kind = Kind { name: "node's part", format: 2 };

/// Reads the part, of any format.
pub fn read_coordinator_part(path: &Path) -> Result<CoordinatorPart, FileError> {
    read::<v1::CoordinatorPart, _>(COORDINATOR, path)
}

/// Reads the part, of any format.
pub fn read_node_part(path: &Path) -> Result<NodePart, FileError> {
    read::<v1::NodePart, _>(NODE, path)
}

/// Writes the part in the newest format.
pub fn write_coordinator_part(path: &Path, part: &CoordinatorPart) -> Result<(), FileError> {
    write(COORDINATOR, path, part)
}

/// Writes the part in the newest format.
pub fn write_node_part(path: &Path, part: &NodePart) -> Result<(), FileError> {
    write(NODE, path, part)
}

/// A part as a launcher pipes it to a node.
pub fn encode_node_part(part: &NodePart) -> io::Result<Vec<u8>> {
    codec::to_bytes(&part.store().ok_or(io::ErrorKind::InvalidInput)?).map_err(io::Error::other)
}

/// The part in what a launcher piped, if it is sound.
pub fn decode_node_part(bytes: &[u8]) -> Option<NodePart> {
    NodePart::restore(codec::decode::<_, { codec::LONGEST }>(bytes).ok()?)
}

fn read<Old: DeserializeOwned, T: Stored<Form: DeserializeOwned + From<Old>>>(
    kind: Kind,
    path: &Path,
) -> Result<T, FileError> {
    kind.read(path, |content| {
        T::restore(if content.format == 1 {
            content.parse::<Old>()?.into()
        } else {
            content.parse()?
        })
    })
}

fn write(kind: Kind, path: &Path, part: &impl Stored<Form: Serialize>) -> Result<(), FileError> {
    let unstorable =
        || FileError::new(path, None, FileErrorKind::Write(io::ErrorKind::InvalidInput.into()));
    kind.write(path, &part.store().ok_or_else(unstorable)?)
}
