//! Counts arrivals, and wakes a task once a round: when the last of its messages is in.
//!
//! All of a block's tasks share a thread, so there are no locks and no atomics here.

use std::task::{Context, Poll, Waker};

use super::seat::parity;

pub struct Mailboxes(Vec<Mailbox>);

struct Mailbox {
    /// Messages per round.
    expected: u32,
    /// Messages still to come, for even and for odd rounds.
    missing: [u32; 2],
    /// Whether the task is asleep until its messages are in, as opposed to running or idle.
    waiting: bool,
    waker: Waker,
}

impl Mailboxes {
    pub fn new(expected: impl Iterator<Item = usize>) -> Self {
        let mailbox = |expected| {
            let expected = expected as u32;
            Mailbox {
                expected,
                missing: [expected; 2],
                waiting: false,
                waker: Waker::noop().clone(),
            }
        };
        Self(expected.map(mailbox).collect())
    }

    /// Notes that one message of `round` has been written for `owner`.
    #[inline(always)]
    pub fn deliver(&mut self, owner: u32, round: u64) {
        let mailbox = &mut self.0[owner as usize];
        let missing = &mut mailbox.missing[parity(round)];
        *missing -= 1;
        if *missing == 0 && mailbox.waiting {
            mailbox.waiting = false;
            mailbox.waker.wake_by_ref();
        }
    }

    /// Ready once every message of `round` is in.
    #[inline(always)]
    pub fn poll_full(&mut self, owner: u32, round: u64, context: &Context<'_>) -> Poll<()> {
        let mailbox = &mut self.0[owner as usize];
        if mailbox.missing[parity(round)] == 0 {
            return Poll::Ready(());
        }
        mailbox.waiting = true;
        mailbox.waker.clone_from(context.waker());
        Poll::Pending
    }

    /// Frees the place of `round`'s messages for the round after next.
    #[inline(always)]
    pub fn empty(&mut self, owner: u32, round: u64) {
        let mailbox = &mut self.0[owner as usize];
        mailbox.missing[parity(round)] = mailbox.expected;
    }

    /// Lets `owner` sleep until [`wake_first`](Self::wake_first).
    pub fn idle(&mut self, owner: u32, context: &Context<'_>) {
        self.0[owner as usize].waker.clone_from(context.waker());
    }

    /// Wakes the owners of the first `count` mailboxes.
    pub fn wake_first(&self, count: usize) {
        self.0[..count].iter().for_each(|mailbox| mailbox.waker.wake_by_ref());
    }
}
