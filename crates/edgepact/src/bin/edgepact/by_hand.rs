//! `split`, `coordinator` and `node`: a run whose processes the user starts.

use std::time::Instant;

use edgepact::RunError;
use edgepact_core::plan::Plan;
use edgepact_core::words::counted;
use edgepact_files::output;
use edgepact_files::sealed::Kind;
use edgepact_runtime::Coordinator;
use edgepact_runtime::parts::{CoordinatorPart, NodePart, Ticket, Timeouts};
use edgepact_runtime::tcp::{Hub, Listener, run_node};

use crate::arguments::{self, Meeting, Node, Split};
use crate::console::{Console, field};
use crate::deployment::{self, Carrier, process_count};
use crate::failure::{Exit, Failure};
use crate::input::{describe_method, prepare};
use crate::launch;
use crate::progress::ProgressTable;
use crate::run::on_ctrl_c;

const COORDINATOR_PART: Kind = Kind { name: "coordinator's part", format: 1 };
const NODE_PART: Kind = Kind { name: "node's part", format: 1 };

pub fn split(arguments: &Split, console: &Console) -> Result<Exit, Failure> {
    let prepared = prepare(&arguments.input.read(console)?, &arguments.extras)?;
    console.warn(&prepared.plan.warnings);
    let processes = process_count(arguments.processes, &prepared, console)?;
    let port = match arguments.meeting.port {
        Some(port) => port,
        None => Listener::bind(0)?.reserve(),
    };
    let part = deployment::split(
        &prepared,
        processes,
        port,
        arguments.meeting.waits.over(Timeouts::default()),
    )?;

    output::prepare(&arguments.out)?;
    let path = arguments.out.join("coordinator.json");
    COORDINATOR_PART.write(&path, &part)?;
    let mut written = vec![(path, "the coordinator".to_owned())];
    for node in part.node_parts(&prepared.job()) {
        let path = arguments.out.join(format!("node-{}.json", node.node + 1));
        NODE_PART.write(&path, &node)?;
        written.push((path, part.describe(node.node as usize)));
    }
    console.result(|out| {
        written.iter().try_for_each(|(path, whose)| writeln!(out, "{}\t{whose}", path.display()))
    })?;
    let crossing = counted(part.partition.crossing_edges(prepared.problem.network()), "edge");
    console.say(format!(
        "\nThe cut crosses {crossing}, and the coordinator will listen on 127.0.0.1:{port}.\n\
         Start `edgepact coordinator PART` and each `edgepact node PART`, in any order."
    ));
    Ok(Exit::Success)
}

pub fn coordinator(arguments: &arguments::Coordinator, console: &Console) -> Result<Exit, Failure> {
    let started = Instant::now();
    let mut part = COORDINATOR_PART.read(&arguments.part, CoordinatorPart::is_sound)?;
    arguments.meeting.amend(&mut part.ticket);
    let plan = Plan::new(&part.survey, &part.settings).map_err(Failure::bad_input)?;
    arguments.output.prepare()?;
    launch::allow_many_sockets();
    let listener = Listener::bind(part.ticket.port).map_err(|error| {
        Failure::failed(format!(
            "{error}; free the port, or give every process another with `--port`"
        ))
    })?;
    let interrupts = [on_ctrl_c()?];
    console.say(field(
        "run",
        format!("{:012x}, with {}", part.ticket.run, counted(part.roster.ids.len(), "agent")),
    ));
    console.say(field("method", describe_method(&plan)));
    console.say(field(
        "transport",
        format!(
            "tcp: waiting on 127.0.0.1:{} for {}",
            listener.port(),
            counted(part.partition.blocks(), "node")
        ),
    ));
    console.warn(&plan.warnings);

    let (mut table, trajectory) = (ProgressTable::new(console), arguments.output.out.is_some());
    let hub = Hub {
        part: &part,
        recipe: plan.recipe,
        listener,
        give_up: &mut || launch::interrupted(&interrupts),
    };
    let outcome = hub.run(async |crew| {
        // Waiting for people to start the nodes does not count against the time limit.
        let (waited, started) = (started.elapsed(), Instant::now());
        tracing::info!(?waited, "every node has joined");
        let (roster, transport) = (&part.roster, Carrier::Tcp.name());
        Coordinator {
            plan: &plan,
            roster,
            transport,
            trajectory,
            observer: &mut table,
            interrupts: &interrupts,
            started,
        }
        .lead(crew)
        .await
    });
    table.finish();
    let (mut solution, control_bytes) = outcome?;
    solution.traffic.control_bytes = control_bytes;
    arguments.output.deliver(&solution, plan.warnings.len(), console)
}

pub fn node(arguments: &Node, console: &Console) -> Result<Exit, Failure> {
    let Some(path) = &arguments.part else {
        return match run_node(launch::adopt()?) {
            // The launcher has said why, and once is enough.
            Err(RunError::Aborted(_)) => Ok(Exit::Failed),
            outcome => outcome.map(|()| Exit::Success).map_err(Failure::from),
        };
    };
    let mut part = NODE_PART.read(path, NodePart::is_sound)?;
    arguments.meeting.amend(&mut part.ticket);
    launch::allow_many_sockets();
    console.say(field(
        "run",
        format!(
            "{:012x}, node {}, with {}",
            part.ticket.run,
            part.node + 1,
            counted(part.shares.len(), "agent")
        ),
    ));
    console.say(field(
        "transport",
        format!("tcp: calling the coordinator on 127.0.0.1:{}", part.ticket.port),
    ));
    run_node(part)?;
    console.say(field("status", "dismissed; the coordinator has the result"));
    Ok(Exit::Success)
}

impl Meeting {
    fn amend(&self, ticket: &mut Ticket) {
        ticket.port = self.port.unwrap_or(ticket.port);
        ticket.timeouts = self.waits.over(ticket.timeouts);
    }
}
