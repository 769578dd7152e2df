//! The agents, as the coordinator knows them.

use edgepact_core::problem::{Id, Network};

/// All that the coordinator knows of the agents before the run.
#[derive(Clone, Debug, PartialEq)]
pub struct AgentList {
    /// Their names.
    pub ids: Vec<Id>,
    /// Their dimensions.
    pub dimensions: Vec<u32>,
    /// Whether they were given the optimum.
    pub has_optimum: bool,
}

impl AgentList {
    /// The list of `network`.
    pub fn of(network: &Network, has_optimum: bool) -> Self {
        let agents = network.agents.iter();
        let (ids, dimensions) =
            agents.map(|agent| (agent.id.clone(), agent.start.len() as u32)).unzip();
        Self { ids, dimensions, has_optimum }
    }
}
