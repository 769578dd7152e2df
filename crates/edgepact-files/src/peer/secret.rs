//! The file that holds a team's secret. No error quotes it.

use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use crate::error::{FileError, FileErrorKind};
use crate::output::{Readers, write_for};

/// A caller can test guesses at the secret against one handshake, so a short one protects nothing.
const LENGTH: RangeInclusive<usize> = 16..=4096;
const ADVICE: &str = "make one with `openssl rand -hex 32`";

/// Its bytes, without a final line ending, which editors add and drop. `notes` is told if others can read it.
pub fn read_secret(path: &Path, notes: &mut Vec<String>) -> Result<Vec<u8>, FileError> {
    let unreadable = |error| FileError::new(path, None, FileErrorKind::Read(error));
    let (file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
    let enough = *LENGTH.end() as u64 + b"\r\n".len() as u64 + 1;
    (&file).take(enough).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.pop_if(|last| *last == b'\n').is_some() {
        bytes.pop_if(|last| *last == b'\r');
    }
    if !LENGTH.contains(&bytes.len()) {
        let (least, most) = LENGTH.into_inner();
        let message = format!("a team's secret must have from {least} to {most} bytes; {ADVICE}");
        return Err(FileError::new(path, None, FileErrorKind::Content(message)));
    }
    if is_shared(&file) {
        notes.push(format!(
            "{}: other users have access to the team's secret; `chmod 600` keeps it to you",
            path.display()
        ));
    }
    Ok(bytes)
}

/// Writes `secret` in hexadecimal, to a file that only its owner can read on Unix.
pub fn write_secret(path: &Path, secret: &[u8]) -> Result<(), FileError> {
    write_for(Readers::Owner, path, |out| {
        secret.iter().try_for_each(|byte| write!(out, "{byte:02x}"))?;
        writeln!(out)
    })
}

#[cfg(unix)]
fn is_shared(file: &File) -> bool {
    use std::os::unix::fs::PermissionsExt;
    // A pipe's mode says nothing of who can open it.
    file.metadata().is_ok_and(|own| own.is_file() && own.permissions().mode() & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_shared(_: &File) -> bool {
    false
}
