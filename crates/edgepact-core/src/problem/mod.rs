//! The whole problem, and the part of it that one agent holds.

mod builder;
mod checks;
mod describe;
mod editor;
mod faults;
mod local;
mod network;
mod units;

pub use builder::ProblemBuilder;
pub use describe::{Agent, Edge};
pub use editor::ProblemEditor;
pub use local::{AgentData, Link, LocalCost, LocalProblem, Role, WarmState};
pub use network::{IndexedEdge, Network, Problem, UNREACHED};
pub use units::{LinkUnits, Units};

pub use crate::id::Id;
