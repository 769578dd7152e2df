//! One tokio task for each agent, and one for each border with another block.

use std::cell::{OnceCell, RefCell};
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::task::Poll;

use edgepact_core::error::panic_text;
use edgepact_core::problem::Id;
use tokio::sync::Notify;
use tokio::task::{self, JoinSet};

use super::desk::Desk;
use super::layout::{Border, Layout};
use super::mailboxes::Mailboxes;
use super::schedule::Schedule;
use super::seat::Seat;
use crate::error::RunError;
use crate::link::Link;
use crate::order::{Leg, Order, Reply, Timed};

/// The most rounds that one tile runs ahead of the next.
const SWEEP_ROUNDS: u64 = 48;

/// A block's running tasks. They end with their runtime.
pub struct Tasks {
    shared: Rc<Shared>,
    /// A border's task ends only by failing.
    borders: JoinSet<RunError>,
    ids: Vec<Id>,
    schedule: Schedule,
    round: u64,
}

struct Shared {
    desk: RefCell<Desk>,
    /// Notified when every agent has finished a sweep, or one has panicked.
    swept: Notify,
    /// The place of the first agent to panic, and its message.
    panicked: OnceCell<(u32, String)>,
}

impl Tasks {
    /// Spawns the tasks on the current local runtime. `links` has one link for each of the layout's peers.
    pub fn spawn(layout: Layout, links: Vec<impl Link>) -> Self {
        let Layout { mut seats, ids, mail, recipients, borders } = layout;
        let schedule = Schedule::new(&mut seats, &recipients, &mail);
        let senders = seats.iter().map(|seat| seat.links().len());
        let mailboxes =
            Mailboxes::new(senders.chain(borders.iter().map(|border| border.arrivals.len())));
        let desk = RefCell::new(Desk::new(mail, mailboxes, recipients));
        let shared = Rc::new(Shared { desk, swept: Notify::new(), panicked: OnceCell::new() });
        let mut tasks = JoinSet::new();
        for (mailbox, (border, link)) in (seats.len() as u32..).zip(borders.into_iter().zip(links))
        {
            tasks.spawn_local(run_border(border, mailbox, link, shared.clone()));
        }
        for seat in seats {
            shared.desk.borrow_mut().greet(&seat);
            task::spawn_local(run_agent(Box::new(seat), shared.clone()));
        }
        Self { shared, borders: tasks, ids, schedule, round: 0 }
    }

    pub async fn obey(&mut self, order: Order) -> Result<Reply, RunError> {
        let (rounds, agents) = (order.rounds_from(self.round), self.ids.len());
        let tiled = self.schedule.is_tiled()
            && !matches!(order, Order::Advance(Leg { timed: Some(Timed::Rounds), .. }));
        let sweeps =
            if tiled { (rounds.end - rounds.start).div_ceil(SWEEP_ROUNDS).max(1) } else { 1 };
        self.shared.desk.borrow_mut().give(order, agents);
        for left in (1..=sweeps).rev() {
            self.round += (rounds.end - self.round) / left;
            self.shared.desk.borrow_mut().open_sweep(
                self.round,
                [left == sweeps, left == 1],
                agents,
            );
            self.sweep(tiled).await?;
        }
        Ok(self.shared.desk.borrow_mut().take_reply())
    }

    /// Wakes every agent, and waits for all to finish. If `tiled`, each tile comes to rest before the next.
    async fn sweep(&mut self, tiled: bool) -> Result<(), RunError> {
        for tile in self.schedule.tiles() {
            self.shared.desk.borrow().mailboxes.wake(tile);
            let mut stirred = tiled;
            while stirred {
                task::yield_now().await;
                stirred = std::mem::take(&mut self.shared.desk.borrow_mut().stirred);
            }
        }
        tokio::select! {
            biased;
            () = self.shared.swept.notified() => {}
            Some(ended) = self.borders.join_next() => {
                return Err(ended.unwrap_or_else(|error| RunError::Panicked(error.to_string())));
            }
        }
        self.shared.panicked.get().cloned().map_or(Ok(()), |(place, message)| {
            Err(RunError::AgentPanicked { agent: self.ids[place as usize].clone(), message })
        })
    }
}

/// The life of one agent: whenever it is woken, it goes as far as it can. With two pointers for its
/// whole state, the task is as small as tokio makes them.
fn run_agent(mut seat: Box<Seat>, shared: Rc<Shared>) -> impl Future<Output = ()> {
    poll_fn(move |context| {
        let mut desk = shared.desk.borrow_mut();
        match catch_unwind(AssertUnwindSafe(|| desk.attend(&mut seat, context))) {
            Ok(Poll::Pending) => Poll::Pending,
            Ok(Poll::Ready(())) => {
                if desk.is_swept() {
                    shared.swept.notify_one();
                }
                if desk.is_parting() { Poll::Ready(()) } else { Poll::Pending }
            }
            Err(panic) => {
                shared.panicked.get_or_init(|| (seat.place, panic_text(&*panic)));
                shared.swept.notify_one();
                Poll::Ready(())
            }
        }
    })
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
        poll_fn(|context| shared.desk.borrow_mut().mailboxes.poll_full(mailbox, round, context))
            .await;
        shared.desk.borrow_mut().pack(&border, mailbox, round, &mut outgoing);
        match link.exchange(&outgoing, &mut incoming).await {
            Ok(sent) => shared.desk.borrow_mut().unpack(&border, round, &incoming, sent),
            Err(error) => return error,
        }
        round += 1;
    }
}
