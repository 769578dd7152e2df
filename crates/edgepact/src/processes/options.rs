//! How many processes to launch, and how they talk.

use super::program::NodeProgram;
use crate::Timeouts;

/// Node processes on this machine, which the solver starts and stops. The result has the same bits as in one process.
///
/// Starting them raises this process's soft limit on open files, if that is too low for the most nodes.
///
/// ```no_run
/// # use edgepact::{ProblemFile};
/// use edgepact::{NodeProgram, Processes, Solver};
///
/// // First, since a copy of this program that is started as a node goes no further.
/// let program = NodeProgram::current();
/// let file = ProblemFile::read("robots.toml")?;
/// let solution = Solver::new(&file.problem).processes(Processes::tcp(4, &program)).solve()?;
/// println!("{} bytes crossed the sockets", solution.traffic.wire_bytes);
/// # Ok::<(), edgepact::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Processes {
    pub(crate) count: usize,
    pub(super) over_zenoh: bool,
    pub(super) program: NodeProgram,
    pub(super) timeouts: Timeouts,
}

impl Processes {
    /// `count` copies of `program`, which talk over TCP on loopback. There is at most one for each agent.
    pub fn tcp(count: usize, program: &NodeProgram) -> Self {
        Self { count, over_zenoh: false, program: program.clone(), timeouts: Timeouts::default() }
    }

    /// The same over Zenoh with mutual TLS, as between hosts. It needs the `zenoh` feature.
    pub fn zenoh(count: usize, program: &NodeProgram) -> Self {
        Self { over_zenoh: true, ..Self::tcp(count, program) }
    }

    /// Sets how long to wait for a process that is silent, or has not joined.
    pub fn timeouts(self, timeouts: Timeouts) -> Self {
        Self { timeouts, ..self }
    }
}
