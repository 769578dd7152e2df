//! `agent`, and what `check` and `split` do for peers.
//!
//! Each standard stream has a thread of its own, so one that is blocked never holds the team up.

mod files;
mod lines;
mod log;
mod run;
mod states;

pub use files::{check, split};
pub use run::agent;
