//! `check`.

use crate::text::{grouped, roughly};
use crate::{Conflict, Diagnostic, Solver};

use crate::command::agent;
use crate::command::arguments::Check;
use crate::command::console::{Console, field};
use crate::command::failure::{Exit, Failure};
use crate::command::input::{describe_problem, located};
use crate::command::watchdog::Watchdog;
use crate::command::wording::Flags;

pub fn check(arguments: &Check, console: &Console) -> Result<Exit, Failure> {
    let watchdog = Watchdog::start(false)?;
    let Some(file) = arguments.input.read_unless_peer(&watchdog, console)? else {
        return agent::check(arguments, console);
    };
    let findings = watchdog.guard(Solver::new(&file.problem).settings(&file.settings)).check();
    watchdog.disarm();
    let findings = findings.map_err(|error| located(&file, error))?;

    console.result(|out| {
        if arguments.json {
            let mut findings = findings.clone();
            findings.warnings.splice(..0, file.notes.iter().cloned().map(Diagnostic::from));
            return findings.write_json(&Flags, out);
        }
        let conflicts = match &findings.conflict {
            Ok(edges) if edges.is_empty() => "none".to_owned(),
            Ok(edges) => Conflict::describe(edges),
            Err(reason) => format!("not checked: {reason}"),
        };
        let rounds = findings.expected_rounds.map(|rounds| format!("about {}", roughly(rounds)));
        let lines = [
            field("problem", describe_problem(&file.problem)),
            field("components", grouped(findings.components as u64)),
            field("conflicts", conflicts),
            field("method", &findings.method),
            field("rounds", rounds.as_deref().unwrap_or("no forecast")),
        ];
        writeln!(out, "{}", lines.join("\n"))
    })?;
    console.warn_of(&findings.warnings);
    match findings.infeasible {
        Some(reason) => Err(Failure { exit: Exit::Infeasible, message: reason.worded(&Flags) }),
        None if watchdog.interrupt.is_triggered() => Ok(Exit::Interrupted),
        None => Ok(Exit::Success),
    }
}
