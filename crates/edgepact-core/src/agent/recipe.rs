//! Which update the agents run, and with what parameters.

use serde::{Deserialize, Serialize};

use super::Update;
use super::admm::Admm;
use super::flow::Flow;
use super::lossy::Lossy;
use super::side::{EdgeEnd, General, Plain};
use crate::problem::{Link, LocalProblem};
use crate::settings::{Integrator, Method};
use crate::solution::Parameters;
use crate::vector::{Dynamic, Fixed, Vector};

/// What every agent must be told to run the same method.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Recipe {
    /// One of the paper's flows.
    Flow {
        /// Whether there are objectives and multipliers, as opposed to agreement alone.
        dual: bool,
        /// How it steps.
        integrator: Integrator,
        /// The parameters to start with.
        tuning: FlowTuning,
    },
    /// ADMM.
    Admm {
        /// The ρ to start with.
        rho: f64,
        /// Whether nobody has an objective, so that each agent minimises its distance from its start.
        anchored: bool,
    },
}

/// New values of the parameters that all agents share. What each number means is up to the method.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tuning(pub [f64; 2]);

/// A flow's parameters.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FlowTuning {
    /// h.
    pub step: f64,
    /// g.
    pub gain: f64,
}

impl Recipe {
    /// The agent that runs `local`.
    pub fn agent(&self, local: &LocalProblem) -> Box<dyn Update> {
        let agent = match local.agent.start.len() {
            1 => self.agent_with::<Fixed<1>>(local),
            2 => self.agent_with::<Fixed<2>>(local),
            3 => self.agent_with::<Fixed<3>>(local),
            _ => self.agent_with::<Dynamic>(local),
        };
        match &local.incoming_faults {
            Some(incoming_faults) => {
                Box::new(Lossy::new(agent, local, incoming_faults.clone(), self))
            }
            None => agent,
        }
    }

    fn agent_with<V: Vector>(&self, local: &LocalProblem) -> Box<dyn Update> {
        if local.links.iter().all(|link| link.agreement.is_plain()) {
            self.agent_of::<V, Plain<V>>(local)
        } else {
            self.agent_of::<V, General>(local)
        }
    }

    fn agent_of<V: Vector, S: EdgeEnd>(&self, local: &LocalProblem) -> Box<dyn Update> {
        match *self {
            Self::Flow { dual: true, integrator, tuning } => {
                Box::new(Flow::<V, S, true>::new(local, integrator, tuning))
            }
            Self::Flow { dual: false, integrator, tuning } => {
                Box::new(Flow::<V, S, false>::new(local, integrator, tuning))
            }
            Self::Admm { rho, anchored } => Box::new(Admm::<V, S>::new(local, rho, anchored)),
        }
    }

    /// How many numbers the holder of `local` sends and receives on `link` in a round.
    pub fn message_lengths(&self, local: &LocalProblem, link: &Link) -> (usize, usize) {
        match *self {
            Self::Flow { dual, .. } => {
                let vectors = if dual { 2 } else { 1 };
                (vectors * local.agent.start.len(), vectors * link.agreement.other_dimension())
            }
            Self::Admm { .. } => {
                (2 * link.agreement.offset().len(), 2 * link.agreement.offset().len())
            }
        }
    }

    /// The method.
    pub fn method(&self) -> Method {
        match self {
            Self::Flow { dual: true, .. } => Method::Flow,
            Self::Flow { dual: false, .. } => Method::Agreement,
            Self::Admm { .. } => Method::Admm,
        }
    }

    /// Agents may pause only at multiples of this, since a step can take several rounds.
    pub fn rounds_per_step(&self) -> u64 {
        match self {
            Self::Flow { integrator, .. } => integrator.rounds_per_step(),
            Self::Admm { .. } => 1,
        }
    }

    /// Its parameters, as users see them.
    pub fn parameters(&self) -> Parameters {
        match *self {
            Self::Flow { integrator, tuning: FlowTuning { step, gain }, .. } => Parameters {
                integrator: Some(integrator),
                step: Some(step),
                gain: Some(gain),
                rho: None,
            },
            Self::Admm { rho, .. } => Parameters { rho: Some(rho), ..Parameters::default() },
        }
    }

    /// Takes on `change`, as every agent does.
    pub fn tune(&mut self, Tuning([first, second]): Tuning) {
        match self {
            Self::Flow { tuning, .. } => *tuning = FlowTuning { step: first, gain: second },
            Self::Admm { rho, .. } => *rho = first,
        }
    }
}
