//! The keys that each table of a problem file may have.

pub const TOP: &[&str] = &[
    "format",
    "$schema",
    "dimension",
    "random_start",
    "solver",
    "agents",
    "edges",
    "graph",
    "formation",
    "targets",
];
pub const SOLVER: &[&str] = &[
    "method",
    "integrator",
    "step",
    "gain",
    "until",
    "rho",
    "tolerance",
    "max_rounds",
    "time_limit",
    "least_squares",
    "seed",
];
pub const AGENT: &[&str] =
    &["id", "start", "objective", "dimension", "lower", "upper", "equal", "at_most"];
pub const EDGE: &[&str] = &["i", "j", "A", "C", "b"];
pub const GRAPH: &[&str] = &["file", "kind", "agents", "rows", "columns", "degree", "radius"];
pub const FORMATION: &[&str] = &["file"];
pub const TARGETS: &[&str] = &["file", "random", "weight"];
pub const DISTANCE: &[&str] = &["kind", "target", "weight"];
pub const QUADRATIC: &[&str] = &["kind", "Q", "c", "constant"];
pub const L1: &[&str] = &["kind", "weight"];
pub const CONSTRAINT: &[&str] = &["A", "b"];
