//! Reads the problem that a command names, and describes it.

use std::path::Path;

use edgepact::internal::Prepared;
use edgepact::{Error, Problem, ProblemFile};
use edgepact_core::agent::Recipe;
use edgepact_core::plan::{Plan, Scheme};
use edgepact_core::words::{brief, counted};

use crate::arguments::{Extras, Input, SolverFlags};
use crate::console::Console;
use crate::failure::Failure;

impl Input {
    pub fn read(&self, console: &Console) -> Result<ProblemFile, Failure> {
        read(&self.file, &self.solver, console)
    }
}

pub fn read(path: &Path, flags: &SolverFlags, console: &Console) -> Result<ProblemFile, Failure> {
    let file = ProblemFile::read_with(path, &flags.checked()?)?;
    console.warn(&file.notes);
    Ok(file)
}

pub fn prepare(file: &ProblemFile, extras: &Extras) -> Result<Prepared, Failure> {
    let warm = extras.warm_start.as_ref().map(edgepact::read_warm_start).transpose()?;
    Prepared::new(&file.problem, &file.settings, extras.reference, warm.as_ref())
        .map_err(|error| located(file, error))
}

/// `error`, pointed at its line if the problem caused it.
pub fn located(file: &ProblemFile, error: Error) -> Failure {
    match error {
        Error::Problem(error) => file.locate(error).into(),
        other => other.into(),
    }
}

pub fn describe_problem(problem: &Problem) -> String {
    let dimensions = || problem.network().agents.iter().map(|agent| agent.start.len());
    let dimension = match (dimensions().min(), dimensions().max()) {
        (Some(least), Some(most)) if least < most => format!("dimensions {least} to {most}"),
        (_, most) => format!("dimension {}", most.unwrap_or(0)),
    };
    format!(
        "{}, {}, {dimension}",
        counted(problem.ids().len(), "agent"),
        counted(problem.edges().len(), "edge")
    )
}

pub fn describe_method(plan: &Plan) -> String {
    let details = match plan.recipe {
        Recipe::Admm { rho, .. } if plan.scheme == (Scheme::Admm { fixed_rho: None }) => {
            format!("rho starts at {} and tunes itself", brief(rho))
        }
        Recipe::Admm { rho, .. } => format!("rho {}", brief(rho)),
        Recipe::Flow { integrator, tuning, .. } => {
            let until = plan.until().map_or(String::new(), |until| format!(", until time {until}"));
            format!(
                "{integrator} integrator, step {}, gain {}{until}",
                brief(tuning.step),
                brief(tuning.gain)
            )
        }
    };
    let faults = plan.faults.as_ref().map_or(String::new(), |faults| format!("; under {faults}"));
    format!("{}: {details}{faults}", plan.recipe.method())
}
