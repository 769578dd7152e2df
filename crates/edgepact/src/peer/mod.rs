//! One agent of a team that has no coordinator.
