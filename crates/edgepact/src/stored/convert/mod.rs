//! Between the newest format and the types that a run uses.

mod checkpoint;
mod cost;
mod labels;
mod link;
mod parts;
mod problem;
mod region;
mod settings;
mod stored;

pub use stored::Stored;
