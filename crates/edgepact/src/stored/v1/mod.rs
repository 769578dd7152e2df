//! Format 1. It is released, so no name, type or order in this folder may change.
//!
//! Parts are JSON, where the names matter. A checkpoint's state and its fingerprint are bincode, where the
//! order of fields and variants does.

mod checkpoint;
mod parts;
mod problem;
mod settings;

pub use checkpoint::*;
pub use parts::*;
pub use problem::*;
pub use settings::*;
