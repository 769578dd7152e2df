//! Watching and stopping a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use edgepact_core::solution::Progress;

/// Watches a run. Any `FnMut(&Progress)` is one.
pub trait Observer: Send {
    /// Called at every check, and between checks about ten times a second. The agents wait for it.
    fn observe(&mut self, progress: &Progress);
}

impl<F: FnMut(&Progress) + Send> Observer for F {
    fn observe(&mut self, progress: &Progress) {
        self(progress);
    }
}

/// Asks a run to stop. The run still returns its result so far, with the status `Interrupted`.
///
/// ```
/// # use edgepact::{Agent, Cost, Edge, Problem};
/// use edgepact::{Interrupt, Progress, Solver, Status};
///
/// # let problem = Problem::builder(1)
/// #     .agents([("a", 0.0), ("b", 4.0)].map(|(id, home)| Agent::new(id).cost(Cost::distance([home], 1.0))))
/// #     .edge(Edge::new("a", "b"))
/// #     .build()?;
/// let stop = Interrupt::new();
/// let close_enough = |progress: &Progress| {
///     if progress.round > 0 && progress.edge_residual < 0.01 {
///         stop.trigger();
///     }
/// };
/// let solution = Solver::new(&problem).interrupt(&stop).observer(close_enough).solve()?;
/// assert_eq!(solution.status, Status::Interrupted);
/// # Ok::<(), edgepact::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// One that has not been triggered. Its clones trigger together.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every run that was given this to stop.
    pub fn trigger(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it has been triggered.
    pub fn is_triggered(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
