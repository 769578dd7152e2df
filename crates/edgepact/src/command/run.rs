//! `run` and `reference`.

use crate::text::{counted, grouped};
use crate::{Layout, NodeProgram, Observer, Progress, Solution, Solver, output};

use crate::command::arguments::{Output, Reference, Run, TransportFlag};
use crate::command::console::{Console, field};
use crate::command::failure::{Exit, Failure};
use crate::command::input::{describe_problem, located};
use crate::command::progress::ProgressTable;
use crate::command::summary;
use crate::command::watchdog::Watchdog;
use crate::command::wording::Flags;

const DEFAULT_PROCESSES: usize = 2;

pub fn run(arguments: &Run, program: &NodeProgram, console: &Console) -> Result<Exit, Failure> {
    let Run { transport, processes, threads, output, .. } = arguments;
    if transport.in_process().is_some() && processes.is_some() {
        return Err(Failure::bad_input("`--processes` needs `--transport tcp` or `zenoh`"));
    }
    let watchdog = Watchdog::start(output.json)?;
    let file = arguments.input.read(&watchdog, console)?;
    if *transport != TransportFlag::Channel && threads.is_some_and(|threads| threads > 1) {
        console.warn(&[
            "`--threads` is for `channel`; here each process steps its agents on one thread"
                .to_owned(),
        ]);
    }
    let mut solver = watchdog.guard(arguments.extras.solver(&file)?);
    solver = match transport.in_process() {
        Some(transport) => {
            threads.iter().copied().fold(solver.transport(transport), Solver::threads)
        }
        None => {
            let count = processes.unwrap_or(DEFAULT_PROCESSES.min(file.problem.ids().len()));
            solver
                .processes(transport.processes(count, program).timeouts(arguments.waits.timeouts()))
        }
    };
    solver = arguments.checkpoints.checkpoints().into_iter().fold(solver, Solver::checkpoints);
    let run = solver.prepare().map_err(|error| located(&file, error))?;
    let header = [
        ("problem", describe_problem(&file.problem)),
        ("transport", describe_layout(run.layout(), run.agents())),
    ];
    carry_out(run, header, output, &watchdog, console)
}

/// Shows the run's header, with its method between the two lines given, and then its progress and its result.
pub fn carry_out(
    run: crate::Run<'_>,
    header: [(&str, String); 2],
    output: &Output,
    watchdog: &Watchdog,
    console: &Console,
) -> Result<Exit, Failure> {
    output.prepare()?;

    console.warn_of(run.notes());
    let [first, last] = header.map(|(label, value)| field(label, value));
    [first, field("method", run.method()), last].into_iter().for_each(|line| console.say(line));
    if let Some(round) = run.resumed_from() {
        console.say(field("resumed", format!("from round {}", grouped(round))));
    }
    console.warn_of(run.warnings());

    let (warned, mut table) = (run.warnings().len(), ProgressTable::new(console));
    let run = run.trajectory(output.out.is_some());
    let solution = run
        .observer(|progress: &Progress| {
            // From the first check on, the run stops by itself, with its result.
            watchdog.disarm();
            table.observe(progress);
        })
        .solve();
    table.finish();
    output.deliver(solution?, warned, console)
}

fn describe_layout(layout: Layout, agents: usize) -> String {
    let (Layout { transport, blocks, .. }, tasks) = (layout, counted(agents, "task"));
    match layout.crossing_edges {
        _ if transport == "direct" => "direct: one loop".to_owned(),
        None => format!("{transport}: {tasks} on {}", counted(blocks, "thread")),
        Some(edges) => format!(
            "{transport}: {tasks} in {}, with {} between them",
            counted(blocks, "process"),
            counted(edges, "edge")
        ),
    }
}

pub fn reference(arguments: &Reference, console: &Console) -> Result<Exit, Failure> {
    let watchdog = Watchdog::start(arguments.output.json)?;
    let file = arguments.input.read(&watchdog, console)?;
    arguments.output.prepare()?;
    let solution =
        watchdog.guard(Solver::new(&file.problem).settings(&file.settings)).solve_centrally();
    watchdog.disarm();
    arguments.output.deliver(solution.map_err(|error| located(&file, error))?, 0, console)
}

impl Output {
    fn prepare(&self) -> Result<(), Failure> {
        Ok(self.out.as_deref().map_or(Ok(()), output::prepare)?)
    }

    /// Saves and prints `solution`. Its first `warned` warnings have been shown already.
    fn deliver(
        &self,
        mut solution: Solution,
        warned: usize,
        console: &Console,
    ) -> Result<Exit, Failure> {
        solution.reword(&Flags);
        let solution = &solution;
        // Each is tried whatever happens to the other, so that the result survives somewhere.
        let saved = self
            .out
            .as_deref()
            .map_or(Ok(()), |folder| output::save_worded(solution, &Flags, folder));
        let printed = if self.json {
            console.plain_result(|out| output::write_json(solution, out))
        } else {
            console.result(|out| summary::write(solution, out))
        };
        if let (Some(folder), Ok(())) = (&self.out, &saved) {
            console.say(format!("\n{}", field("saved in", folder.display())));
        }
        console.warn(&solution.warnings[warned..]);
        if !solution.status.is_success() {
            Console::error(&solution.message);
        } else if !solution.conflict.is_empty() {
            console.warn(std::slice::from_ref(&solution.message));
        }
        saved?;
        printed.map(|()| solution.status.into())
    }
}
