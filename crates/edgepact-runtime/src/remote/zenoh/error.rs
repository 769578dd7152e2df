//! Zenoh's errors, in words that a user can read.

use crate::error::RunError;

pub fn failed(action: &str) -> impl FnOnce(::zenoh::Error) -> RunError {
    move |error| RunError::io(action)(std::io::Error::other(without_sources(&error.to_string())))
}

/// Zenoh ends each of its nested messages with " at FILE.rs:LINE.", which means nothing to a user.
fn without_sources(message: &str) -> String {
    let mut pieces = message.split(".rs:");
    let mut kept = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        kept.truncate(kept.rfind(" at ").unwrap_or(kept.len()));
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
        kept += rest.strip_prefix('.').unwrap_or(rest);
    }
    kept
}
