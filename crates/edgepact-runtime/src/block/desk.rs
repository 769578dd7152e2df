//! What a block's tasks have in common: messages and orders, and no agent's own data.

use std::task::{Context, Poll, ready};

use super::layout::Border;
use super::mailboxes::{Mailboxes, Rounds};
use super::seat::{Mail, Seat, parity};
use super::stopwatch::Stopwatch;
use crate::order::{Leg, Order, Reply, Sent};

pub struct Desk {
    mail: Mail,
    pub mailboxes: Mailboxes,
    recipients: Vec<u32>,
    order: Order,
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

impl Desk {
    pub fn new(mail: Mail, mailboxes: Mailboxes, recipients: Vec<u32>) -> Self {
        Self {
            mail,
            mailboxes,
            recipients,
            order: Order::Advance(Leg::default()),
            sweep: Sweep::default(),
            yet_to_finish: 0,
            stirred: false,
            reply: Reply::default(),
            stopwatch: None,
        }
    }

    pub fn give(&mut self, order: Order, agents: usize) {
        self.order = order;
        self.reply = Reply::blank(&order, agents);
        self.stopwatch = Stopwatch::for_order(&order, agents);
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

    pub fn greet(&mut self, seat: &Seat) {
        seat.greet(&mut self.mail);
        self.announce(seat, Rounds::only(0));
    }

    /// Takes `seat` through the open sweep. It is ready once in each, and is then woken for the next.
    #[inline(always)]
    pub fn attend(&mut self, seat: &mut Seat, context: &Context<'_>) -> Poll<()> {
        if !seat.is_sweeping {
            ready!(self.join_sweep(seat, context));
        }
        ready!(self.advance(seat, context));
        self.finish_sweep(seat);
        Poll::Ready(())
    }

    #[inline(never)]
    fn join_sweep(&mut self, seat: &mut Seat, context: &Context<'_>) -> Poll<()> {
        self.mailboxes.register(seat.place, context);
        if seat.sweep_parity == self.sweep.parity {
            return Poll::Pending;
        }
        (seat.is_sweeping, seat.sweep_parity) = (true, self.sweep.parity);
        if self.sweep.is_first {
            seat.begin(&self.order);
        }
        self.reply.sent.add(seat.sent_in(self.sweep.to - seat.round));
        Poll::Ready(())
    }

    /// Steps `seat` as far as its messages allow. It is ready at the sweep's end, with that round's messages in.
    #[inline(always)]
    fn advance(&mut self, seat: &mut Seat, context: &Context<'_>) -> Poll<()> {
        self.stirred = true;
        loop {
            let round = seat.round;
            let twice = seat.phase == Some(parity(round) as u8) && round + 1 < self.sweep.to;
            ready!(self.mailboxes.poll_full(seat.place, round + u64::from(twice), context));
            if round >= self.sweep.to {
                return Poll::Ready(());
            }
            self.step(seat, twice);
            let (read, written) = if twice {
                (Rounds::BOTH, Rounds::BOTH)
            } else {
                (Rounds::only(round), Rounds::only(round + 1))
            };
            self.mailboxes.empty(seat.place, read, seat.links().len());
            self.announce(seat, written);
        }
    }

    #[inline(always)]
    fn step(&mut self, seat: &mut Seat, twice: bool) {
        if let Some(stopwatch) = &mut self.stopwatch {
            for _ in 0..=u8::from(twice) {
                stopwatch.step(seat, &mut self.mail.turn(seat.round));
            }
            return;
        }
        let mut turn = self.mail.turn(seat.round);
        seat.step(&mut turn);
        if twice {
            turn.pass();
            seat.step(&mut turn);
        }
    }

    #[inline(always)]
    fn announce(&mut self, seat: &Seat, rounds: Rounds) {
        for &recipient in &self.recipients[seat.links()] {
            self.mailboxes.deliver(recipient, rounds);
        }
    }

    #[inline(never)]
    fn finish_sweep(&mut self, seat: &mut Seat) {
        if self.sweep.is_last {
            seat.report(&self.order, &self.mail, &mut self.reply);
        }
        seat.is_sweeping = false;
        self.yet_to_finish -= 1;
    }

    pub fn is_swept(&self) -> bool {
        self.yet_to_finish == 0
    }

    /// Whether the order is the one that ends a run.
    pub fn is_parting(&self) -> bool {
        self.order == Order::Part
    }

    pub fn pack(&mut self, border: &Border, mailbox: u32, round: u64, frame: &mut [f64]) {
        frame.copy_from_slice(&self.mail.buffers[parity(round)][border.outgoing.clone()]);
        self.mailboxes.empty(mailbox, Rounds::only(round), border.arrivals.len());
    }

    pub fn unpack(&mut self, border: &Border, round: u64, mut frame: &[f64], sent: Sent) {
        // The exchange of starts belongs to setup.
        if round > 0 {
            self.reply.sent.add(sent);
        }
        for (recipient, place) in &border.arrivals {
            let (message, rest) = frame.split_at(place.len());
            self.mail.buffers[parity(round)][place.clone()].copy_from_slice(message);
            self.mailboxes.deliver(*recipient, Rounds::only(round));
            frame = rest;
        }
    }
}
