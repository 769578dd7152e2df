//! `run` and `reference`.

use std::time::{Duration, Instant};

use edgepact::{Interrupt, Solution, Solver, Transport};
use edgepact_core::words::counted;
use edgepact_files::output;

use crate::arguments::{Output, Reference, Run};
use crate::console::{Console, field};
use crate::failure::{Exit, Failure};
use crate::input::{describe_method, describe_problem, located, prepare};
use crate::progress::ProgressTable;
use crate::summary;

/// Ctrl-C again after this long gives up on the result. Sooner, it is taken for an echo of the first.
const INSISTENCE: Duration = Duration::from_secs(1);

pub fn run(arguments: &Run, console: &Console) -> Result<Exit, Failure> {
    let Run { transport, threads, output, .. } = arguments;
    let prepared = prepare(&arguments.input.read(console)?, arguments.reference)?;
    output.prepare()?;
    let interrupts = [on_ctrl_c()?];
    let job = prepared.job();
    let threads = job.threads(*transport, *threads);
    let layout = match transport {
        Transport::Direct => "one loop".to_owned(),
        _ => format!(
            "{} on {}",
            counted(prepared.roster.ids.len(), "task"),
            counted(threads, "thread")
        ),
    };
    console.say(field("problem", describe_problem(&prepared.problem)));
    console.say(field("method", describe_method(&prepared.plan)));
    console.say(field("transport", format!("{transport}: {layout}")));
    console.warn(&prepared.plan.warnings);

    let mut table = ProgressTable::new(console);
    let coordinator =
        prepared.coordinator(transport.name(), output.out.is_some(), &mut table, &interrupts);
    let solution = job.run(*transport, threads, async |crew| coordinator.lead(crew).await);
    table.finish();
    output.deliver(&solution?, prepared.plan.warnings.len(), console)
}

pub fn reference(arguments: &Reference, console: &Console) -> Result<Exit, Failure> {
    let file = arguments.input.read(console)?;
    arguments.output.prepare()?;
    let solution = Solver::new(&file.problem).settings(&file.settings).solve_centrally();
    arguments.output.deliver(&solution.map_err(|error| located(&file, error))?, 0, console)
}

fn on_ctrl_c() -> Result<Interrupt, Failure> {
    let interrupt = Interrupt::new();
    let (handle, mut first) = (interrupt.clone(), None);
    let handler = move || {
        handle.trigger();
        if first.get_or_insert_with(Instant::now).elapsed() > INSISTENCE {
            std::process::exit(Exit::Interrupted as i32);
        }
    };
    ctrlc::set_handler(handler)
        .map_err(|error| Failure::failed(format!("cannot catch Ctrl-C: {error}")))?;
    Ok(interrupt)
}

impl Output {
    fn prepare(&self) -> Result<(), Failure> {
        Ok(self.out.as_deref().map_or(Ok(()), output::prepare)?)
    }

    /// Saves and prints `solution`. Its first `warned` warnings have been shown already.
    fn deliver(
        &self,
        solution: &Solution,
        warned: usize,
        console: &Console,
    ) -> Result<Exit, Failure> {
        // Each is tried whatever happens to the other, so that the result survives somewhere.
        let saved = self.out.as_deref().map_or(Ok(()), |folder| output::save(solution, folder));
        let printed = console.result(|out| {
            if self.json {
                output::write_json(solution, out)
            } else {
                summary::write(solution, out)
            }
        });
        if let (Some(folder), Ok(())) = (&self.out, &saved) {
            console.say(format!("\n{}", field("saved in", folder.display())));
        }
        console.warn(&solution.warnings[warned..]);
        if !solution.status.is_success() {
            console.error(&solution.message);
        } else if !solution.conflict.is_empty() {
            console.warn(std::slice::from_ref(&solution.message));
        }
        saved?;
        printed.map(|()| solution.status.into())
    }
}
