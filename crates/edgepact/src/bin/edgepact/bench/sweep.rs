//! The problems that a benchmark runs.

use std::path::Path;

use clap::ValueEnum;
use edgepact::internal::Prepared;
use edgepact::{Method, ProblemFile};

use super::Bench;
use crate::arguments::{Extras, SolverFlags};
use crate::console::Console;
use crate::failure::Failure;
use crate::input::{describe_problem, prepare, read};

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

pub fn cases(arguments: &Bench) -> Vec<Case<'_>> {
    if let Some(file) = &arguments.file {
        return vec![Case::File(file)];
    }
    let mut cases = Vec::new();
    for &graph in &arguments.graph {
        for &agents in &arguments.agents {
            cases.extend(arguments.dimension.iter().map(|&dimension| Case::Generated {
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

    pub fn describe(&self, prepared: &Prepared) -> String {
        format!("{}, {}", self.name(), describe_problem(&prepared.problem))
    }

    /// Rounds are timed with `flow`. To converge, a generated problem gets the usual default.
    pub fn prepare(
        &self,
        flags: &SolverFlags,
        to_converge: bool,
        console: &Console,
    ) -> Result<Prepared, Failure> {
        let (graph, agents, dimension) = match *self {
            Self::File(path) => return prepare(&read(path, flags, console)?, &Extras::default()),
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
        let file = ProblemFile::parse(&text, "", &settings)
            .map_err(|error| Failure::bad_input(error.kind()))?;
        prepare(&file, &Extras::default())
    }
}
