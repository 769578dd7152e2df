//! The thread that runs one block for a coordinator elsewhere.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tokio::runtime::{Builder, LocalOptions, LocalRuntime};
use tokio::sync::mpsc;

use crate::block::Tasks;
use crate::command::Command;
use crate::error::{RunError, panicked};
use crate::pool::Answer;

/// Tasks polled between two looks at the sockets. A look is a system call, worth some ten steps.
const POLLS_PER_LOOK: u32 = 256;

/// A runtime for one block, whose tasks never leave its thread.
pub fn runtime(sockets: bool) -> Result<LocalRuntime, RunError> {
    let mut builder = Builder::new_current_thread();
    if sockets {
        builder.enable_io();
    }
    let built = builder.event_interval(POLLS_PER_LOOK).build_local(LocalOptions::default());
    built.map_err(RunError::io("start a tokio runtime"))
}

/// Runs the block that `spawn` makes until the coordinator drops its end of either queue.
pub fn serve(
    block: usize,
    runtime: Result<LocalRuntime, RunError>,
    spawn: impl FnOnce() -> Result<Tasks, RunError>,
    mut commands: mpsc::Receiver<Command>,
    answer: mpsc::Sender<Answer>,
) {
    // Links stay open until the coordinator knows why, or a peer would take the blame.
    let fail = async |error| {
        let _ = answer.send((block, Err(error))).await;
        answer.closed().await;
    };
    let execute = async {
        let mut tasks = match spawn() {
            Ok(tasks) => tasks,
            Err(error) => return fail(error).await,
        };
        while let Some(command) = commands.recv().await {
            tokio::select! {
                reply = tasks.execute(command) => match reply {
                    Ok(reply) => drop(answer.send((block, Ok(reply))).await),
                    Err(error) => return fail(error).await,
                },
                () = answer.closed() => break,
            }
        }
    };
    let outcome =
        catch_unwind(AssertUnwindSafe(|| runtime.map(|runtime| runtime.block_on(execute))));
    if let Err(error) = outcome.unwrap_or_else(panicked) {
        // This fails only if the run is already over.
        let _ = answer.blocking_send((block, Err(error)));
    }
}
