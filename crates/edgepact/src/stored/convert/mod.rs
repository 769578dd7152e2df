//! Between the newest format and the types that a run uses.

mod checkpoint;
mod parts;
mod problem;
mod settings;
mod stored;

pub use stored::Stored;
