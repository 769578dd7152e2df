//! `check`.

use edgepact::Conflict;
use edgepact::internal::conflicts;
use edgepact_core::words::{grouped, roughly};
use edgepact_files::output::parameters_json;
use serde_json::json;

use crate::arguments::{Check, Extras};
use crate::console::{Console, field};
use crate::failure::{Exit, Failure};
use crate::input::{describe_method, describe_problem, prepare};

pub fn check(arguments: &Check, console: &Console) -> Result<Exit, Failure> {
    let file = arguments.input.read(console)?;
    let plan = prepare(&file, &Extras::default())?.plan;
    let conflict = conflicts(&file.problem, &file.settings);
    console.result(|out| {
        if arguments.json {
            let edge = |edge: &Conflict| json!({ "i": edge.i.as_str(), "j": edge.j.as_str(), "residual": edge.residual });
            let findings = json!({
                "format": 1,
                "agents": file.problem.ids().len(),
                "edges": file.problem.edges().len(),
                "components": plan.stats.coupling.components,
                "conflict": conflict.as_ref().ok().map(|edges| edges.iter().map(edge).collect::<Vec<_>>()),
                "method": plan.recipe.method().name(),
                "parameters": parameters_json(&plan.recipe.parameters()),
                "expected_rounds": plan.expected_last_round().ceil(),
                "warnings": ([&file.notes[..], &plan.warnings].concat()),
            });
            return writeln!(out, "{findings}");
        }
        let conflicts = match &conflict {
            Ok(edges) if edges.is_empty() => "none".to_owned(),
            Ok(edges) => Conflict::describe(edges),
            Err(error) => format!("not checked: {error}"),
        };
        let lines = [
            field("problem", describe_problem(&file.problem)),
            field("components", grouped(plan.stats.coupling.components as u64)),
            field("conflicts", conflicts),
            field("method", describe_method(&plan)),
            field("rounds", format!("about {}", roughly(plan.expected_last_round()))),
        ];
        writeln!(out, "{}", lines.join("\n"))
    })?;
    console.warn(&plan.warnings);
    match conflict {
        Ok(edges) if !edges.is_empty() && !plan.least_squares => {
            Err(Failure { exit: Exit::Infeasible, message: Conflict::describe_infeasible(&edges) })
        }
        _ => Ok(Exit::Success),
    }
}
