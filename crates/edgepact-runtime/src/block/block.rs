//! What a block's tasks have in common: messages and orders, and no agent's own data.

use std::task::{Context, Poll, ready};

use super::layout::Boundary;
use super::mailboxes::{Mailboxes, Rounds};
use super::slot::{AgentSlot, MessageBuffers, parity};
use super::stopwatch::Stopwatch;
use crate::command::{Command, Reply, RoundBatch, Sent};

pub struct BlockState {
    messages: MessageBuffers,
    pub mailboxes: Mailboxes,
    recipients: Vec<u32>,
    command: Command,
    sweep: Sweep,
    yet_to_finish: usize,
    /// Set whenever an agent runs, so that a lull can be noticed.
    pub stirred: bool,
    reply: Reply,
    stopwatch: Option<Stopwatch>,
}

/// A part of an order that every agent finishes before any starts the next.
#[derive(Clone, Copy, Default)]
struct Sweep {
    /// It flips from one sweep to the next.
    parity: bool,
    /// The round to stop at.
    to: u64,
    is_first: bool,
    is_last: bool,
}

impl BlockState {
    pub fn new(messages: MessageBuffers, mailboxes: Mailboxes, recipients: Vec<u32>) -> Self {
        Self {
            messages,
            mailboxes,
            recipients,
            command: Command::Advance(RoundBatch::default()),
            sweep: Sweep::default(),
            yet_to_finish: 0,
            stirred: false,
            reply: Reply::default(),
            stopwatch: None,
        }
    }

    pub fn give(&mut self, command: Command, agents: usize) {
        self.command = command;
        self.reply = Reply::blank(&command, agents);
        self.stopwatch = Stopwatch::for_order(&command, agents);
    }

    /// Lets each of the `agents` step to the round `to`, once it is woken.
    pub fn open_sweep(&mut self, to: u64, [is_first, is_last]: [bool; 2], agents: usize) {
        self.sweep = Sweep { parity: !self.sweep.parity, to, is_first, is_last };
        self.yet_to_finish = agents;
    }

    pub fn take_reply(&mut self) -> Reply {
        self.reply.timings.extend(self.stopwatch.take().map(Stopwatch::finish));
        std::mem::take(&mut self.reply)
    }

    pub fn greet(&mut self, slot: &AgentSlot) {
        slot.greet(&mut self.messages);
        self.announce(slot, Rounds::only(0));
    }

    /// Takes `slot` through the open sweep. It is ready once in each, and is then woken for the next.
    #[inline(always)]
    pub fn attend(&mut self, slot: &mut AgentSlot, context: &Context<'_>) -> Poll<()> {
        if !slot.is_sweeping {
            ready!(self.join_sweep(slot, context));
        }
        ready!(self.advance(slot, context));
        self.finish_sweep(slot);
        Poll::Ready(())
    }

    #[inline(never)]
    fn join_sweep(&mut self, slot: &mut AgentSlot, context: &Context<'_>) -> Poll<()> {
        self.mailboxes.register(slot.place, context);
        if slot.sweep_parity == self.sweep.parity {
            return Poll::Pending;
        }
        (slot.is_sweeping, slot.sweep_parity) = (true, self.sweep.parity);
        if self.sweep.is_first {
            slot.begin(&self.command);
        }
        self.reply.sent.add(slot.sent_in(self.sweep.to - slot.round));
        Poll::Ready(())
    }

    /// Steps `slot` as far as its messages allow. It is ready at the sweep's end, with that round's messages in.
    #[inline(always)]
    fn advance(&mut self, slot: &mut AgentSlot, context: &Context<'_>) -> Poll<()> {
        self.stirred = true;
        loop {
            let round = slot.round;
            let twice = slot.phase == Some(parity(round) as u8) && round + 1 < self.sweep.to;
            ready!(self.mailboxes.poll_full(slot.place, round + u64::from(twice), context));
            if round >= self.sweep.to {
                return Poll::Ready(());
            }
            self.step(slot, twice);
            let (read, written) = if twice {
                (Rounds::BOTH, Rounds::BOTH)
            } else {
                (Rounds::only(round), Rounds::only(round + 1))
            };
            self.mailboxes.empty(slot.place, read, slot.links().len());
            self.announce(slot, written);
        }
    }

    #[inline(always)]
    fn step(&mut self, slot: &mut AgentSlot, twice: bool) {
        if let Some(stopwatch) = &mut self.stopwatch {
            for _ in 0..=u8::from(twice) {
                stopwatch.step(slot, &mut self.messages.buffers(slot.round));
            }
            return;
        }
        let mut buffers = self.messages.buffers(slot.round);
        slot.step(&mut buffers);
        if twice {
            buffers.pass();
            slot.step(&mut buffers);
        }
    }

    #[inline(always)]
    fn announce(&mut self, slot: &AgentSlot, rounds: Rounds) {
        for &recipient in &self.recipients[slot.links()] {
            self.mailboxes.deliver(recipient, rounds);
        }
    }

    #[inline(never)]
    fn finish_sweep(&mut self, slot: &mut AgentSlot) {
        if self.sweep.is_last {
            slot.report(&self.command, &self.messages, &mut self.reply);
        }
        slot.is_sweeping = false;
        self.yet_to_finish -= 1;
    }

    pub fn is_swept(&self) -> bool {
        self.yet_to_finish == 0
    }

    /// Whether the order is the one that ends a run.
    pub fn is_parting(&self) -> bool {
        self.command == Command::Part
    }

    pub fn pack(&mut self, boundary: &Boundary, mailbox: u32, round: u64, frame: &mut [f64]) {
        frame.copy_from_slice(&self.messages.buffers[parity(round)][boundary.outgoing.clone()]);
        self.mailboxes.empty(mailbox, Rounds::only(round), boundary.arrivals.len());
    }

    pub fn unpack(&mut self, boundary: &Boundary, round: u64, mut frame: &[f64], sent: Sent) {
        // The exchange of starts belongs to setup.
        if round > 0 {
            self.reply.sent.add(sent);
        }
        for (recipient, place) in &boundary.arrivals {
            let (message, rest) = frame.split_at(place.len());
            self.messages.buffers[parity(round)][place.clone()].copy_from_slice(message);
            self.mailboxes.deliver(*recipient, Rounds::only(round));
            frame = rest;
        }
    }
}
