//! The receiving half of a reliable stream.

use std::collections::VecDeque;
use std::io::Read;

use super::packet::{Header, WINDOW};

#[derive(Default)]
pub struct Receiver {
    consumed: u64,
    /// At most `WINDOW` bytes, which follow those consumed.
    unread: VecDeque<u8>,
    has_ended: bool,
    gap: u32,
}

impl Receiver {
    fn received(&self) -> u64 {
        self.consumed + self.unread.len() as u64 + u64::from(self.has_ended)
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Takes whatever of `chunk` comes next in the stream. Anything beyond a gap will be sent again.
    pub fn receive(&mut self, header: &Header, chunk: &[u8]) {
        if self.has_ended {
            return;
        }
        let Some(known) = self.received().checked_sub(header.offset) else {
            self.gap = self.gap.max(header.pass);
            return;
        };
        let new = usize::try_from(known).ok().and_then(|known| chunk.get(known..));
        if let Some(new) = new.filter(|new| self.unread.len() + new.len() <= WINDOW) {
            self.unread.extend(new);
            self.has_ended = header.is_last;
        }
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        if self.unread.is_empty() {
            return self.has_ended.then_some(0);
        }
        let count = self.unread.read(buffer).ok()?;
        self.consumed += count as u64;
        Some(count)
    }

    /// Fills in what the peer needs to know of this direction.
    pub fn describe(&self, header: &mut Header) {
        (header.received, header.consumed, header.gap) = (self.received(), self.consumed, self.gap);
    }
}
