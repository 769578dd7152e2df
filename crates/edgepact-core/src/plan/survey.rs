//! The few facts about a whole problem that its plan depends on.

use serde::{Deserialize, Serialize};

use super::{Coupling, Scale};
use crate::error::ProblemError;
use crate::problem::Problem;
use crate::settings::{Method, Settings};
use crate::words::grouped;

/// A problem in a handful of numbers. It holds no objective, offset or state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Survey {
    /// The method that will run.
    pub method: Method,
    /// What the edges allow.
    pub coupling: Coupling,
    /// The objectives' size at the start.
    pub scale: Scale,
    /// What the user should know about the problem.
    pub warnings: Vec<String>,
}

impl Survey {
    /// Looks `problem` over, and refuses it if the method that `settings` imply cannot run it.
    pub fn of(problem: &Problem, settings: &Settings) -> Result<Self, ProblemError> {
        let network = problem.network();
        let method = settings.method.unwrap_or(Method::Flow);
        let mut warnings = Vec::new();
        let scale = if method == Method::Agreement {
            if network.has_objective() {
                warnings
                    .push("`agreement` ignores the objectives; `flow` minimises them".to_owned());
            }
            Scale::FLAT
        } else {
            Scale::at_start(network, &mut warnings)?
        };
        let coupling = Coupling::of(network);
        if coupling.components > 1 {
            warnings.push(format!(
                "the graph has {} components, and agents in different ones need not agree",
                grouped(coupling.components as u64)
            ));
        }
        Ok(Self { method, coupling, scale, warnings })
    }
}
