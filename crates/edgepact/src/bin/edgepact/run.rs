//! `run` and `reference`.

use std::time::{Duration, Instant};

use edgepact::internal::Prepared;
use edgepact::{Interrupt, Solution, Solver};

use edgepact_files::output;
use edgepact_runtime::Coordinator;
use edgepact_runtime::parts::Timeouts;

use crate::arguments::{Output, Reference, Run};
use crate::console::{Console, field};
use crate::deployment::{Carrier, Deployment, process_count};
use crate::failure::{Exit, Failure};
use crate::input::{describe_method, describe_problem, located, prepare};
use crate::progress::ProgressTable;
use crate::summary;

/// Ctrl-C again after this long gives up on the result. Sooner, it is taken for an echo of the first.
const INSISTENCE: Duration = Duration::from_secs(1);

const DEFAULT_PROCESSES: usize = 2;

pub fn run(arguments: &Run, console: &Console) -> Result<Exit, Failure> {
    let Run { transport, output, .. } = arguments;
    if transport.in_process().is_some() && arguments.processes.is_some() {
        return Err(Failure::bad_input("`--processes` needs `--transport tcp` or `zenoh`"));
    }
    let prepared = prepare(&arguments.input.read(console)?, &arguments.extras)?;
    output.prepare()?;
    let checkpoints = arguments.checkpoints.open(|| prepared.fingerprint(), console)?;
    let saved = checkpoints.saved(prepared.agent_list.ids.len())?;
    let deployment = deploy(arguments, &prepared, console)?;
    let interrupts = [on_ctrl_c()?];
    console.say(field("problem", describe_problem(&prepared.problem)));
    console.say(field("method", describe_method(&prepared.plan)));
    console.say(field("transport", deployment.describe(&prepared)));
    checkpoints.announce(console);
    console.warn(&prepared.plan.warnings);

    let mut table = ProgressTable::new(console);
    let coordinator = Coordinator {
        plan: &prepared.plan,
        agent_list: &prepared.agent_list,
        transport: transport.name(),
        trajectory: output.out.is_some(),
        observer: &mut table,
        interrupts: &interrupts,
        started: prepared.started,
        checkpointer: checkpoints.checkpointer(),
        resume: checkpoints.bookmark(),
    };
    let outcome =
        deployment.run(&prepared, (&checkpoints, saved.as_ref()), &interrupts, async |pool| {
            coordinator.lead(pool).await
        });
    table.finish();
    let (mut solution, control_bytes) = outcome?;
    solution.traffic.control_bytes = control_bytes;
    output.deliver(&solution, prepared.plan.warnings.len(), console)
}

fn deploy(arguments: &Run, prepared: &Prepared, console: &Console) -> Result<Deployment, Failure> {
    if arguments.transport != Carrier::Channel
        && arguments.threads.is_some_and(|threads| threads > 1)
    {
        console.warn(&[
            "`--threads` is for `channel`; here each process steps its agents on one thread"
                .to_owned(),
        ]);
    }
    if let Some(transport) = arguments.transport.in_process() {
        return Ok(Deployment::threads(prepared, transport, arguments.threads));
    }
    let wanted =
        arguments.processes.unwrap_or(DEFAULT_PROCESSES.min(prepared.agent_list.ids.len()));
    let processes = process_count(wanted, prepared, console)?;
    Ok(Deployment::processes(
        prepared,
        arguments.transport,
        processes,
        arguments.waits.over(Timeouts::default()),
    )?)
}

pub fn reference(arguments: &Reference, console: &Console) -> Result<Exit, Failure> {
    let file = arguments.input.read(console)?;
    arguments.output.prepare()?;
    let solution = Solver::new(&file.problem).settings(&file.settings).solve_centrally();
    arguments.output.deliver(&solution.map_err(|error| located(&file, error))?, 0, console)
}

pub fn on_ctrl_c() -> Result<Interrupt, Failure> {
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
    pub fn prepare(&self) -> Result<(), Failure> {
        Ok(self.out.as_deref().map_or(Ok(()), output::prepare)?)
    }

    /// Saves and prints `solution`. Its first `warned` warnings have been shown already.
    pub fn deliver(
        &self,
        solution: &Solution,
        warned: usize,
        console: &Console,
    ) -> Result<Exit, Failure> {
        // Each is tried whatever happens to the other, so that the result survives somewhere.
        let saved = self.out.as_deref().map_or(Ok(()), |folder| edgepact::save(solution, folder));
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
