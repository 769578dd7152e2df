//! Starts node processes on this machine, and makes sure that none outlives the run.

use std::io::{self, Read, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::thread::{self, JoinHandle};

use edgepact::internal::Prepared;
use edgepact::{Interrupt, RunError};
use edgepact_runtime::parts::NodePart;
use edgepact_runtime::remote::{Endpoint, Server};
use edgepact_runtime::{WorkerPool, codec};

use crate::checkpoints::{Checkpoints, Store};
use crate::deployment::Cut;
use crate::failure::{Exit, Failure};

/// Running nodes. Dropping it ends them.
#[derive(Default)]
struct Nodes {
    children: Vec<Child>,
    /// Each ends holding its node's standard input, which stays open for as long as we live.
    feeders: Vec<JoinHandle<ChildStdin>>,
}

/// Starts the nodes of `cut`, and coordinates them from this process.
pub fn run<T>(
    prepared: &Prepared,
    cut: &Cut,
    endpoint: Endpoint,
    checkpoints: &Checkpoints,
    interrupts: &[Interrupt],
    lead: impl AsyncFnOnce(WorkerPool) -> Result<T, RunError>,
) -> Result<(T, u64), RunError> {
    let part = &cut.coordinator;
    let mut nodes = Nodes::default();
    for node in cut.nodes(&prepared.job()) {
        nodes
            .start(&node, checkpoints.store.as_ref())
            .map_err(RunError::io(format!("start node {}", node.node + 1)))?;
    }
    let mut give_up = || {
        let mut ended = nodes.children.iter_mut().enumerate();
        let ended = ended.find_map(|(node, child)| Some((node, child.try_wait().ok()??)));
        let lost = ended.map(|(node, status)| RunError::Lost {
            process: part.describe(node),
            loss: format!("ended at start-up, with {status}"),
        });
        interrupted(interrupts).or(lost)
    };
    Server {
        part,
        recipe: prepared.plan.recipe,
        endpoint,
        resume: checkpoints.checkpoint(),
        give_up: &mut give_up,
    }
    .run(lead)
}

pub fn interrupted(interrupts: &[Interrupt]) -> Option<RunError> {
    interrupts.iter().any(Interrupt::is_triggered).then_some(RunError::Interrupted)
}

impl Nodes {
    /// The part goes through a pipe, so its secret is on no command line and no disk.
    fn start(&mut self, part: &NodePart, store: Option<&Store>) -> io::Result<()> {
        let frame = codec::encode(&edgepact::internal::encode_node_part(part)?)
            .map_err(io::Error::other)?;
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args(["node", "--launched", &(part.node + 1).to_string()])
            .stdin(Stdio::piped())
            .stdout(Stdio::null());
        if let Some(Store { save, load, .. }) = store {
            command
                .arg("--checkpoint")
                .arg(std::path::absolute(&save.0)?)
                .arg("--resume")
                .arg(std::path::absolute(&load.0)?);
        }
        // Out of the terminal's group, Ctrl-C reaches only the coordinator, which stops all at one round.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(&mut command, 0x200);
        let mut child = command.spawn()?;
        let stdin = child.stdin.take();
        self.children.push(child);
        let mut stdin = stdin.ok_or(io::ErrorKind::BrokenPipe)?;
        // On a thread, so that a node which never reads holds up nothing but itself.
        self.feeders.push(thread::Builder::new().spawn(move || {
            let _ = stdin.write_all(&frame);
            stdin
        })?);
        Ok(())
    }
}

impl Drop for Nodes {
    fn drop(&mut self) {
        self.children.iter_mut().for_each(|child| drop(child.kill()));
        self.children.iter_mut().for_each(|child| drop(child.wait()));
    }
}

/// In a launched node: takes the part from the launcher, and ties this process's life to the launcher's.
pub fn adopt() -> Result<NodePart, Failure> {
    // This works even on a node that is frozen. The pipe below covers other systems.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
    let receive = || {
        let (mut prefix, mut body) = ([0; codec::PREFIX], Vec::new());
        io::stdin().read_exact(&mut prefix)?;
        let length = codec::length(prefix, codec::LONGEST).map_err(io::Error::other)?;
        io::stdin().take(length as u64).read_to_end(&mut body)?;
        let part = codec::decode::<Vec<u8>, { codec::LONGEST }>(&body)
            .ok()
            .and_then(|bytes| edgepact::internal::decode_node_part(&bytes));
        thread::Builder::new().spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            std::process::exit(Exit::Failed as i32);
        })?;
        part.ok_or(io::Error::from(io::ErrorKind::InvalidData))
    };
    Ok(receive().map_err(RunError::io("take a part from the launcher"))?)
}

/// The usual limit of 1,024 descriptors is too low for a thousand nodes. Failing here shows later.
pub fn allow_many_sockets() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, getrlimit, setrlimit};
        let mut limit = getrlimit(Resource::Nofile);
        let wanted = 3 * edgepact_core::limits::PROCESSES.most;
        if limit.current.is_some_and(|current| current < wanted) {
            limit.current = Some(limit.maximum.map_or(wanted, |most| most.min(wanted)));
            let _ = setrlimit(Resource::Nofile, limit);
        }
    }
}
