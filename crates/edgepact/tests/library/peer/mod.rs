//! Peers on a simulated network.

mod conflicts;
mod edges;
mod histories;
mod kinds;
mod messages;
mod mixed;
mod settling;
mod simulation;
mod teams;
