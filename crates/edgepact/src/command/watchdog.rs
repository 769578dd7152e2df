//! Makes Ctrl-C and the time limit hold in work that cannot stop by itself, such as reading a large file.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, process, thread};

use crate::{Interrupt, Solution, Solver, Status, output};

use crate::command::console::Console;
use crate::command::failure::{Exit, Failure};
use crate::command::signals;

/// How long the library gets to stop by itself, which gives a result with the states in it.
const GRACE: Duration = Duration::from_millis(800);
const LOOK: Duration = Duration::from_millis(25);

/// Catches Ctrl-C and its like. Until it is disarmed, it also ends the process if that has not stopped in time.
pub struct Watchdog {
    started: Instant,
    pub interrupt: Interrupt,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    deadline: Option<Instant>,
    is_disarmed: bool,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Watchdog {
    /// With `json`, it prints a result that has no agents if it has to end the process.
    pub fn start(json: bool) -> Result<Self, Failure> {
        let watchdog =
            Self { started: Instant::now(), interrupt: signals::catch()?, state: Arc::default() };
        let (interrupt, state) = (watchdog.interrupt.clone(), watchdog.state.clone());
        let watching = thread::Builder::new().spawn(move || watch(&state, &interrupt, json));
        watching
            .map(|_| watchdog)
            .map_err(|error| Failure::failed(format!("cannot start a thread: {error}")))
    }

    /// Sets the time limit, which counts from the start of the command.
    pub fn limit(&self, seconds: Option<f64>) {
        let limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        lock(&self.state).deadline = limit.and_then(|limit| self.started.checked_add(limit));
    }

    /// Has `solver` stop by the same clock and the same Ctrl-C.
    pub fn guard<'a>(&self, solver: Solver<'a>) -> Solver<'a> {
        solver.time_from(self.started).interrupt(&self.interrupt)
    }

    pub fn disarm(&self) {
        lock(&self.state).is_disarmed = true;
    }
}

fn watch(state: &Mutex<State>, interrupt: &Interrupt, json: bool) {
    let mut interrupted_at = None;
    loop {
        thread::sleep(LOOK);
        interrupted_at = interrupted_at.or_else(|| interrupt.is_triggered().then(Instant::now));
        // The lock is held to the exit, so the command cannot begin to print a result of its own.
        let state = lock(state);
        let is_overdue =
            |since: Option<Instant>| since.is_some_and(|since| since.elapsed() > GRACE);
        let (status, message) = match *state {
            State { is_disarmed: true, .. } => return,
            _ if is_overdue(interrupted_at) => {
                (Status::Interrupted, "interrupted before there was any result")
            }
            State { deadline, .. } if is_overdue(deadline) => (
                Status::TimeLimit,
                "stopped at the time limit, before there was any result; raise `--time-limit`",
            ),
            _ => continue,
        };
        if json {
            let _ = output::write_json(
                &Solution::unstarted(status, message.to_owned()),
                &mut io::stdout(),
            );
        }
        Console::error(message);
        process::exit(Exit::from(status) as i32);
    }
}
