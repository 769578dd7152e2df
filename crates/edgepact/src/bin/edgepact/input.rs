//! Reads the problem that a command names, and describes it.

use std::path::Path;

use edgepact::internal::Prepared;
use edgepact::{Error, Problem, ProblemFile};
use edgepact_core::plan::Plan;
use edgepact_core::words::{brief, counted};

use crate::arguments::{Input, SolverFlags};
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

pub fn prepare(file: &ProblemFile, reference: bool) -> Result<Prepared, Failure> {
    Prepared::new(&file.problem, &file.settings, reference).map_err(|error| located(file, error))
}

/// `error`, pointed at its line if the problem caused it.
pub fn located(file: &ProblemFile, error: Error) -> Failure {
    match error {
        Error::Problem(error) => file.locate(error).into(),
        other => other.into(),
    }
}

pub fn describe_problem(problem: &Problem) -> String {
    let dimensions = || problem.network().members.iter().map(|member| member.start.len());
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
    let recipe = plan.recipe;
    let (step, gain) = (brief(recipe.tuning.step), brief(recipe.tuning.gain));
    let until = plan.flow.until.map_or(String::new(), |until| format!(", until time {until}"));
    format!("{}: {} integrator, step {step}, gain {gain}{until}", recipe.method, recipe.integrator)
}
