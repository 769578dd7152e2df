//! An agent as a state machine without I/O.
//!
//! An agent posts its first messages. After that a round is: read every neighbour's last message,
//! step, and post again. It holds one [`Share`] of the problem and can reach nothing else.

mod flow;
mod links;
mod measurement;

use serde::{Deserialize, Serialize};

pub use measurement::{Fault, Measurement, Parting};

use crate::problem::{Link, Share};
use crate::settings::{Integrator, Method};
use crate::vector::{Dynamic, Fixed, Vector};
use flow::Flow;

/// One agent's update. An `inbox` is its neighbours' messages, end to end in the order of its links.
pub trait Update: Send {
    /// Writes the messages for the current state.
    fn post(&self, outbox: Outbox<'_>);

    /// Takes one round's step, and writes the messages for the new state.
    fn step(&mut self, inbox: &[f64], outbox: Outbox<'_>);

    /// Changes the parameters that all agents share. All must do so at the same round.
    fn tune(&mut self, tuning: Tuning);

    /// How far it is from a solution. This has no effect on later steps.
    fn measure(&mut self, inbox: &[f64]) -> Measurement;

    /// Makes the current state the one that [`Measurement::moved`] counts from.
    fn mark(&mut self);

    /// x_i.
    fn state(&self) -> &[f64];

    /// Why it has stopped moving, if it has had to.
    fn fault(&self) -> Option<Fault>;

    /// What it adds to the result. It lists the edges whose residual is above `threshold`.
    fn part(&mut self, inbox: &[f64], threshold: f64) -> Parting;
}

/// Where an agent writes its messages: one slot for each link.
#[derive(Debug)]
pub struct Outbox<'a> {
    /// The memory that holds the slots.
    pub buffer: &'a mut [f64],
    /// Where each link's slot starts.
    pub slots: &'a [u32],
}

/// The parameters that the coordinator may change during a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tuning {
    /// h.
    pub step: f64,
    /// g.
    pub gain: f64,
}

/// What every agent must be told to run the same method.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// Which update.
    pub method: Method,
    /// How a flow steps.
    pub integrator: Integrator,
    /// The parameters to start with.
    pub tuning: Tuning,
}

impl Recipe {
    /// The agent that runs `share`.
    pub fn agent(&self, share: &Share) -> Box<dyn Update> {
        match share.member.start.len() {
            1 => self.agent_with::<Fixed<1>>(share),
            2 => self.agent_with::<Fixed<2>>(share),
            3 => self.agent_with::<Fixed<3>>(share),
            _ => self.agent_with::<Dynamic>(share),
        }
    }

    fn agent_with<V: Vector>(&self, share: &Share) -> Box<dyn Update> {
        match self.method {
            Method::Flow => Box::new(Flow::<V, true>::new(share, self)),
            Method::Agreement => Box::new(Flow::<V, false>::new(share, self)),
        }
    }

    /// How many numbers the holder of `share` sends and receives on `link` in a round.
    pub fn message_lengths(&self, share: &Share, link: &Link) -> (usize, usize) {
        let vectors = if self.method == Method::Flow { 2 } else { 1 };
        (vectors * share.member.start.len(), vectors * link.agreement.other_dimension())
    }
}
