//! Numbers that nobody can guess.

use crate::error::RunError;

/// Bytes from the operating system's generator, which no seed affects.
pub fn unguessable<const N: usize>() -> Result<[u8; N], RunError> {
    let mut bytes = [0; N];
    let filled =
        getrandom::fill(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()));
    filled.map(|()| bytes).map_err(RunError::io("draw random bytes"))
}
