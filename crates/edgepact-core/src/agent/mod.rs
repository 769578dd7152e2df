//! An agent as a state machine without I/O.
//!
//! An agent posts its first messages. After that a round is: read every neighbour's last message,
//! step, and post again. It holds one `LocalProblem` of the problem and can reach nothing else.

mod admm;
mod archive;
mod damping;
mod flow;

mod lossy;
mod measurement;
mod recipe;
mod side;

pub(crate) use admm::RELAXATION;
pub use archive::Archive;
pub use measurement::{EdgeReport, FinalReport, Measurement, StepFailure};
pub use recipe::{FlowTuning, Recipe, Tuning};

/// One agent's update. An `inbox` is its neighbours' messages, end to end in the order of its links.
pub trait Update: Send {
    /// Writes the messages for the current state.
    fn post(&self, outbox: Outbox<'_>);

    /// Takes one round's step, and writes the messages for the new state.
    fn step(&mut self, inbox: &[f64], outbox: Outbox<'_>);

    /// Prepares an `inbox` in which the links that are not `fresh` hold an old message. By default
    /// that message is used again.
    fn stand_in(&self, _fresh: &[bool], _inbox: &mut [f64]) {}

    /// Changes the parameters that all agents share. All must do so at the same round.
    fn tune(&mut self, tuning: Tuning);

    /// How far it is from a solution. This has no effect on later steps.
    fn measure(&mut self, inbox: &[f64]) -> Measurement;

    /// Makes the current state the one that [`Measurement::moved`] counts from.
    fn mark(&mut self);

    /// x_i.
    fn state(&self) -> &[f64];

    /// Why it has stopped moving, if it has had to.
    fn failure(&self) -> Option<StepFailure>;

    /// What it adds to the result.
    fn part(&mut self, inbox: &[f64]) -> FinalReport;

    /// Saves or restores everything that later rounds depend on. It is called between whole steps.
    fn archive(&mut self, archive: &mut Archive<'_>);
}

/// Where an agent writes its messages: one slot for each link.
#[derive(Debug)]
pub struct Outbox<'a> {
    /// The memory that holds the slots.
    pub buffer: &'a mut [f64],
    /// Where each link's slot starts.
    pub slots: &'a [u32],
}
