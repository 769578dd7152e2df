//! One tokio task for each agent, and one for each border with another block.

use std::cell::RefCell;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;

use edgepact_core::error::panic_text;
use edgepact_core::problem::Id;
use tokio::sync::Notify;
use tokio::task::{self, JoinError, JoinSet};

use super::layout::{Border, Layout};
use super::mailboxes::Mailboxes;
use super::seat::{Mail, Seat, parity};
use super::stopwatch::Stopwatch;
use crate::error::RunError;
use crate::link::Link;
use crate::order::{Leg, Order, Reply, Sent};

/// A block's running tasks. Dropping it stops them.
pub struct Tasks {
    shared: Rc<Shared>,
    /// A task ends only by failing.
    tasks: JoinSet<RunError>,
    agents: Vec<(task::Id, Id)>,
}

struct Shared {
    desk: RefCell<Desk>,
    all_reported: Notify,
}

/// What the tasks have in common: messages and orders, and no agent's own data.
struct Desk {
    mail: Mail,
    mailboxes: Mailboxes,
    recipients: Vec<u32>,
    order: Order,
    orders_given: u64,
    reply: Reply,
    yet_to_report: usize,
    stopwatch: Option<Stopwatch>,
}

impl Tasks {
    /// Spawns the tasks on the current local runtime. `links` has one link for each of the layout's peers.
    pub fn spawn(layout: Layout, links: Vec<impl Link>) -> Self {
        let Layout { seats, ids, mail, recipients, borders } = layout;
        let senders = seats.iter().map(|seat| seat.links().len());
        let desk = Desk {
            mail,
            mailboxes: Mailboxes::new(
                senders.chain(borders.iter().map(|border| border.arrivals.len())),
            ),
            recipients,
            order: Order::Advance(Leg::default()),
            orders_given: 0,
            reply: Reply::default(),
            yet_to_report: 0,
            stopwatch: None,
        };
        let shared = Rc::new(Shared { desk: RefCell::new(desk), all_reported: Notify::new() });
        let mut tasks = JoinSet::new();
        for (mailbox, (border, link)) in (seats.len() as u32..).zip(borders.into_iter().zip(links))
        {
            tasks.spawn_local(run_border(border, mailbox, link, shared.clone()));
        }
        let spawn = |(seat, id)| (tasks.spawn_local(run_agent(seat, shared.clone())).id(), id);
        let agents = seats.into_iter().zip(ids).map(spawn).collect();
        Self { shared, tasks, agents }
    }

    pub async fn obey(&mut self, order: Order) -> Result<Reply, RunError> {
        self.shared.desk.borrow_mut().give(order, self.agents.len());
        tokio::select! {
            biased;
            () = self.shared.all_reported.notified() => {
                Ok(self.shared.desk.borrow_mut().take_reply())
            }
            Some(ended) = self.tasks.join_next() => Err(ended.unwrap_or_else(|error| self.name(error))),
        }
    }

    fn name(&self, error: JoinError) -> RunError {
        let agent = self.agents.iter().find(|(task, _)| *task == error.id());
        let message = error
            .try_into_panic()
            .map_or_else(|error| error.to_string(), |panic| panic_text(&*panic));
        match agent {
            Some((_, id)) => RunError::AgentPanicked { agent: id.clone(), message },
            None => RunError::Panicked(message),
        }
    }
}

/// The life of one agent.
async fn run_agent(mut seat: Seat, shared: Rc<Shared>) -> RunError {
    shared.desk.borrow_mut().greet(&seat);
    let mut orders_taken = 0;
    loop {
        shared.order_after(orders_taken, seat.place).await;
        orders_taken += 1;
        let last_round = seat.begin(&shared.desk.borrow().order);
        loop {
            shared.messages(seat.place, seat.round).await;
            if seat.round >= last_round {
                break;
            }
            shared.desk.borrow_mut().step(&mut seat);
        }
        if shared.desk.borrow_mut().report(&mut seat) {
            shared.all_reported.notify_one();
        }
    }
}

/// Carries one frame each way per round between this block and a peer.
async fn run_border(
    border: Border,
    mailbox: u32,
    mut link: impl Link,
    shared: Rc<Shared>,
) -> RunError {
    let mut outgoing = vec![0.0; border.outgoing.len()];
    let mut incoming = vec![0.0; border.arrivals.iter().map(|(_, place)| place.len()).sum()];
    let mut round = 0;
    loop {
        shared.messages(mailbox, round).await;
        shared.desk.borrow_mut().pack(&border, mailbox, round, &mut outgoing);
        match link.exchange(&outgoing, &mut incoming).await {
            Ok(sent) => shared.desk.borrow_mut().unpack(&border, round, &incoming, sent),
            Err(error) => return error,
        }
        round += 1;
    }
}

impl Shared {
    #[inline(always)]
    fn messages(&self, mailbox: u32, round: u64) -> impl Future<Output = ()> {
        poll_fn(move |context| self.desk.borrow_mut().mailboxes.poll_full(mailbox, round, context))
    }

    fn order_after(&self, orders_taken: u64, mailbox: u32) -> impl Future<Output = ()> {
        poll_fn(move |context| {
            let mut desk = self.desk.borrow_mut();
            if desk.orders_given > orders_taken {
                return Poll::Ready(());
            }
            desk.mailboxes.idle(mailbox, context);
            Poll::Pending
        })
    }
}

impl Desk {
    fn give(&mut self, order: Order, agents: usize) {
        self.order = order;
        self.orders_given += 1;
        self.reply = Reply::blank(&order, agents);
        self.yet_to_report = agents;
        self.stopwatch = Stopwatch::for_order(&order, agents);
        self.mailboxes.wake_first(agents);
    }

    fn take_reply(&mut self) -> Reply {
        self.reply.timings.extend(self.stopwatch.take().map(Stopwatch::finish));
        std::mem::take(&mut self.reply)
    }

    fn greet(&mut self, seat: &Seat) {
        seat.greet(&mut self.mail);
        self.announce(seat);
    }

    #[inline(always)]
    fn step(&mut self, seat: &mut Seat) {
        self.mailboxes.empty(seat.place, seat.round);
        self.reply.sent.add(match &mut self.stopwatch {
            None => seat.step(&mut self.mail),
            Some(stopwatch) => stopwatch.step(seat, &mut self.mail),
        });
        self.announce(seat);
    }

    #[inline(always)]
    fn announce(&mut self, seat: &Seat) {
        for &recipient in &self.recipients[seat.links()] {
            self.mailboxes.deliver(recipient, seat.round);
        }
    }

    /// Says whether this agent was the last to report.
    fn report(&mut self, seat: &mut Seat) -> bool {
        seat.report(&self.order, &self.mail, &mut self.reply);
        self.yet_to_report -= 1;
        self.yet_to_report == 0
    }

    fn pack(&mut self, border: &Border, mailbox: u32, round: u64, frame: &mut [f64]) {
        frame.copy_from_slice(&self.mail.buffers[parity(round)][border.outgoing.clone()]);
        self.mailboxes.empty(mailbox, round);
    }

    fn unpack(&mut self, border: &Border, round: u64, mut frame: &[f64], sent: Sent) {
        // The exchange of starts belongs to setup.
        if round > 0 {
            self.reply.sent.add(sent);
        }
        for (recipient, place) in &border.arrivals {
            let (message, rest) = frame.split_at(place.len());
            self.mail.buffers[parity(round)][place.clone()].copy_from_slice(message);
            self.mailboxes.deliver(*recipient, round);
            frame = rest;
        }
    }
}
