//! The `direct` transport: the same agents in a plain loop. Overhead is measured from this floor.

use std::panic::{AssertUnwindSafe, catch_unwind};

use edgepact_core::error::panic_text;

use super::Layout;
use super::stopwatch::Stopwatch;
use crate::error::RunError;
use crate::order::{Order, Reply};

/// Every agent of a problem, stepped in turn.
pub struct Loop {
    layout: Layout,
    /// The agent being called, so that a panic can be given a name.
    current: usize,
}

impl Loop {
    pub fn new(mut layout: Layout) -> Self {
        layout.seats.iter().for_each(|seat| seat.greet(&mut layout.mail));
        Self { layout, current: 0 }
    }

    pub fn obey(&mut self, order: Order) -> Result<Reply, RunError> {
        catch_unwind(AssertUnwindSafe(|| self.sweep(&order))).map_err(|panic| {
            RunError::AgentPanicked {
                agent: self.layout.ids[self.current].clone(),
                message: panic_text(&*panic),
            }
        })
    }

    fn sweep(&mut self, order: &Order) -> Reply {
        let Layout { seats, mail, .. } = &mut self.layout;
        let mut reply = Reply::blank(order, seats.len());
        let rounds = order.rounds_from(seats[0].round);
        seats.iter_mut().for_each(|seat| seat.begin(order));
        let mut stopwatch = Stopwatch::for_order(order, seats.len());
        for round in rounds.clone() {
            let mut turn = mail.turn(round);
            for seat in seats.iter_mut() {
                self.current = seat.place as usize;
                seat.step(&mut turn);
            }
            stopwatch.iter_mut().for_each(Stopwatch::end_round);
        }
        reply.timings.extend(stopwatch.map(Stopwatch::finish_all_computing));
        for (place, seat) in seats.iter_mut().enumerate() {
            self.current = place;
            seat.report(order, mail, &mut reply);
            reply.sent.add(seat.sent_in(rounds.end - rounds.start));
        }
        reply
    }
}
