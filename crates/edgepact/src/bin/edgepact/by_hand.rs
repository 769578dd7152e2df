//! `split`, `coordinator` and `node`: a run whose processes the user starts.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use edgepact::RunError;
use edgepact::internal::{
    read_coordinator_part, read_node_part, write_coordinator_part, write_node_part,
};
use edgepact_core::plan::Plan;
use edgepact_core::words::counted;
use edgepact_files::output;
use edgepact_runtime::Coordinator;
use edgepact_runtime::parts::{NodePart, RunConfig, Timeouts};
use edgepact_runtime::peers::Address;
use edgepact_runtime::remote::{Endpoint, Listener, Server, run_node};

use crate::arguments::{self, Meeting, Node, Split};
use crate::console::{Console, field};
use crate::deployment::{Cut, process_count};
use crate::failure::{Exit, Failure};
use crate::input::{describe_method, prepare};
use crate::launch;
use crate::progress::ProgressTable;
use crate::run::on_ctrl_c;

/// Zenoh's usual port.
const FIRST_PORT: u16 = 7447;

pub fn split(arguments: &Split, console: &Console) -> Result<Exit, Failure> {
    let prepared = prepare(&arguments.input.read(console)?, &arguments.extras)?;
    console.warn(&prepared.plan.warnings);
    let processes =
        process_count(arguments.processes.unwrap_or(arguments.hosts.len()), &prepared, console)?;
    let timeouts = arguments.meeting.waits.over(Timeouts::default());
    let cut = match (&arguments.hosts[..], arguments.meeting.port) {
        ([], Some(port)) => Cut::for_tcp(&prepared, processes, port, timeouts)?,
        ([], None) => Cut::for_tcp(&prepared, processes, Listener::bind(0)?.reserve(), timeouts)?,
        (hosts, _) => Cut::for_zenoh(
            &prepared,
            &addresses(arguments.coordinator.clone(), &hosts[..processes])?,
            !arguments.no_tls,
            timeouts,
        )?,
    };
    let part = &cut.coordinator;
    let hosts = part.config.peers.as_ref().map(|peers| &peers.addresses);
    let at =
        |place: usize| hosts.map_or(String::new(), |addresses| format!(" at {}", addresses[place]));

    output::prepare(&arguments.out)?;
    let path = arguments.out.join("coordinator.json");
    write_coordinator_part(&path, part)?;
    let mut written = vec![(path, format!("the coordinator{}", at(0)))];
    for node in cut.nodes(&prepared.job()) {
        let path = arguments.out.join(format!("node-{}.json", node.node + 1));
        write_node_part(&path, &node)?;
        written.push((path, part.describe(node.node as usize) + &at(node.node as usize + 1)));
    }
    console.result(|out| {
        written.iter().try_for_each(|(path, whose)| writeln!(out, "{}\t{whose}", path.display()))
    })?;
    let stale = arguments.out.join(format!("node-{}.json", processes + 1));
    if stale.exists() {
        console.warn(&[format!(
            "{} and any after it are from an earlier split, and cannot join this run",
            stale.display()
        )]);
    }
    let crossing = counted(part.partition.crossing_edges(prepared.problem.network()), "edge");
    let place = part.config.meeting_place();
    console.say(format!(
        "\nThe cut crosses {crossing}, and the coordinator will listen on {place}.\n\
         Start `edgepact coordinator PART` and each `edgepact node PART`, in any order."
    ));
    Ok(Exit::Success)
}

/// The coordinator's address and then the `nodes`', each with a port of its own.
fn addresses(coordinator: Option<Address>, nodes: &[Address]) -> Result<Vec<Address>, Failure> {
    let mut all = nodes.to_vec();
    all.push(coordinator.unwrap_or(Address { port: 0, ..nodes[0].clone() }));
    for place in 0..all.len() {
        let is_free = |address: &Address| {
            all.iter().enumerate().all(|(other, taken)| other == place || taken != address)
        };
        let ports = if all[place].port == 0 {
            FIRST_PORT..=u16::MAX
        } else {
            all[place].port..=all[place].port
        };
        let free = ports.map(|port| Address { port, ..all[place].clone() }).find(is_free);
        all[place] = free.ok_or_else(|| {
            Failure::bad_input(format!("two processes are given the address {}", all[place]))
        })?;
    }
    all.rotate_right(1);
    Ok(all)
}

pub fn coordinator(arguments: &arguments::Coordinator, console: &Console) -> Result<Exit, Failure> {
    let mut part = read_coordinator_part(&arguments.part)?;
    arguments.meeting.amend(&mut part.config)?;
    part.settings.max_rounds = arguments.max_rounds.or(part.settings.max_rounds);
    let checkpoints = arguments.checkpoints.open(|| part.config.fingerprint.clone(), console)?;
    let plan = Plan::new(&part.stats, &part.settings).map_err(Failure::bad_input)?;
    arguments.output.prepare()?;
    launch::allow_many_sockets();
    let endpoint =
        Endpoint::for_coordinator(&part.config).map_err(|error| match part.config.peers {
            None => Failure::failed(format!(
                "{error}; free the port, or give every process another with `--port`"
            )),
            Some(_) => error.into(),
        })?;
    let (transport, place) = (part.config.transport(), part.config.meeting_place());
    let interrupts = [on_ctrl_c()?];
    console.say(field(
        "run",
        format!("{:012x}, with {}", part.config.run, counted(part.agent_list.ids.len(), "agent")),
    ));
    console.say(field("method", describe_method(&plan)));
    console.say(field(
        "transport",
        format!("{transport}: waiting on {place} for {}", counted(part.partition.blocks(), "node")),
    ));
    checkpoints.announce(console);
    console.warn(&plan.warnings);

    let (mut table, trajectory) = (ProgressTable::new(console), arguments.output.out.is_some());
    let server = Server {
        part: &part,
        recipe: plan.recipe,
        endpoint,
        resume: checkpoints.checkpoint(),
        give_up: &mut || launch::interrupted(&interrupts),
    };
    let outcome = server.run(async |pool| {
        // Waiting for people to start the nodes does not count against the time limit.
        let (agent_list, started) = (&part.agent_list, Instant::now());
        let (checkpointer, resume) = (checkpoints.checkpointer(), checkpoints.bookmark());
        Coordinator {
            plan: &plan,
            agent_list,
            transport,
            trajectory,
            observer: &mut table,
            interrupts: &interrupts,
            started,
            checkpointer,
            resume,
        }
        .lead(pool)
        .await
    });
    table.finish();
    let (mut solution, control_bytes) = outcome?;
    solution.traffic.control_bytes = control_bytes;
    arguments.output.deliver(&solution, plan.warnings.len(), console)
}

pub fn node(arguments: &Node, console: &Console) -> Result<Exit, Failure> {
    // Without a folder of its own, a node keeps its checkpoints beside its part.
    let run = |part: NodePart, folder: &Path| {
        let store = arguments.checkpoints.store(&part.config.fingerprint, part.node + 1, folder);
        run_node(
            part,
            Arc::new(store),
            arguments.part.is_some() && arguments.checkpoints.resume.is_some(),
        )
    };
    let Some(path) = &arguments.part else {
        return match run(launch::adopt()?, Path::new("")) {
            // The launcher has said why, and once is enough.
            Err(RunError::Aborted(_)) => Ok(Exit::Failed),
            outcome => outcome.map(|()| Exit::Success).map_err(Failure::from),
        };
    };
    let mut part = read_node_part(path)?;
    arguments.meeting.amend(&mut part.config)?;
    launch::allow_many_sockets();
    console.say(field(
        "run",
        format!(
            "{:012x}, node {}, with {}",
            part.config.run,
            part.node + 1,
            counted(part.agents.len(), "agent")
        ),
    ));
    console.say(field(
        "transport",
        format!(
            "{}: calling the coordinator on {}",
            part.config.transport(),
            part.config.meeting_place()
        ),
    ));
    run(part, &path.with_file_name("checkpoint"))?;
    console.say(field("status", "dismissed; the coordinator has the result"));
    Ok(Exit::Success)
}

impl Meeting {
    fn amend(&self, config: &mut RunConfig) -> Result<(), Failure> {
        if self.port.is_some() && config.peers.is_some() {
            return Err(Failure::bad_input(
                "`--port` is for tcp; over Zenoh, split again with `--hosts HOST:PORT` or `--coordinator HOST:PORT`",
            ));
        }
        config.port = self.port.unwrap_or(config.port);
        config.timeouts = self.waits.over(config.timeouts);
        Ok(())
    }
}
