//! Decides, once, where every message of a block is written.
//!
//! A buffer holds each agent's inbox, and after those the outgoing frame for each peer block.
//! Both ends of a frame order its messages by (sender, receiver), so it needs no addresses.

use std::collections::BTreeMap;
use std::ops::Range;

use edgepact_core::agent::{Archive, Recipe};
use edgepact_core::problem::{Id, Share};

use super::seat::{Mail, Seat};
use crate::checkpoint::{Saved, damaged};
use crate::error::RunError;

/// A block's agents, built and wired, before anything drives them.
pub struct Layout {
    pub(super) seats: Vec<Seat>,
    pub(super) ids: Vec<Id>,
    pub(super) mail: Mail,
    /// For each link, the mailbox at its far end. Agents come first and then borders.
    pub(super) recipients: Vec<u32>,
    /// Ascending by peer.
    pub(super) borders: Vec<Border>,
}

/// The edges between this block and one other.
pub(super) struct Border {
    /// The outgoing frame's place in a buffer.
    pub outgoing: Range<usize>,
    /// For each message of the incoming frame, its recipient and its place in a buffer.
    pub arrivals: Vec<(u32, Range<usize>)>,
}

/// One link of an agent in this block.
struct End {
    /// Its position among all the block's links.
    link: usize,
    seat: u32,
    neighbour: u32,
    send_len: usize,
    arrival: Range<usize>,
}

impl Layout {
    /// `shares` ascend by index, and `block_of` gives the block of any agent that they name.
    pub fn new(
        shares: impl ExactSizeIterator<Item = Share>,
        recipe: &Recipe,
        block_of: impl Fn(u32) -> u32,
    ) -> Self {
        let (mut seats, mut ids) =
            (Vec::with_capacity(shares.len()), Vec::with_capacity(shares.len()));
        let (mut neighbours, mut arrivals) = (Vec::new(), Vec::new());
        let mut foreign: BTreeMap<u32, Vec<End>> = BTreeMap::new();
        let mut len = 0;
        for share in shares {
            let (first_link, first_number, mut numbers_sent) = (neighbours.len(), len, 0);
            for link in &share.links {
                let (send_len, receive_len) = recipe.message_lengths(&share, link);
                let peer = block_of(link.neighbour);
                if peer != block_of(share.index) {
                    foreign.entry(peer).or_default().push(End {
                        link: neighbours.len(),
                        seat: seats.len() as u32,
                        neighbour: link.neighbour,
                        send_len,
                        arrival: len..len + receive_len,
                    });
                }
                neighbours.push(link.neighbour);
                arrivals.push(len as u32);
                len += receive_len;
                numbers_sent += send_len as u32;
            }
            seats.push(Seat {
                agent: recipe.agent(&share),
                index: share.index,
                place: seats.len() as u32,
                round: 0,
                inbox: first_number as u32..len as u32,
                links: first_link as u32..neighbours.len() as u32,
                numbers_sent,
                phase: None,
                sweep_parity: false,
                is_sweeping: false,
            });
            ids.push(share.member.id);
        }

        let (mut slots, mut recipients) = wire_inside(&seats, &neighbours, &arrivals);
        let mut borders = Vec::new();
        for mut ends in foreign.into_values() {
            let start = len;
            for end in &ends {
                slots[end.link] = len as u32;
                recipients[end.link] = (seats.len() + borders.len()) as u32;
                len += end.send_len;
            }
            ends.sort_by_key(|end| (end.neighbour, end.seat));
            let arrivals = ends.into_iter().map(|end| (end.seat, end.arrival)).collect();
            borders.push(Border { outgoing: start..len, arrivals });
        }

        let mail = Mail { buffers: [vec![0.0; len], vec![0.0; len]], slots, neighbours };
        Self { seats, ids, mail, recipients, borders }
    }

    /// Puts every agent where a checkpoint has it, if there is one.
    pub fn restored(mut self, saved: Option<&Saved>) -> Result<Self, RunError> {
        for (seat, saved) in self.seats.iter_mut().zip(saved.into_iter().cycle()) {
            let mut archive = Archive::Restoring(saved.0.get(&seat.index).map(Vec::as_slice));
            seat.agent.archive(&mut archive);
            archive.is_used_up().then_some(()).ok_or_else(|| damaged(()))?;
        }
        Ok(self)
    }
}

/// The slot and the recipient of each link whose far end is in the same block.
fn wire_inside(seats: &[Seat], neighbours: &[u32], arrivals: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let indices: Vec<_> = seats.iter().map(|seat| seat.index).collect();
    let (mut slots, mut recipients) = (vec![0; neighbours.len()], vec![0; neighbours.len()]);
    for seat in seats {
        for link in seat.links() {
            if let Ok(far) = indices.binary_search(&neighbours[link])
                && let Ok(back) = neighbours[seats[far].links()].binary_search(&seat.index)
            {
                slots[link] = arrivals[seats[far].links().start + back];
                recipients[link] = far as u32;
            }
        }
    }
    (slots, recipients)
}
