//! `split`, `coordinator` and `node`: a run whose processes the user starts.

use crate::text::counted;
use crate::{Coordinator, Error, Hosts, Node, RunError, RunInfo};

use crate::command::arguments::{self, Split};
use crate::command::console::{Console, field};
use crate::command::failure::{Exit, Failure};
use crate::command::input::{located, read};
use crate::command::run::carry_out;
use crate::command::signals;
use crate::command::watchdog::Watchdog;

pub fn split(arguments: &Split, console: &Console) -> Result<Exit, Failure> {
    // The time limit is for the run that the parts will make, so there is no watchdog here.
    let file = read(&arguments.input.file, &arguments.input.solver, console)?;
    let hosts =
        arguments.processes.map_or_else(|| Hosts::remote(arguments.hosts.clone()), Hosts::local);
    let hosts = arguments.coordinator.clone().into_iter().fold(hosts, Hosts::coordinator);
    let hosts = hosts.encrypted(!arguments.no_tls).connection(arguments.connection.connection());
    let parts =
        arguments.extras.solver(&file)?.split(&hosts).map_err(|error| located(&file, error))?;
    console.warn_of(parts.warnings());

    let written = parts.save(&arguments.out)?;
    console.result(|out| {
        written.iter().try_for_each(|(path, whose)| writeln!(out, "{}\t{whose}", path.display()))
    })?;
    let stale = arguments.out.join(format!("node-{}.json", parts.nodes() + 1));
    if stale.exists() {
        console.warn(&[format!(
            "{} and any after it are from an earlier split, and cannot join this run",
            stale.display()
        )]);
    }
    let (crossing, place) = (counted(parts.crossing_edges(), "edge"), parts.info().coordinator);
    console.say(format!(
        "\nThe cut crosses {crossing}, and the coordinator will listen on {place}.\n\
         Start `edgepact coordinator PART` and each `edgepact node PART`, in any order."
    ));
    Ok(Exit::Success)
}

pub fn coordinator(arguments: &arguments::Coordinator, console: &Console) -> Result<Exit, Failure> {
    let mut coordinator =
        Coordinator::read(&arguments.part)?.connection(arguments.connection.connection())?;
    coordinator = arguments.max_rounds.into_iter().fold(coordinator, Coordinator::max_rounds);
    coordinator =
        arguments.checkpoints.checkpoints().into_iter().fold(coordinator, Coordinator::checkpoints);
    let RunInfo { id, transport, coordinator: place, .. } = coordinator.info();
    let run = coordinator.listen().map_err(|error| match error {
        Error::Run(RunError::Io { .. }) if transport == "tcp" => Failure::failed(format!(
            "{error}; free the port, or give every process another with `--port`"
        )),
        _ => error.into(),
    })?;
    let header = [
        ("run", format!("{id:012x}, with {}", counted(run.agents(), "agent"))),
        (
            "transport",
            format!("{transport}: waiting on {place} for {}", counted(run.layout().blocks, "node")),
        ),
    ];
    let watchdog = Watchdog::start(arguments.output.json)?;
    carry_out(run.interrupt(&watchdog.interrupt), header, &arguments.output, &watchdog, console)
}

pub fn node(arguments: &arguments::Node, console: &Console) -> Result<Exit, Failure> {
    let path =
        arguments.part.as_ref().ok_or_else(|| Failure::bad_input("a node needs its part"))?;
    let interrupt = signals::catch()?;
    let node =
        Node::read(path)?.interrupt(&interrupt).connection(arguments.connection.connection())?;
    let node = arguments.checkpoints.checkpoints().into_iter().fold(node, Node::checkpoints);
    let (RunInfo { id, transport, coordinator, .. }, agents) =
        (node.info(), counted(node.agents(), "agent"));
    console.say(field("run", format!("{id:012x}, node {}, with {agents}", node.number())));
    console
        .say(field("transport", format!("{transport}: calling the coordinator on {coordinator}")));
    node.run()?;
    console.say(field("status", "dismissed; the coordinator has the result"));
    Ok(Exit::Success)
}
