//! One agent, stepped from the user's own loop.

use std::fmt;

use edgepact_core::agent::{Outbox, Recipe, Update};

use crate::prepared::Prepared;
use crate::{Agent, Cause, Edge, Error, Gain, Id, Method, Place, Problem, Settings};

/// One agent without a runtime: you carry its messages and say when it steps.
///
/// In each round, pass every [`outgoing`](Self::outgoing) message to that neighbour's
/// [`receive`](Self::receive), and then call [`step`](Self::step) on all. There is no coordinator,
/// so the parameters never change, and when to stop is up to you.
///
/// ```
/// use edgepact::{Agent, Cost, Edge, LocalAgent, Settings};
///
/// let mut settings = Settings::default();
/// settings.step = Some(0.2);
/// let robot = |id, home| {
///     let agent = Agent::new(id).cost(Cost::distance([home], 1.0));
///     LocalAgent::new(1, agent, [Edge::new("a", "b").b([1.0])], &settings)
/// };
/// let (mut a, mut b) = (robot("a", 0.0)?, robot("b", 5.0)?);
/// for _ in 0..200 {
///     a.outgoing().try_for_each(|(_, message)| b.receive(a.id(), message))?;
///     b.outgoing().try_for_each(|(_, message)| a.receive(b.id(), message))?;
///     a.step()?;
///     b.step()?;
/// }
/// assert!((a.x()[0] - 3.0).abs() < 1e-6);
/// # Ok::<(), edgepact::Error>(())
/// ```
pub struct LocalAgent {
    id: Id,
    update: Box<dyn Update>,
    neighbours: Vec<Id>,
    heard: Vec<bool>,
    inbox: Messages,
    outbox: Messages,
}

/// One message for each neighbour, end to end.
struct Messages {
    values: Vec<f64>,
    /// Where each starts, and where the last ends.
    bounds: Vec<u32>,
}

/// Why a [`LocalAgent`] cannot take a message or a step. Its state is unchanged.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum StepError {
    #[error("agent {from} is not a neighbour of agent {agent}")]
    NotANeighbour { agent: Id, from: Id },
    #[error("a message from agent {from} must be {expected} finite numbers")]
    BadMessage { from: Id, expected: usize },
    #[error("agent {agent} has not heard from agent {from} in this round")]
    NotHeard { agent: Id, from: Id },
    #[error("agent {agent} diverged; check its objective, or use a shorter step")]
    Diverged { agent: Id },
}

impl LocalAgent {
    /// An agent that knows only its own cost and `edges`. Its neighbours have this `dimension`,
    /// unless an edge's matrices say otherwise.
    ///
    /// It cannot see the network, so `settings` must give ρ or a flow's step, and all agents must be
    /// given the same settings. `edgepact check` prints good values.
    pub fn new(
        dimension: usize,
        agent: Agent,
        edges: impl IntoIterator<Item = Edge>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let needed = |key| {
            let reason = "as a number, because one agent cannot see the whole network";
            Err(Cause::SettingNeeded { key, reason }.at(Place::Setting { key }).into())
        };
        match settings.implied_method() {
            Method::Admm if settings.rho.is_none() => return needed("rho"),
            Method::Flow | Method::Agreement if settings.step.is_none() => return needed("step"),
            _ => {}
        }
        if settings.gain == Some(Gain::Auto) {
            return needed("gain");
        }
        let edges: Vec<_> = edges.into_iter().collect();
        let mut neighbours: Vec<Agent> = Vec::new();
        for (id, own_dimension) in edges.iter().filter_map(|edge| edge.far_end(agent.id())) {
            if neighbours.iter().all(|known| known.id() != id) {
                neighbours.push(Agent::new(id).dimension(own_dimension.unwrap_or(dimension)));
            }
        }
        let star =
            Problem::builder(dimension).agent(agent).agents(neighbours).edges(edges).build()?;
        let mut prepared = Prepared::new(&star, settings, false, None)?;
        // Having no objective itself says nothing about the others.
        if let Recipe::Admm { anchored, .. } = &mut prepared.plan.recipe {
            *anchored = false;
        }
        Ok(Self::of(&prepared, 0))
    }

    pub(crate) fn of(prepared: &Prepared, index: usize) -> Self {
        let (local, recipe) = (prepared.job().local(index as u32), prepared.plan.recipe);
        let lengths = || local.links.iter().map(|link| recipe.message_lengths(&local, link));
        let mut agent = Self {
            id: local.agent.id.clone(),
            update: recipe.agent(&local),
            neighbours: local
                .links
                .iter()
                .map(|link| prepared.agent_list.ids[link.neighbour as usize].clone())
                .collect(),
            heard: vec![false; local.links.len()],
            inbox: Messages::new(lengths().map(|(_, received)| received)),
            outbox: Messages::new(lengths().map(|(sent, _)| sent)),
        };
        agent.update.post(agent.outbox.outbox());
        agent
    }

    /// Its name.
    pub fn id(&self) -> &Id {
        &self.id
    }

    /// Its state.
    pub fn x(&self) -> &[f64] {
        self.update.state()
    }

    /// Each neighbour, with this round's message for it.
    pub fn outgoing(&self) -> impl ExactSizeIterator<Item = (&Id, &[f64])> {
        let messages =
            (0..self.neighbours.len()).map(|link| &self.outbox.values[self.outbox.range(link)]);
        self.neighbours.iter().zip(messages)
    }

    /// Takes this round's message from a neighbour.
    pub fn receive(&mut self, from: &Id, message: &[f64]) -> Result<(), StepError> {
        let Some(link) = self.neighbours.iter().position(|neighbour| neighbour == from) else {
            return Err(StepError::NotANeighbour { agent: self.id.clone(), from: from.clone() });
        };
        let place = self.inbox.range(link);
        if message.len() != place.len() || !message.iter().all(|value| value.is_finite()) {
            return Err(StepError::BadMessage { from: from.clone(), expected: place.len() });
        }
        self.inbox.values[place].copy_from_slice(message);
        self.heard[link] = true;
        Ok(())
    }

    /// Takes one round's step, once every neighbour has been heard.
    pub fn step(&mut self) -> Result<(), StepError> {
        if let Some(link) = self.heard.iter().position(|heard| !heard) {
            return Err(StepError::NotHeard {
                agent: self.id.clone(),
                from: self.neighbours[link].clone(),
            });
        }
        self.heard.fill(false);
        self.update.step(&self.inbox.values, self.outbox.outbox());
        match self.update.failure() {
            Some(_) => Err(StepError::Diverged { agent: self.id.clone() }),
            None => Ok(()),
        }
    }
}

impl Messages {
    fn new(lengths: impl Iterator<Item = usize>) -> Self {
        let (mut bounds, mut len) = (vec![0], 0);
        for length in lengths {
            len += length;
            bounds.push(len as u32);
        }
        Self { values: vec![0.0; len], bounds }
    }

    fn range(&self, link: usize) -> std::ops::Range<usize> {
        self.bounds[link] as usize..self.bounds[link + 1] as usize
    }

    fn outbox(&mut self) -> Outbox<'_> {
        Outbox { buffer: &mut self.values, slots: &self.bounds[..self.bounds.len() - 1] }
    }
}

impl fmt::Debug for LocalAgent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalAgent")
            .field("id", &self.id)
            .field("x", &self.x())
            .finish_non_exhaustive()
    }
}
