//! A peer as a process, which talks to its neighbours over the network.
//!
//! A [`Member`] is a [`Peer`](crate::peer::Peer) with the links that `edgepact agent` uses: TCP on loopback, and
//! Zenoh between hosts. It can be described in code, or by a [`PeerFile`]. [`PeerFiles`] writes those for a whole problem.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use edgepact::team::PeerFile;
//!
//! let mut member = PeerFile::read("scout.toml")?.join()?;
//! while !member.peer().is_settled() {
//!     member.step(Duration::from_secs(1));
//!     while let Some(notice) = member.poll_notice() {
//!         eprintln!("{notice}");
//!     }
//! }
//! println!("{:?}", member.peer().x());
//! member.leave_settled(&edgepact::Interrupt::new());
//! # Ok::<(), edgepact::Error>(())
//! ```

mod contacts;
mod file;
mod member;
mod notice;
mod settled;
mod split;

pub use contacts::{Contacts, Secret};
pub use edgepact_runtime::remote::mesh::{LinkTrouble, MeshTransport, Wake};
pub use file::PeerFile;
pub use member::Member;
pub use notice::Notice;
pub use split::{PeerFiles, PeerHosts};
