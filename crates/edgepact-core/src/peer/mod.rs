//! An agent of ADMM in a team that has no coordinator, as a state machine without I/O.
//!
//! The iteration needs only the neighbours' messages, and waits for none of them. Choosing ρ and deciding to stop need
//! figures from the whole team. Those travel in waves over a spanning tree, on the same messages.
//!
//! | File | Job |
//! |---|---|
//! | `agent` | Takes messages, time and changes, and drives the rest |
//! | `link`, `session` | One neighbour: whether its edge is in use, which messages count, and when to send |
//! | `canonical`, `fingerprint` | The rows that both ends of an edge use, and the check that they do |
//! | `solver`, `stiffness` | The iteration, and the ρ of each row |
//! | `tree`, `wave` | The spanning tree, and what goes down and up it |
//! | `root`, `gain`, `search` | The decisions that the tree's root makes |
//! | `message`, `bytes` | The format |

mod agent;
mod bytes;
mod canonical;
mod config;
mod event;
mod fingerprint;
mod gain;
mod link;
mod message;
mod outbox;
mod root;
mod search;
mod session;
mod solver;
mod stiffness;
mod tree;
mod wave;

pub use agent::PeerAgent;
pub use config::Config;
pub use event::{Event, MessageError};
pub use message::MAX_MESSAGE_LEN;
