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

use super::block::BlockState;
use super::layout::{Boundary, Layout};
use super::mailboxes::Mailboxes;
use super::schedule::Schedule;
use super::slot::AgentSlot;
use crate::command::{Command, Reply, RoundBatch, Timed};
use crate::error::RunError;
use crate::link::FrameChannel;

/// The most rounds that one tile runs ahead of the next.
const SWEEP_ROUNDS: u64 = 48;

/// A block's running tasks. They end with their runtime.
pub struct Tasks {
    shared: Rc<Shared>,
    /// A border's task ends only by failing.
    boundaries: JoinSet<RunError>,
    ids: Vec<Id>,
    schedule: Schedule,
    round: u64,
}

struct Shared {
    block: RefCell<BlockState>,
    /// Notified when every agent has finished a sweep, or one has panicked.
    swept: Notify,
    /// The place of the first agent to panic, and its message.
    panicked: OnceCell<(u32, String)>,
}

impl Tasks {
    /// Spawns the tasks on the current local runtime. `links` has one link for each of the layout's peers.
    pub fn spawn(layout: Layout, links: Vec<impl FrameChannel>) -> Self {
        let Layout { mut slots, ids, messages, recipients, boundaries } = layout;
        let schedule = Schedule::new(&mut slots, &recipients, &messages);
        let senders = slots.iter().map(|slot| slot.links().len());
        let mailboxes = Mailboxes::new(
            senders.chain(boundaries.iter().map(|boundary| boundary.arrivals.len())),
        );
        let block = RefCell::new(BlockState::new(messages, mailboxes, recipients));
        let shared = Rc::new(Shared { block, swept: Notify::new(), panicked: OnceCell::new() });
        let mut tasks = JoinSet::new();
        for (mailbox, (boundary, link)) in
            (slots.len() as u32..).zip(boundaries.into_iter().zip(links))
        {
            tasks.spawn_local(run_boundary(boundary, mailbox, link, shared.clone()));
        }
        for slot in slots {
            shared.block.borrow_mut().greet(&slot);
            task::spawn_local(run_agent(Box::new(slot), shared.clone()));
        }
        Self { shared, boundaries: tasks, ids, schedule, round: 0 }
    }

    pub async fn execute(&mut self, command: Command) -> Result<Reply, RunError> {
        let (rounds, agents) = (command.rounds_from(self.round), self.ids.len());
        let tiled = self.schedule.is_tiled()
            && !matches!(command, Command::Advance(RoundBatch { timed: Some(Timed::Rounds), .. }));
        let sweeps =
            if tiled { (rounds.end - rounds.start).div_ceil(SWEEP_ROUNDS).max(1) } else { 1 };
        self.shared.block.borrow_mut().give(command, agents);
        for left in (1..=sweeps).rev() {
            self.round += (rounds.end - self.round) / left;
            self.shared.block.borrow_mut().open_sweep(
                self.round,
                [left == sweeps, left == 1],
                agents,
            );
            self.sweep(tiled).await?;
        }
        Ok(self.shared.block.borrow_mut().take_reply())
    }

    /// Wakes every agent, and waits for all to finish. If `tiled`, each tile comes to rest before the next.
    async fn sweep(&mut self, tiled: bool) -> Result<(), RunError> {
        for tile in self.schedule.tiles() {
            self.shared.block.borrow().mailboxes.wake(tile);
            let mut stirred = tiled;
            while stirred {
                task::yield_now().await;
                stirred = std::mem::take(&mut self.shared.block.borrow_mut().stirred);
            }
        }
        tokio::select! {
            biased;
            () = self.shared.swept.notified() => {}
            Some(ended) = self.boundaries.join_next() => {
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
fn run_agent(mut slot: Box<AgentSlot>, shared: Rc<Shared>) -> impl Future<Output = ()> {
    poll_fn(move |context| {
        let mut block = shared.block.borrow_mut();
        match catch_unwind(AssertUnwindSafe(|| block.attend(&mut slot, context))) {
            Ok(Poll::Pending) => Poll::Pending,
            Ok(Poll::Ready(())) => {
                if block.is_swept() {
                    shared.swept.notify_one();
                }
                if block.is_parting() { Poll::Ready(()) } else { Poll::Pending }
            }
            Err(panic) => {
                shared.panicked.get_or_init(|| (slot.place, panic_text(&*panic)));
                shared.swept.notify_one();
                Poll::Ready(())
            }
        }
    })
}

/// Carries one frame each way per round between this block and a peer.
async fn run_boundary(
    boundary: Boundary,
    mailbox: u32,
    mut link: impl FrameChannel,
    shared: Rc<Shared>,
) -> RunError {
    let mut outgoing = vec![0.0; boundary.outgoing.len()];
    let mut incoming = vec![0.0; boundary.arrivals.iter().map(|(_, place)| place.len()).sum()];
    let mut round = 0;
    loop {
        poll_fn(|context| shared.block.borrow_mut().mailboxes.poll_full(mailbox, round, context))
            .await;
        shared.block.borrow_mut().pack(&boundary, mailbox, round, &mut outgoing);
        match link.exchange(&outgoing, &mut incoming).await {
            Ok(sent) => shared.block.borrow_mut().unpack(&boundary, round, &incoming, sent),
            Err(error) => return error,
        }
        round += 1;
    }
}
