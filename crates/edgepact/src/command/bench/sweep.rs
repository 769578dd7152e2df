//! The problems that a benchmark runs.

use std::path::Path;

use crate::{Method, ProblemFile};
use clap::ValueEnum;

use crate::command::arguments::SolverFlags;
use crate::command::console::Console;
use crate::command::failure::Failure;
use crate::command::input::read;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Graph {
    Ring,
    Path,
    Star,
    Complete,
    Grid,
    Random,
}

pub enum Case<'a> {
    File(&'a Path),
    /// Consensus edges, and a squared distance to a random target for each agent.
    Generated {
        graph: Graph,
        agents: usize,
        dimension: usize,
    },
}

/// Every combination.
pub fn generated(graphs: &[Graph], agents: &[usize], dimensions: &[usize]) -> Vec<Case<'static>> {
    let mut cases = Vec::new();
    for &graph in graphs {
        for &agents in agents {
            cases.extend(dimensions.iter().map(|&dimension| Case::Generated {
                graph,
                agents,
                dimension,
            }));
        }
    }
    cases
}

impl Case<'_> {
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            Self::Generated { graph, .. } => format!("{graph:?}").to_lowercase(),
        }
    }

    /// Rounds are timed with `flow`. To converge, a generated problem gets the usual default.
    pub fn read(
        &self,
        flags: &SolverFlags,
        to_converge: bool,
        console: &Console,
    ) -> Result<ProblemFile, Failure> {
        let (graph, agents, dimension) = match *self {
            Self::File(path) => return read(path, flags, console),
            Self::Generated { graph, agents, dimension } => (graph, agents, dimension),
        };
        let size = match graph {
            Graph::Grid => {
                let rows = (1..=agents.isqrt().min(1 << 16))
                    .rev()
                    .find(|&rows| agents.is_multiple_of(rows))
                    .unwrap_or(1);
                format!("rows = {rows}, columns = {}", agents / rows)
            }
            Graph::Random => format!("agents = {agents}, degree = {}", (agents - 1).min(4)),
            _ => format!("agents = {agents}"),
        };
        let text = format!(
            "dimension = {dimension}\ngraph = {{ kind = '{}', {size} }}\ntargets = {{ random = [-10, 10] }}",
            self.name()
        );
        let mut settings = flags.checked()?;
        if !to_converge && settings.rho.is_none() {
            settings.method.get_or_insert(Method::Flow);
        }
        ProblemFile::parse(&text, "", &settings).map_err(|error| Failure::bad_input(error.kind()))
    }
}
