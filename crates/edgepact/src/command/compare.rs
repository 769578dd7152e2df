//! `compare`.

use std::io::{self, Write};

use crate::text::{brief, bytes, duration, grouped};
use crate::{Comparison, Solution, Solver, output};

use crate::command::arguments::Compare;
use crate::command::console::{BOLD, Console, field};
use crate::command::failure::{Exit, Failure};
use crate::command::input::{describe_problem, located};
use crate::command::watchdog::Watchdog;
use crate::command::wording::Flags;

/// For each method, unless a limit is given. A flow can take minutes where the others take milliseconds.
const DEFAULT_SECONDS: f64 = 10.0;

pub fn compare(arguments: &Compare, console: &Console) -> Result<Exit, Failure> {
    let watchdog = Watchdog::start(false)?;
    let mut file = arguments.input.read(&watchdog, console)?;
    // From here each method has the limit to itself.
    watchdog.limit(None);
    file.settings.time_limit.get_or_insert(DEFAULT_SECONDS);
    arguments.out.iter().try_for_each(|folder| output::prepare(folder))?;
    console.say(field("problem", describe_problem(&file.problem)));

    let methods = arguments
        .input
        .solver
        .checked()?
        .method
        .map_or(arguments.methods.clone(), |only| vec![only]);
    let comparison =
        watchdog.guard(Solver::new(&file.problem).settings(&file.settings)).compare(&methods);
    watchdog.disarm();
    let comparison = comparison.map_err(|error| located(&file, error))?;
    let saved = arguments.out.iter().try_for_each(|folder| comparison.save(folder));
    let printed = console.result(|out| {
        if arguments.json { comparison.write_json(out) } else { table(&comparison, out) }
    });
    console.warn(&comparison.notes());
    let unfinished = comparison
        .runs
        .iter()
        .map(|run| &run.solution)
        .filter(|solution| !solution.status.is_success());
    console.warn(
        &unfinished
            .map(|run| format!("`{}`: {}", run.method_name, run.diagnostics.ending.worded(&Flags)))
            .collect::<Vec<_>>(),
    );
    saved?;
    arguments
        .out
        .iter()
        .for_each(|folder| console.say(format!("\n{}", field("saved in", folder.display()))));
    printed.map(|()| if comparison.is_interrupted() { Exit::Interrupted } else { Exit::Success })
}

fn table(comparison: &Comparison, out: &mut dyn Write) -> io::Result<()> {
    let line = |[method, status, figures @ ..]: [String; 7]| {
        format!(
            "{method:<11}{status:<13}{}",
            figures.map(|figure| format!("{figure:>13}")).concat()
        )
    };
    writeln!(
        out,
        "{BOLD}{}{BOLD:#}",
        line(
            ["method", "status", "error", "rounds", "messages", "payload", "time"]
                .map(String::from)
        )
    )?;
    comparison.runs.iter().try_for_each(|run| {
        let Solution { method_name, status, last, traffic, seconds, .. } = &run.solution;
        let cells = [
            method_name.to_string(),
            status.to_string(),
            last.error().map_or("not known".to_owned(), brief),
            grouped(last.round),
            grouped(traffic.messages),
            bytes(traffic.payload_bytes as f64),
            duration(seconds.setup + seconds.solve),
        ];
        writeln!(out, "{}", line(cells))
    })
}
